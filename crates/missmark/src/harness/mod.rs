//! The `main` of a bench in a user's own crate.

mod options;
mod runner;
mod timing_args;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::ExitCode;

use missmark_replay::refusal;
use missmark_timing::histogram_log;
use missmark_trace::write::OutputFile;
use options::Options;
pub(crate) use timing_args::{TimingArgs, given};

use crate::{Bench, Benchmark, Cache, Capacity, Error, SharedCache, Sweep, Trace, console};

/// Makes `cargo bench` time your cache and gate it, as `missmark bench` does its own policies.
///
/// Call it from a bench with `harness = false`. Options after `cargo bench --bench NAME --` override
/// what is set here, and `--help` lists them.
///
/// ```no_run
/// # struct Mine;
/// # impl missmark::Cache for Mine {
/// #     fn get(&mut self, _: u64) -> bool { false }
/// #     fn insert(&mut self, _: u64, _: u64) {}
/// # }
/// use missmark::{Harness, Trace};
///
/// fn main() -> std::process::ExitCode {
///     Harness::new().cache("mine", |_capacity| Mine).trace(Trace::demo()).sizes(["10%"]).main()
/// }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Harness {
    bench: Bench,
    traces: Vec<Trace>,
}

impl Default for Harness {
    fn default() -> Self {
        Self::with(Bench::new(Sweep::new()).verify_limit(1_000_000))
    }
}

impl Harness {
    /// With no cache yet. Unless they are given, the trace is the built-in recording, and the size is
    /// `10%`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts from a benchmark with settings of your own, such as a key-value workload or a threshold.
    /// The policies of its sweep are gated too.
    pub fn with(mut bench: Bench) -> Self {
        let is_named = |name: &&str| bench.sweep.policies.iter().any(|it| it.is_named(name));
        bench.for_scale =
            Sweep::new().policies(["lru", "belady"].into_iter().filter(|it| !is_named(it)));
        Self { bench, traces: Vec::new() }
    }

    /// Adds a cache. `make` is called for an empty one before each pass.
    pub fn cache<C: Cache + 'static>(
        self,
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        Self { bench: self.bench.cache(name, make), ..self }
    }

    /// Likewise, for one that the threads of `--clients` can use at once.
    pub fn shared_cache<C: SharedCache + 'static>(
        self,
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        Self { bench: self.bench.shared_cache(name, make), ..self }
    }

    /// Adds a trace.
    pub fn trace(mut self, trace: Trace) -> Self {
        self.traces.push(trace);
        self
    }

    /// Adds sizes, as [`Sweep::sizes`] does.
    pub fn sizes(mut self, sizes: impl IntoIterator<Item = impl ToString>) -> Self {
        self.bench.sweep = self.bench.sweep.sizes(sizes);
        self
    }

    /// Reads the command line, runs, and prints. The status is 0 if all is well, 1 if the gate has
    /// failed, and 2 for bad usage or input.
    pub fn main(self) -> ExitCode {
        self.run().unwrap_or_else(|error| console::fail(&error)).into()
    }

    fn run(self) -> Result<u8, Error> {
        let Self { mut bench, mut traces } = self;
        if bench.sweep.sizes.is_empty() {
            bench.sweep = bench.sweep.sizes(["10%"]);
        }
        let options = match Options::of_process() {
            Ok(options) => options,
            Err(usage) => return Ok(show_usage(&usage)),
        };
        if let Some(path) = &options.copy_to {
            return copy_this_program(path).map(|()| 0);
        }
        let bench = options.apply(bench.restart_as_this_process());
        if traces.is_empty() {
            traces.push(Trace::demo());
        }
        let traces = options.choose(traces)?;
        if options.runner.list {
            let lines: BTreeSet<_> =
                traces.iter().map(|trace| format!("{}: benchmark\n", trace.name())).collect();
            return console::print_plain(&String::from_iter(lines)).map(|()| 0);
        }
        if bench.serve_one_of(&traces, true)? || traces.is_empty() {
            return Ok(0);
        }
        let inputs: Vec<_> = traces.iter().flat_map(|trace| trace.0.parts()).cloned().collect();
        let create = |path: &Path| OutputFile::create(path, &inputs);
        let histogram = options.histogram.as_deref().map(create).transpose()?;
        let benchmarks = bench.measure_all(&traces)?;
        if let Some(file) = histogram {
            file.write_whole(&histograms(&benchmarks)?)?;
        }
        let texts = |text: fn(&Benchmark) -> String| {
            benchmarks.iter().map(text).collect::<Vec<_>>().join("\n")
        };
        // The verdict stands even if nobody reads the table to its end.
        let printed = match (options.json, options.markdown) {
            (false, false) => console::print(&texts(Benchmark::render)),
            (_, true) => console::print_plain(&texts(|it| it.markdown(console::flag))),
            (true, _) => console::print_json(benchmarks.iter().flat_map(Benchmark::fields)),
        };
        for benchmark in &benchmarks {
            console::warn(&benchmark.summary);
            console::tell_verdicts(benchmark, &format!(" {}:", benchmark.summary.title()));
        }
        if benchmarks.iter().any(Benchmark::failed) { Ok(1) } else { printed.map(|()| 0) }
    }
}

/// Prints the help or the mistake, and returns the exit status for it.
pub(crate) fn show_usage(usage: &clap::Error) -> u8 {
    let _ = usage.print();
    usage.exit_code() as u8
}

/// One log, with the trace's name in front of each tag.
fn histograms(benchmarks: &[Benchmark]) -> Result<Vec<u8>, Error> {
    let mut measurements = Vec::new();
    for benchmark in benchmarks {
        for mut measurement in benchmark.timings.iter().map(|it| it.measurement.clone()) {
            measurement.label = format!("{}/{}", benchmark.summary.title(), measurement.label);
            measurements.push(measurement);
        }
    }
    histogram_log(&measurements)
}

/// Cargo keeps a bench under a name with a hash, so this saves looking for it.
fn copy_this_program(path: &Path) -> Result<(), Error> {
    let copied = std::env::current_exe().and_then(|program| std::fs::copy(program, path));
    copied
        .map(drop)
        .map_err(|error| refusal!(System, "cannot copy this bench to {}: {error}", path.display()))
}
