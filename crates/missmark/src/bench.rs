use std::sync::Arc;

use missmark_timing::{Contender, Measurement, percentiles, system_clock};

use crate::{Cache, Capacity, Error, Row, Sweep, Trace};

/// Times a [`Sweep`]'s policies one at a time, and real caches beside them.
///
/// ```
/// use std::collections::HashSet;
///
/// use missmark::{Bench, Cache, Sweep, Trace};
///
/// /// Keeps what comes first, and never evicts.
/// struct FirstCome(HashSet<u64>, u64);
///
/// impl Cache for FirstCome {
///     fn get(&mut self, key: u64) -> bool {
///         self.0.contains(&key)
///     }
///
///     fn insert(&mut self, key: u64, _size: u64) {
///         if (self.0.len() as u64) < self.1 {
///             self.0.insert(key);
///         }
///     }
/// }
///
/// let timings = Bench::new(Sweep::new().policies(["lru"]).sizes([2]))
///     .cache("first-come", |capacity| FirstCome(HashSet::new(), capacity.amount()))
///     .runs(1)
///     .run(&Trace::from_keys([1, 2, 3, 1, 2, 3]))?;
///
/// let counts: Vec<_> = timings.iter().map(|it| (it.row.misses, it.verified)).collect();
/// assert_eq!(counts, [(6, true), (4, false)]);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Bench {
    sweep: Sweep,
    caches: Vec<Contender>,
    runs: usize,
}

/// What was measured of one policy or cache at one size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// Its counts, in the first run.
    pub row: Row,
    /// Whether every run had the reference model's count, on up to ten million requests. What you
    /// bring yourself has no model.
    pub verified: bool,
    /// The median of the runs.
    pub requests_per_second: f64,
    /// That median's 95% confidence interval.
    pub interval: (f64, f64),
    /// Of single requests, from a pass of their own.
    pub latencies: Latencies,
}

/// Nanoseconds a request, less the timer's overhead.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Latencies {
    /// The median.
    pub p50_ns: u64,
    /// The 90th percentile.
    pub p90_ns: u64,
    /// The 99th.
    pub p99_ns: u64,
    /// The 99.9th.
    pub p999_ns: u64,
    /// The longest.
    pub max_ns: u64,
    /// A figure below this cannot be told from zero.
    pub resolution_ns: f64,
}

impl Bench {
    /// Takes the sweep's policies, sizes and other settings. With the `real-caches` feature, its
    /// policies may include `crate:lru`, `crate:quick_cache` and `crate:moka`.
    pub fn new(sweep: Sweep) -> Self {
        Self { sweep, caches: Vec::new(), runs: missmark_timing::TimingPlan::RUNS }
    }

    /// Adds a real cache, after the policies. `make` is called for an empty one before each pass.
    pub fn cache<C: Cache + 'static>(
        mut self,
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(move |capacity| Box::new(make(capacity)) as Box<dyn Cache>);
        self.caches.push(Contender::Cache { name: name.to_owned(), make, twin: None });
        self
    }

    /// Makes this many timed runs of each, at least 1, instead of 11.
    pub fn runs(self, runs: usize) -> Self {
        Self { runs: runs.max(1), ..self }
    }

    /// Verifies and times each at each size.
    pub fn run(&self, trace: &Trace) -> Result<Vec<Timing>, Error> {
        let measurements = self.sweep.resources().install(|budget| {
            let mut timed =
                self.sweep.bench(&self.caches)?.prepare(&trace.0, &budget, system_clock())?;
            timed.verify()?;
            timed.time(self.runs)?;
            timed.time_requests()?;
            timed.measurements()
        });
        Ok(measurements.map_err(Error)?.into_iter().filter_map(Timing::of).collect())
    }
}

impl Timing {
    fn of(measurement: Measurement) -> Option<Self> {
        let (speed, latency) = (measurement.speed(), measurement.latency.as_ref()?);
        let [p50_ns, p90_ns, p99_ns, p999_ns, max_ns] = percentiles(&latency.histograms()[0].1)?;
        let resolution_ns = latency.timer.resolution_ns;
        Some(Self {
            verified: measurement.verified(),
            requests_per_second: speed.median,
            interval: (speed.low, speed.high),
            latencies: Latencies { p50_ns, p90_ns, p99_ns, p999_ns, max_ns, resolution_ns },
            row: measurement.row,
        })
    }
}
