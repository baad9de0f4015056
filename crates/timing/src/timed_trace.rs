//! A trace laid out for timing, and the runs made on it.

use std::sync::Arc;

use missmark_policy::Setup;
use missmark_replay::{Error, Session, Summary, Task, mode, units};

use crate::clients::Clients;
use crate::clock::Timer;
use crate::entry::{Entry, Probe, Reading};
use crate::fingerprint::Fingerprint;
use crate::instructions::missmark_end_of_count;
use crate::pass::{Meter, Pass, PassCounts};
use crate::reference::Reference;
use crate::{Clock, Contender, Counter, Job, Latency, Measurement};

/// A short trace is replayed, each time into an empty cache, until a run has lasted this long.
const SHORTEST_RUN_NS: f64 = 20e6;
const SHORTEST_BRIEF_RUN_NS: f64 = 2e6;
const MOST_PASSES: u64 = 200;
/// A guess at what a real cache holds for an entry.
const REAL_ENTRY_BYTES: u64 = 200;

/// What to time, on a trace whose totals are known.
#[derive(Clone)]
pub struct TimingPlan {
    /// In the order of the results. Those that are only for scale come last.
    pub jobs: Vec<Job>,
    /// Requests that are neither counted nor timed.
    pub warmup: u64,
    /// For randomized policies.
    pub seed: u64,
    /// The model checks about this many requests of a longer trace.
    pub verify_limit: u64,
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
    timer: Option<Timer>,
    /// The one thread on which all is timed, but for what has clients.
    alone: Clients,
}

impl TimedTrace {
    /// Reads the trace, on one thread so that its stages can be timed apart, and then asks for the
    /// plan. The session needs keys if a contender is a real cache.
    pub fn read(
        mut session: Session,
        clock: Arc<dyn Clock>,
        plan: impl FnOnce(&mut Session) -> Result<TimingPlan, Error>,
    ) -> Result<Self, Error> {
        let (alone, stopwatch) = (Clients::new(1)?, clock.clone());
        session
            .time_stages(Arc::new(move || (stopwatch.ticks() as f64 * stopwatch.tick_ns()) as u64));
        let objects = alone.0.install(|| session.spool().map(|spool| spool.totals().objects))?;
        let totals = session.totals()?;
        let TimingPlan { jobs, warmup, seed, verify_limit } = plan(&mut session)?;
        session.check_warmup(warmup, totals.requests)?;
        session.set_warmup(warmup);
        if jobs.iter().any(|job| job.contender.recipe().is_some_and(|recipe| recipe.is_offline())) {
            session.find_next_uses()?;
        }
        let mut fingerprint = Fingerprint::default();
        session.replay(vec![&mut fingerprint])?;

        let (mut entries, mode) = (Vec::new(), mode(session.summary().workload));
        for job in jobs {
            let setup = Setup { objects, mode, ..Setup::new(job.size, seed) };
            let own = match job.contender.recipe() {
                Some(recipe) => recipe.state_bytes(&setup),
                None => REAL_ENTRY_BYTES * job.size.amount().min(objects),
            };
            let what = || format!("{} at {}", job.contender.label(), units::capacity(job.size));
            let bytes = session.memory() + fingerprint.memory(0) + own;
            session.budget().require(bytes, &session.summary().name, what, Some(1.0))?;
            entries.push(Entry::new(job, setup));
        }
        Ok(Self {
            session,
            fingerprint,
            entries,
            warmup,
            seed,
            verify_limit,
            clock,
            timer: None,
            alone,
        })
    }

    /// What was read, and how long its stages took.
    pub fn summary(&self) -> Summary {
        let mut summary = self.session.summary().clone();
        summary.waves = 1;
        summary
    }

    /// Runs the reference models, so that every later run is held to their counts.
    pub fn verify(&mut self) -> Result<(), Error> {
        let (summary, limit) = (self.session.summary(), self.verify_limit);
        let reference = |entry: &Entry| {
            entry
                .model()
                .map(|recipe| Reference::new(recipe, entry.setup, summary, limit))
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
    fn pass(&mut self, at: usize, meter: Meter<'_>) -> Result<PassCounts, Error> {
        let Self { session, fingerprint, verify_limit, .. } = self;
        let (entry, clock) = (&mut self.entries[at], &*self.clock);
        let (setup, verify_limit) = (entry.setup, *verify_limit);
        let pass = Pass { session, fingerprint, clock, meter, setup, verify_limit };
        let counts = match (&entry.job.contender, entry.job.clients) {
            (contender @ Contender::Cache(cache), Some(count)) => {
                pass.run_shared(cache, contender.label(), &Clients::new(count)?)?
            }
            (contender, _) => self.alone.0.install(|| pass.run(contender))?,
        };
        entry.check(&counts);
        Ok(counts)
    }

    fn speed(&mut self, at: usize, cpu: Option<usize>) -> Result<Reading, Error> {
        let (mut ns, mut requests, mut misses) = (0.0, 0, 0);
        for _ in 0..MOST_PASSES {
            let pass = self.pass(at, Meter::Time(cpu))?;
            ns += pass.cost as f64 * self.clock.tick_ns();
            (requests, misses) = (requests + pass.counts.requests, pass.counts.misses);
            self.entries[at].page_faults = pass.page_faults;
            if ns >= if cpu.is_some() { SHORTEST_BRIEF_RUN_NS } else { SHORTEST_RUN_NS } {
                break;
            }
        }
        Ok(Reading { misses, value: (requests as f64 * 1e9 / ns.max(1.0)).max(1.0) as u64 })
    }

    pub(crate) fn timer(&mut self) -> Timer {
        *self.timer.get_or_insert_with(|| Timer::calibrate(&*self.clock))
    }

    fn latency(&mut self, at: usize) -> Result<(u64, Latency), Error> {
        let mut latency = Latency::new(self.timer());
        Ok((self.pass(at, Meter::EachRequest(&mut latency))?.counts.misses, latency))
    }

    /// A run whose result is not kept. Under Callgrind the value is 0, as only that knows it.
    pub(crate) fn probe(&mut self, at: usize, probe: Probe) -> Result<Reading, Error> {
        let meter = match probe {
            Probe::Speed => return self.warm_up(at).and_then(|()| self.speed(at, None)),
            Probe::BriefSpeed(cpu) => {
                return self.warm_up(at).and_then(|()| self.speed(at, Some(cpu)));
            }
            Probe::Latency(percentile) => {
                return self
                    .latency(at)
                    .map(|(misses, it)| Reading { misses, value: it.at(percentile) });
            }
            Probe::Instructions(Counter::Cpu) => Meter::CpuCounter,
            Probe::Instructions(Counter::Callgrind) => Meter::Callgrind,
        };
        let pass = self.pass(at, meter)?;
        missmark_end_of_count();
        Ok(Reading { misses: pass.counts.misses, value: pass.cost })
    }

    /// Makes a run that does not count, if the contender has had none.
    pub(crate) fn warm_up(&mut self, at: usize) -> Result<(), Error> {
        if self.entries[at].counts.is_none() { self.speed(at, None).map(drop) } else { Ok(()) }
    }

    /// A run whose result is kept.
    pub(crate) fn run(&mut self, at: usize, probe: Probe) -> Result<(), Error> {
        self.probe(at, probe).map(|reading| self.entries[at].readings.keep(probe, reading))
    }

    /// Runs the contenders that have no speed yet. They take turns, so that a slow spell of the
    /// machine falls on them all.
    pub fn time(&mut self, runs: usize) -> Result<(), Error> {
        let is_untimed = |&at: &usize| self.entries[at].readings.speeds.is_empty();
        let untimed: Vec<_> = (0..self.entries.len()).filter(is_untimed).collect();
        (0..runs).try_for_each(|_| untimed.iter().try_for_each(|&at| self.run(at, Probe::Speed)))
    }

    /// Times every request of one more pass of each contender.
    pub fn time_requests(&mut self) -> Result<(), Error> {
        for at in 0..self.entries.len() {
            if !self.entries[at].job.is_for_scale {
                self.entries[at].latency = Some(self.latency(at)?.1);
            }
        }
        Ok(())
    }

    /// The results so far. Each contender must have been run.
    pub fn measurements(&self) -> Vec<Measurement> {
        self.entries.iter().map(Measurement::of).collect()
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
