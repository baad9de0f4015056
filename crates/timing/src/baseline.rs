//! What one build measured, kept to be compared with.

use missmark_message::advise;
use missmark_replay::{Error, refusal};
use missmark_trace::text::printable;
use serde::{Deserialize, Serialize};

use crate::entry::Entry;
use crate::{Counter, TimedTrace};

/// What one build measured on one trace.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Baseline {
    trace: TraceMark,
    settings: Settings,
    build: Build,
    pub(crate) machine: Machine,
    pub(crate) results: Vec<Saved>,
    /// The calibration loop's speed in each round.
    #[serde(rename = "yardstick")]
    pub(crate) calibration: Vec<u64>,
    /// The name of the percentile of the results' latencies, if they have any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) percentile: Option<String>,
    /// What counted their instructions, if they have any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) counter: Option<Counter>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct TraceMark {
    name: String,
    requests: u64,
    objects: u64,
    fingerprint: String,
    sizes_fingerprint: Option<String>,
}

impl TraceMark {
    fn is_same(&self, other: &Self) -> bool {
        let sizes = self.sizes_fingerprint.as_ref().zip(other.sizes_fingerprint.as_ref());
        self.fingerprint == other.fingerprint && sizes.is_none_or(|(ours, theirs)| ours == theirs)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
struct Settings {
    warmup: u64,
    seed: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    kv: bool,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Build {
    version: String,
    optimized: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) struct Machine {
    processor: String,
    pub threads: usize,
    system: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Saved {
    policy: String,
    capacity: u64,
    unit: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clients: Option<usize>,
    pub misses: u64,
    pub requests_per_second: Vec<u64>,
    /// Kept where no model holds them still.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub misses_by_run: Vec<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub latencies_ns: Vec<u64>,
    /// Of a whole pass.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub instructions: Vec<u64>,
}

impl Saved {
    fn of(entry: &Entry) -> Self {
        let (job, readings) = (&entry.job, entry.readings.clone());
        Self {
            policy: job.contender.label().to_owned(),
            capacity: job.size.amount(),
            unit: if job.size.is_bytes() { "bytes" } else { "objects" }.to_owned(),
            clients: job.clients,
            misses: entry.counts.unwrap_or_default().misses,
            requests_per_second: readings.speeds,
            misses_by_run: if entry.model().is_some() { Vec::new() } else { readings.misses },
            latencies_ns: readings.latencies,
            instructions: readings.instructions,
        }
    }

    pub fn describe(&self) -> String {
        let clients =
            self.clients.map(|count| format!(" with {count} clients")).unwrap_or_default();
        printable(format!("{} at {} {}{clients}", self.policy, self.capacity, self.unit).as_bytes())
    }
}

impl Machine {
    fn this() -> Self {
        let cpuinfo = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let field = |name: &str| {
            let mut fields = cpuinfo.lines().filter_map(|line| line.split_once(':'));
            fields.find(|(field, _)| field.trim() == name).map(|(_, value)| value.trim())
        };
        // Virtual machines often give every generation the same name.
        let model = field("cpu family")
            .zip(field("model"))
            .map(|(family, model)| format!(" (family {family}, model {model})"));
        Self {
            processor: format!(
                "{}{}",
                field("model name").unwrap_or("unknown"),
                model.unwrap_or_default()
            ),
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        }
    }
}

impl Baseline {
    /// The runs so far.
    pub(crate) fn of(timed: &TimedTrace) -> Self {
        let (summary, (fingerprint, sizes_fingerprint)) =
            (timed.summary(), timed.fingerprint.fingerprints());
        let (requests, objects) = (summary.tally.requests, summary.tally.objects);
        Self {
            trace: TraceMark {
                name: summary.name.clone(),
                requests,
                objects,
                fingerprint,
                sizes_fingerprint,
            },
            settings: Settings {
                warmup: timed.warmup,
                seed: timed.seed,
                kv: summary.workload.kv.is_some(),
            },
            build: Build {
                version: env!("CARGO_PKG_VERSION").to_owned(),
                optimized: !cfg!(debug_assertions),
            },
            machine: Machine::this(),
            results: timed
                .entries
                .iter()
                .filter(|it| !it.job.is_for_scale)
                .map(Saved::of)
                .collect(),
            calibration: Vec::new(),
            percentile: None,
            counter: None,
        }
    }

    /// Whether it is of requests alone, each on one thread.
    pub(crate) fn is_plain(&self) -> bool {
        !self.settings.kv && self.results.iter().all(|saved| saved.clients.is_none())
    }

    pub(crate) fn has_speeds(&self) -> bool {
        let are_sound = |speeds: &[u64]| !speeds.is_empty() && !speeds.contains(&0);
        are_sound(&self.calibration)
            && self.results.iter().all(|it| are_sound(&it.requests_per_second))
    }

    /// Whether it is of this trace's requests.
    pub fn is_of(&self, timed: &TimedTrace) -> bool {
        self.trace.is_same(&Self::of(timed).trace)
    }

    /// For each of `ours`' results, the place of the same one here. Refuses other work.
    pub(crate) fn match_with(&self, ours: &Self, what: &str) -> Result<Vec<Option<usize>>, Error> {
        let (theirs, mine) = (&self.trace, &ours.trace);
        if self.settings.kv != ours.settings.kv {
            return Err(refusal!(Mismatch, "only one of {what} and this run is under {KV}=true"));
        }
        if !theirs.is_same(mine) {
            let describe = |it: &TraceMark| {
                format!(
                    "{}, {} requests for {} objects",
                    printable(it.name.as_bytes()),
                    it.requests,
                    it.objects
                )
            };
            return Err(refusal!(
                Mismatch,
                "{what} is of another trace ({}) than this one ({}): their fingerprints differ",
                describe(theirs),
                describe(mine)
            ));
        }
        let Settings { warmup, seed, .. } = self.settings;
        if self.settings != ours.settings {
            return Err(refusal!(
                Mismatch,
                "{what} was made with {WARMUP}={warmup} {SEED}={seed}; use the same"
            ));
        }
        let find = |ours: &Saved| {
            self.results.iter().position(|saved| saved.describe() == ours.describe())
        };
        let places: Vec<_> = ours.results.iter().map(find).collect();
        if places.iter().all(Option::is_none) {
            let held: Vec<_> = self.results.iter().map(Saved::describe).collect();
            return Err(refusal!(
                Mismatch,
                "{what} has none of these policies and sizes; it has {}",
                held.join(", ")
            ));
        }
        Ok(places)
    }

    /// Why its figures may not compare with those of `ours`.
    pub(crate) fn warnings(&self, ours: &Self, are_times: bool) -> Vec<String> {
        let Machine { processor, threads, system } = &self.machine;
        let machine = (are_times && self.machine != ours.machine).then(|| {
            let machine = printable(format!("{processor}, {threads} threads, {system}").as_bytes());
            advise!("the baseline is from another machine ({machine}), so its speeds say little here; use {AGAINST}")
        });
        let build = (self.build.optimized != ours.build.optimized)
            .then(|| "one of the two builds is not optimized".to_owned());
        machine.into_iter().chain(build).collect()
    }
}
