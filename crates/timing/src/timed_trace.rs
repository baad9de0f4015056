//! A trace laid out for timing, and the runs made on it.

use std::sync::Arc;

use missmark_policy::{Capacity, Setup};
use missmark_replay::{Counts, Error, Session, Summary, Task, refusal, units};
use missmark_trace::Totals;
use rayon::ThreadPool;

use crate::clock::Timer;
use crate::fingerprint::Fingerprint;
use crate::pass::{Instance, Pass, Turn};
use crate::reference::Reference;
use crate::{Clock, Contender, Latency, Measurement};

/// A short trace is replayed, each time into an empty cache, until a run has lasted this long.
const SHORTEST_RUN_NS: f64 = 20e6;
const MOST_PASSES: u64 = 200;
/// A guess at what a real cache holds for an entry.
const REAL_ENTRY_BYTES: u64 = 200;

/// What to time, on a trace whose totals are known.
#[derive(Clone)]
pub struct TimingPlan {
    /// In the order of the results.
    pub contenders: Vec<(Contender, Capacity)>,
    /// Requests that are neither counted nor timed.
    pub warmup: u64,
    /// For randomized policies.
    pub seed: u64,
    /// The model checks about this many requests of a longer trace.
    pub verify_limit: u64,
}

impl TimedTrace {
    /// Reads the trace, on one thread so that its stages can be timed apart, and then asks for the
    /// plan. The session needs keys if a contender is a real cache.
    pub fn read(
        mut session: Session,
        clock: Arc<dyn Clock>,
        plan: impl FnOnce(Totals) -> TimingPlan,
    ) -> Result<Self, Error> {
        let alone = (rayon::ThreadPoolBuilder::new().num_threads(1).build())
            .map_err(|error| refusal!(System, "cannot start a thread: {error}"))?;
        let stopwatch = clock.clone();
        session
            .time_stages(Arc::new(move || (stopwatch.ticks() as f64 * stopwatch.tick_ns()) as u64));
        let totals = alone.install(|| session.spool().map(|spool| spool.totals()))?;
        let TimingPlan { contenders, warmup, seed, verify_limit } = plan(totals);
        session.check_warmup(warmup, totals.requests)?;
        if contenders.iter().any(|(it, _)| it.reference().is_some_and(|recipe| recipe.is_offline()))
        {
            session.find_next_uses()?;
        }
        let mut fingerprint = Fingerprint::default();
        session.replay(vec![&mut fingerprint])?;

        let mut entries = Vec::new();
        for (contender, capacity) in contenders {
            let setup = Setup { objects: totals.objects, ..Setup::new(capacity, seed) };
            let own = match &contender {
                Contender::Policy(recipe) => recipe.state_bytes(&setup),
                Contender::Cache { .. } => {
                    REAL_ENTRY_BYTES * setup.capacity.amount().min(totals.objects)
                }
            };
            let what = || format!("{} at {}", contender.label(), units::capacity(setup.capacity));
            session.budget().require(
                session.memory() + fingerprint.memory(0) + own,
                &session.summary().name,
                what,
                Some(1.0),
            )?;
            entries.push(Entry {
                contender,
                setup,
                expected: None,
                counts: None,
                fault: None,
                speeds: Vec::new(),
                latency: None,
            });
        }
        Ok(Self { session, fingerprint, entries, warmup, seed, verify_limit, clock, alone })
    }
}

pub(crate) struct Entry {
    pub contender: Contender,
    pub setup: Setup,
    /// The requests that the model checked, and its misses in them.
    expected: Option<(u64, u64)>,
    /// Of the first run.
    pub counts: Option<Counts>,
    fault: Option<String>,
    pub speeds: Vec<u64>,
    latency: Option<Latency>,
}

impl Entry {
    /// Whether its counts are the same in every run. A real cache's may rest on a random hash.
    pub fn is_repeatable(&self) -> bool {
        self.contender.reference().is_some()
    }
}

/// A trace that has been read, and its contenders, numbered from 0.
pub struct TimedTrace {
    session: Session,
    pub(crate) fingerprint: Fingerprint,
    pub(crate) entries: Vec<Entry>,
    pub(crate) warmup: u64,
    pub(crate) seed: u64,
    verify_limit: u64,
    pub(crate) clock: Arc<dyn Clock>,
    alone: ThreadPool,
}

impl TimedTrace {
    /// What was read, and how long its stages took.
    pub fn summary(&self) -> Summary {
        let mut summary = self.session.summary().clone();
        summary.waves = 1;
        summary
    }

    /// Runs the reference models, so that every later run is held to their counts.
    pub fn verify(&mut self) -> Result<(), Error> {
        let reference = |entry: &Entry| {
            entry
                .contender
                .reference()
                .map(|recipe| Reference::new(recipe, entry.setup, self.verify_limit))
                .transpose()
        };
        let mut references = self.entries.iter().map(reference).collect::<Result<Vec<_>, _>>()?;
        self.session
            .replay(references.iter_mut().flatten().map(|it| it as &mut dyn Task).collect())?;
        for (entry, reference) in self.entries.iter_mut().zip(references) {
            if let Some((requests, verdict)) = reference.and_then(|reference| reference.outcome) {
                entry.expected = Some((requests, verdict.model_misses));
                let difference = verdict.first_difference.zip(verdict.difference);
                entry.fault = difference.map(|(request, what)| {
                    format!("it differs from its model at request {request}: {what}")
                });
            }
        }
        Ok(())
    }

    /// One pass, with its counts checked.
    fn pass(
        &mut self,
        at: usize,
        measure: impl FnMut(&mut Instance, Turn<'_>, &mut [bool]) + Send,
    ) -> Result<u64, Error> {
        let (session, fingerprint, entry) =
            (&mut self.session, &self.fingerprint, &mut self.entries[at]);
        let (warmup, verify_limit) = (self.warmup, self.verify_limit);
        let (contender, setup) = (&entry.contender, &entry.setup);
        let tally = self.alone.install(move || {
            Pass { session, fingerprint, warmup, verify_limit }.run(contender, setup, measure)
        })?;
        let first = *entry.counts.get_or_insert(tally.counts);
        match entry.expected {
            Some((_, misses)) if misses != tally.prefix_misses => {
                entry.fault.get_or_insert(format!(
                    "a run had {} misses where the model has {misses}",
                    tally.prefix_misses
                ));
            }
            _ if entry.is_repeatable() && first.misses != tally.counts.misses => {
                entry.fault.get_or_insert(format!(
                    "one run had {} misses and another {}",
                    first.misses, tally.counts.misses
                ));
            }
            _ => {}
        }
        Ok(tally.counts.requests)
    }

    /// A run whose speed, in requests a second, is returned and not kept.
    pub(crate) fn trial(&mut self, at: usize) -> Result<u64, Error> {
        let (clock, mut ticks, mut requests) = (self.clock.clone(), 0, 0);
        for _ in 0..MOST_PASSES {
            requests += self.pass(at, |instance, turn, hits| {
                let began = clock.ticks();
                instance.replay(turn, hits);
                ticks += clock.ticks().saturating_sub(began);
            })?;
            if ticks as f64 * clock.tick_ns() >= SHORTEST_RUN_NS {
                break;
            }
        }
        Ok((requests as f64 * 1e9 / (ticks.max(1) as f64 * clock.tick_ns())).max(1.0) as u64)
    }

    /// A run that counts, after one that does not if it is the contender's first.
    pub(crate) fn run(&mut self, at: usize) -> Result<u64, Error> {
        if self.entries[at].counts.is_none() {
            self.trial(at)?;
        }
        let speed = self.trial(at)?;
        self.entries[at].speeds.push(speed);
        Ok(speed)
    }

    /// Runs the contenders in turn, so that a slow spell of the machine falls on them all.
    pub fn time(&mut self, runs: usize) -> Result<(), Error> {
        (0..runs)
            .try_for_each(|_| (0..self.entries.len()).try_for_each(|at| self.run(at).map(drop)))
    }

    /// Times every request of one more pass of each contender.
    pub fn time_requests(&mut self) -> Result<(), Error> {
        let clock = self.clock.clone();
        let timer = Timer::calibrate(&*clock);
        for at in 0..self.entries.len() {
            let mut latency = Latency::new(timer);
            self.pass(at, |instance, turn, hits| {
                instance.time_each(turn, hits, &*clock, &mut latency)
            })?;
            self.entries[at].latency = Some(latency);
        }
        Ok(())
    }

    /// The results so far. Each contender must have been run.
    pub fn measurements(&self) -> Vec<Measurement> {
        let measure = |entry: &Entry| Measurement {
            label: entry.contender.label().to_owned(),
            capacity: entry.setup.capacity,
            offline: matches!(&entry.contender, Contender::Policy(recipe) if recipe.is_offline()),
            counts: entry.counts.unwrap_or_default(),
            verified_requests: entry.expected.map_or(0, |(requests, _)| requests),
            fault: entry.fault.clone(),
            speeds: entry.speeds.clone(),
            latency: entry.latency.clone(),
        };
        self.entries.iter().map(measure).collect()
    }
}

#[cfg(test)]
mod tests {
    use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};

    use crate::testing::{Scripted, costly, with_timed_trace};

    #[test]
    fn speed_and_latency_are_what_the_clock_says() {
        let clock = Scripted::stepping(|_| 0);
        // Of the nine requests after the warm-up, three hit and six miss.
        let measurements =
            with_timed_trace(costly(&clock, 1_000_000, 4_500_000, 3), &clock, |timed| {
                timed.verify()?;
                timed.time(3)?;
                timed.time_requests()?;
                Ok(timed.measurements())
            });
        let row = measurements[0].fields();
        assert_eq!(
            (measurements[0].counts.misses, &row["verified"], &row["verified_requests"]),
            (6, &true.into(), &10.into())
        );
        assert_eq!(measurements[0].speeds, [300; 3]);
        let ms = |name: &str| (row[name].as_f64().unwrap() / 1e5).round() / 10.0;
        assert_eq!([ms("hit_max_ns"), ms("miss_p50_ns"), ms("p50_ns")], [1.0, 4.5, 4.5]);

        let log = crate::histogram_log(&measurements).unwrap();
        let tag = |entry| match entry {
            Ok(LogEntry::Interval(interval)) => Some(interval.tag()?.as_str().to_owned()),
            _ => None,
        };
        let tags: Vec<_> = IntervalLogIterator::new(&log).filter_map(tag).collect();
        assert_eq!(tags, ["costly/3objects/all", "costly/3objects/hit", "costly/3objects/miss"]);
    }

    #[test]
    fn a_request_cheaper_than_the_timer_is_marked() {
        let clock = Scripted::stepping(|_| 30);
        let measurements = with_timed_trace(costly(&clock, 0, 500, 3), &clock, |timed| {
            timed.time(1)?;
            timed.time_requests()?;
            Ok(timed.measurements())
        });
        let row = measurements[0].fields();
        assert_eq!((&row["timer_overhead_ns"], &row["miss_p50_ns"]), (&30.0.into(), &500.into()));
        assert_eq!(
            row["below_resolution"],
            "hit_p50_ns hit_p90_ns hit_p99_ns hit_p999_ns hit_max_ns"
        );
    }

    #[test]
    fn a_run_that_counts_differently_from_the_model_is_a_fault() {
        let clock = Scripted::stepping(|_| 0);
        let measurements = with_timed_trace(costly(&clock, 1, 30_000_000, 2), &clock, |timed| {
            timed.verify()?;
            timed.time(1)?;
            Ok(timed.measurements())
        });
        assert!(!measurements[0].verified());
        assert_eq!(
            measurements[0].fault.as_deref(),
            Some("a run had 10 misses where the model has 7")
        );
    }
}
