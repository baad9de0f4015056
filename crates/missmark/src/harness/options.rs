//! The command line of a user's bench. Its options are those of `missmark bench`.

use std::path::PathBuf;

use lexopt::{Arg, Parser, ValueExt};
use missmark_replay::refusal;

use super::runner::Runner;
use crate::{Bench, Error, Trace, console, parse};

const HELP: &str = "\
Times this crate's cache on recorded traces, and guards it against regressions.

Usage: cargo bench --bench NAME -- [OPTIONS] [PART OF A TRACE'S NAME]

The work:
      --trace FILE              Replay this, and not the bench's own traces
  -s, --sizes LIST              Objects (1000), bytes (64MiB) or shares (10%)
  -p, --policies LIST           Set beside these policies [default: lru,belady]
      --clients LIST            Share the cache between so many threads
      --kv                      Replay writes, deletes and expiry too
      --warmup N                Do not count the first N requests, or N%
      --runs N                  Timed runs of each [default: 11]
      --no-latency              Leave out the pass that times single requests

The gate:
      --against BENCH           Compare with another build, run in turns
      --copy-to FILE            Copy this build there for --against, and stop
      --save FILE               Save a baseline, unless a check fails
      --baseline FILE           Compare with a saved baseline
      --measure WHAT            time, instructions or callgrind [default: time]
      --threshold PERCENT       The slowdown that is allowed [default: 10%]
      --hit-tolerance PERCENT   The points a hit ratio may lose [default: 0.5%]
      --tail-threshold PERCENT  Gate the latency too, and allow it this rise
      --percentile NAME         p50, p90, p99 or p999 [default: p99]
      --patience SECONDS        For further runs in high noise [default: 30]
      --strict                  Fail if the noise stays too high to tell

Output:
      --json                    Print the results as JSON
      --markdown                Print tables for a pull request
      --histogram FILE          Write the latencies as an HdrHistogram log

The test runner's options, such as --list, --exact, --skip and --test, work too.

Exit status: 0 done, 1 the gate failed, 2 bad usage or bad input.
";

#[derive(Clone, Copy)]
pub enum Form {
    Table,
    Json,
    Markdown,
}

pub struct Options {
    pub bench: Bench,
    pub form: Form,
    pub histogram: Option<PathBuf>,
    files: Vec<PathBuf>,
    pub runner: Runner,
    /// Whether any option is meant for this bench in particular.
    is_addressed: bool,
}

fn usage(error: lexopt::Error) -> Error {
    refusal!(InvalidValue, "{error}; --help lists the options")
}

fn path(parser: &mut Parser) -> Result<PathBuf, Error> {
    parser.value().map(PathBuf::from).map_err(usage)
}

fn value<T>(parser: &mut Parser, parse: impl Fn(&str) -> Result<T, Error>) -> Result<T, Error> {
    parse(&parser.value().and_then(ValueExt::string).map_err(usage)?)
}

fn list(text: &str) -> Result<Vec<String>, Error> {
    Ok(text.split(',').map(str::to_owned).collect())
}

impl Options {
    /// Applies the process's arguments to the benchmark. `None` if they have been served already.
    pub fn parse(mut bench: Bench) -> Result<Option<Self>, Error> {
        let (mut form, mut histogram, mut files) = (Form::Table, None, Vec::new());
        let (mut runner, mut is_addressed) = (Runner::default(), false);
        let parser = &mut Parser::from_env();
        while let Some(argument) = parser.next().map_err(usage)? {
            // A long name borrows from the parser, which the runner needs for a value.
            let name = Runner::name_of(&argument);
            let argument = match (argument, name.as_deref()) {
                (Arg::Value(text), _) => {
                    runner.filters.push(text.string().map_err(usage)?);
                    continue;
                }
                (Arg::Short(letter), None) => Arg::Short(letter),
                (_, name) => Arg::Long(name.unwrap_or_default()),
            };
            if let Arg::Long(name) = argument
                && runner.take(name, parser).map_err(usage)?
            {
                continue;
            }
            is_addressed = true;
            match argument {
                Arg::Short('h') | Arg::Long("help") => return console::print(HELP).map(|()| None),
                Arg::Long("copy-to") => {
                    return super::copy_this_program(&path(parser)?).map(|()| None);
                }
                Arg::Long("trace") => files.push(path(parser)?),
                Arg::Short('s') | Arg::Long("sizes") => bench.sweep.sizes = value(parser, list)?,
                Arg::Short('p') | Arg::Long("policies") => {
                    bench.for_scale = crate::Sweep::new().policies(value(parser, list)?)
                }
                Arg::Long("clients") => {
                    let counts = |text: &str| {
                        text.split(',').map(|it| Ok(parse::count(it)? as usize)).collect()
                    };
                    bench = bench.clients(value::<Vec<_>>(parser, counts)?);
                }
                Arg::Long("kv") => bench.sweep = bench.sweep.kv(true),
                Arg::Long("warmup") => {
                    bench.sweep = bench.sweep.warmup(value(parser, |it| Ok(it.to_owned()))?)
                }
                Arg::Long("runs") => bench = bench.runs(value(parser, parse::count)? as usize),
                Arg::Long("no-latency") => bench = bench.latency(false),
                Arg::Long("against") => {
                    bench = bench.against(path(parser)?, std::env::args_os().skip(1))
                }
                Arg::Long("save") => bench = bench.save(path(parser)?),
                Arg::Long("baseline") => bench = bench.baseline(path(parser)?),
                Arg::Long("measure") => bench = bench.measure_by(value(parser, parse::measure)?),
                Arg::Long("threshold") => {
                    bench = bench.threshold(value(parser, parse::percentage)?)
                }
                Arg::Long("hit-tolerance") => {
                    bench = bench.hit_tolerance(value(parser, parse::percentage)?)
                }
                Arg::Long("tail-threshold") => {
                    bench = bench.tail_threshold(value(parser, parse::percentage)?)
                }
                Arg::Long("percentile") => {
                    bench = bench.percentile(value(parser, parse::percentile)?)
                }
                Arg::Long("patience") => bench = bench.patience(value(parser, parse::seed)? as f64),
                Arg::Long("strict") => bench = bench.strict(true),
                Arg::Long("json") => form = Form::Json,
                Arg::Long("markdown") => form = Form::Markdown,
                Arg::Long("histogram") => histogram = Some(path(parser)?),
                other => return Err(usage(other.unexpected())),
            }
        }
        // `cargo test --all-targets` starts benches too, without `--bench`, to see that they work.
        let is_under_test = cfg!(debug_assertions) || runner.has_flags;
        if runner.tests || is_under_test && !runner.benches && !is_addressed {
            bench = bench.runs(1).latency(false).verify_limit(1);
        }
        Ok(Some(Self { bench, form, histogram, files, runner, is_addressed }))
    }

    /// The traces to replay, given the bench's own.
    pub fn choose(&self, own: Vec<Trace>) -> Result<Vec<Trace>, Error> {
        let all =
            if self.files.is_empty() { own } else { self.files.iter().map(Trace::file).collect() };
        let names: Vec<_> = all.iter().map(Trace::name).collect();
        let chosen: Vec<_> = all.into_iter().filter(|it| self.runner.selects(&it.name())).collect();
        if chosen.is_empty() && !self.runner.lists {
            let reason = format!("no trace is selected; they are {}", names.join(", "));
            // Cargo gives a filter to every target, but a gate must not pass by checking nothing.
            if self.is_addressed {
                return Err(refusal!(InvalidValue, "{reason}"));
            } else if self.runner.benches {
                console::note(&reason);
            }
        }
        Ok(chosen)
    }
}
