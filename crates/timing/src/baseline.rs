//! Results saved to be compared with later. docs/bench.md gives the format.

use std::io::Read;
use std::path::Path;

use missmark_message::advise;
use missmark_replay::{Error, refusal};
use missmark_trace::Problem;
use missmark_trace::text::printable;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::TimedTrace;
use crate::timed_trace::Entry;

const FORMAT: &str = "missmark-baseline";
const VERSION: u64 = 1;
const MOST_BYTES: u64 = 64 << 20;

/// What one build measured on one trace.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Baseline {
    trace: TraceMark,
    settings: Settings,
    build: Build,
    machine: Machine,
    pub(crate) results: Vec<Saved>,
    /// The calibration loop's speed in each round.
    #[serde(rename = "yardstick")]
    pub(crate) calibration: Vec<u64>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct TraceMark {
    name: String,
    requests: u64,
    objects: u64,
    fingerprint: String,
    sizes_fingerprint: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
struct Settings {
    warmup: u64,
    seed: u64,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Build {
    version: String,
    optimized: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Machine {
    processor: String,
    threads: usize,
    system: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Saved {
    policy: String,
    capacity: u64,
    unit: String,
    pub misses: u64,
    pub requests_per_second: Vec<u64>,
}

impl Saved {
    pub fn of(entry: &Entry) -> Self {
        Self {
            policy: entry.contender.label().to_owned(),
            capacity: entry.setup.capacity.amount(),
            unit: if entry.setup.capacity.is_bytes() { "bytes" } else { "objects" }.to_owned(),
            misses: entry.counts.unwrap_or_default().misses,
            requests_per_second: entry.speeds.clone(),
        }
    }

    fn describe(&self) -> String {
        printable(format!("{} at {} {}", self.policy, self.capacity, self.unit).as_bytes())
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

/// Over the compact JSON of the content, so that the file may be laid out anew.
fn checksum(content: &Value) -> String {
    let mut content = content.clone();
    content.sort_all_objects();
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(content.to_string().as_bytes()))
}

impl Baseline {
    /// The runs so far.
    pub(crate) fn of(timed: &TimedTrace, calibration: Vec<u64>) -> Self {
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
            settings: Settings { warmup: timed.warmup, seed: timed.seed },
            build: Build {
                version: env!("CARGO_PKG_VERSION").to_owned(),
                optimized: !cfg!(debug_assertions),
            },
            machine: Machine::this(),
            results: timed.entries.iter().map(Saved::of).collect(),
            calibration,
        }
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        let content = serde_json::json!(self);
        let file = serde_json::json!({ "format": FORMAT, "version": VERSION, "checksum": checksum(&content), "content": content });
        format!("{file:#}\n")
    }

    /// Reads and checks a file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let mut text = Vec::new();
        let read =
            std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut text));
        let loaded = read
            .map_err(|error| Problem::io("read the baseline", &error))
            .and_then(|_| Self::parse(&text));
        Ok(loaded.map_err(|problem| problem.of(&path.to_string_lossy()))?)
    }

    /// Fails if saving to `path` would replace anything but a sound baseline or an empty file.
    pub fn check_replaceable(path: &Path) -> Result<(), Error> {
        if !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return Ok(());
        }
        Self::load(path)
            .map(drop)
            .map_err(|error| refusal!(Conflict, "{error}. It was not overwritten"))
    }

    fn parse(text: &[u8]) -> Result<Self, Problem> {
        let damaged = |why: &dyn ToString| {
            let why = printable(why.to_string().as_bytes());
            Problem::new(format!(
                "this baseline is damaged, or is no baseline ({why}); save a new one under another name"
            ))
        };
        let file: Value = serde_json::from_slice(text).map_err(|error| damaged(&error))?;
        match file["version"].as_u64().filter(|_| file["format"] == FORMAT) {
            Some(VERSION) => {}
            Some(version) if version > VERSION => {
                return Err(Problem::new(format!(
                    "this baseline has version {version}, newer than the version {VERSION} that this missmark reads; upgrade missmark"
                )));
            }
            _ => return Err(damaged(&"it has no format and version")),
        }
        if file["checksum"] != checksum(&file["content"]) {
            return Err(damaged(&"it fails its checksum"));
        }
        let baseline = Self::deserialize(&file["content"]).map_err(|error| damaged(&error))?;
        let lacking = |speeds: &[u64]| speeds.is_empty() || speeds.contains(&0);
        if lacking(&baseline.calibration)
            || baseline.results.iter().any(|it| lacking(&it.requests_per_second))
        {
            return Err(damaged(&"it lacks speeds"));
        }
        Ok(baseline)
    }

    /// For each of `ours`' results, the place of the same one here. Refuses other work.
    pub(crate) fn match_with(&self, ours: &Self, what: &str) -> Result<Vec<Option<usize>>, Error> {
        let (theirs, mine) = (&self.trace, &ours.trace);
        let sizes = theirs.sizes_fingerprint.as_ref().zip(mine.sizes_fingerprint.as_ref());
        if theirs.fingerprint != mine.fingerprint
            || sizes.is_some_and(|(theirs, mine)| theirs != mine)
        {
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
        let Settings { warmup, seed } = self.settings;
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

    /// Why its speeds may not compare with those of `ours`.
    pub(crate) fn warnings(&self, ours: &Self) -> Vec<String> {
        let Machine { processor, threads, system } = &self.machine;
        let machine = (self.machine != ours.machine).then(|| {
            let machine = printable(format!("{processor}, {threads} threads, {system}").as_bytes());
            advise!("the baseline is from another machine ({machine}), so its speeds say little here; use {AGAINST}")
        });
        let build = (self.build.optimized != ours.build.optimized)
            .then(|| "one of the two builds is not optimized".to_owned());
        machine.into_iter().chain(build).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_version_1_opens_whole() {
        let text = include_str!("../fixtures/baseline-v1.json");
        let baseline = Baseline::parse(text.as_bytes()).unwrap();
        let (written, original): (Value, Value) =
            (baseline.to_json().parse().unwrap(), text.parse().unwrap());
        assert_eq!(written["content"], original["content"]);
        assert_eq!(
            (baseline.results[0].describe(), baseline.results[0].misses),
            ("lru at 3 objects".to_owned(), 7)
        );

        let machine = Machine { threads: 999, ..baseline.machine.clone() };
        assert!(baseline.warnings(&baseline).is_empty());
        assert!(
            baseline.warnings(&Baseline { machine, ..baseline.clone() })[0]
                .contains("another machine")
        );
    }
}
