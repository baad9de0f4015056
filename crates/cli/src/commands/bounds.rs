use std::path::PathBuf;

use clap::Args;
use missmark_harness::theory::{self, Bounded, Bounds};
use missmark_harness::{Error, Fields, Summary, fields};
use missmark_trace::Trace;

use super::Exit;
use crate::args::{ReadArgs, ResourceArgs, SweepArgs};
use crate::embedded::{Answer, Call};
use crate::output::{self, OutputArgs};

/// Set each policy's proven guarantees beside its misses on this trace
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value("lru,fifo,marking,random-marking,clock")))]
#[command(mut_arg("sizes", |sizes| sizes.default_value("1%").help("Cache sizes: objects (1000), or a share of the trace's objects (10%)")))]
#[command(
    after_help = "Exits with 1 if a proven bound fails, which would be a fault in missmark.\n\n\
    Example: missmark bounds requests.mmt -p lru,random-marking -s 1%"
)]
pub struct BoundsCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    /// List the phases at one size instead
    #[arg(long, conflicts_with_all = ["working_set", "warmup"])]
    phases: bool,
    /// List the shortest windows with 1, 2, 4, … pages instead
    #[arg(long, conflicts_with = "warmup")]
    working_set: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

const BROKEN: &str = "A proven bound does not hold. This is a fault in missmark; please report it.";

impl BoundsCommand {
    pub fn answer(mut self, call: &Call) -> Result<Answer, Error> {
        self.sweep.own.clone_from(&call.own);
        let (sweep, trace) = (self.sweep.sweep()?, call.trace(&self.read, &self.traces)?);
        let Bounds { summary, rows } = call
            .resources(&self.resources)
            .install(|budget| Bounds::of(&sweep, &trace, &budget))?;
        let broken = (!rows.iter().all(Bounded::holds)).then(|| BROKEN.to_owned());
        Ok(Answer::new(&summary, rows.iter().map(Bounded::fields).collect(), broken.as_slice()))
    }

    pub fn run(self) -> Result<Exit, Error> {
        let trace = self.read.trace(&self.traces)?;
        if self.phases || self.working_set {
            let (summary, rows) =
                if self.phases { self.list_phases(&trace)? } else { self.list_windows(&trace)? };
            return self
                .output
                .print_fields(Some(&summary), rows, "", self.resources.quiet)
                .map(|()| Exit::Passed);
        }
        let sweep = self.sweep.sweep()?;
        let Bounds { summary, rows } =
            self.resources.resources().install(|budget| Bounds::of(&sweep, &trace, &budget))?;
        self.output.note_summary(&summary, self.resources.quiet);
        self.output.print(rows.iter().map(Bounded::fields), || {
            let mut by_size: Vec<_> = rows.iter().collect();
            by_size.sort_by_key(|bounded| bounded.facts.capacity);
            let sizes = by_size.chunk_by(|a, b| a.facts.capacity == b.facts.capacity);
            let tables = sizes.map(|rows| {
                format!("\n{}\n\n{}", output::bounds::facts(rows), output::bounds::table(rows))
            });
            let warmed = rows[0].row.requests < summary.tally.requests;
            let note = if warmed {
                "\nThe proofs start from an empty cache, so their two sides include the warm-up.\n"
            } else {
                ""
            };
            format!("{}\n{}{note}", output::summary::heading(&summary), tables.collect::<String>())
        })?;
        if rows.iter().all(Bounded::holds) {
            return Ok(Exit::Passed);
        }
        output::note(BROKEN);
        Ok(Exit::Failed)
    }

    fn list_phases(&self, trace: &Trace) -> Result<(Summary, Vec<Fields>), Error> {
        let [size] = self.sweep.sizes()?[..] else {
            return Err(Error::Usage("--phases takes one size".to_owned()));
        };
        let (summary, phases) =
            self.resources.resources().install(|budget| theory::phases(size, trace, &budget))?;
        let ends = phases.iter().skip(1).map(|next| next.start).chain([summary.tally.requests + 1]);
        let rows = (1_u64..).zip(phases.iter().zip(ends)).map(|(number, (phase, end))| {
            fields! { "phase": number, "start": phase.start, "length": end - phase.start, "new_pages": phase.new_pages }
        });
        let rows = rows.collect();
        Ok((summary, rows))
    }

    fn list_windows(&self, trace: &Trace) -> Result<(Summary, Vec<Fields>), Error> {
        let (summary, windows) =
            self.resources.resources().install(|budget| theory::working_set(trace, &budget))?;
        let rows = windows.iter().enumerate().map(|(at, &(pages, window))| {
            // The function is concave where its inverse gets no flatter.
            let concave =
                at.checked_sub(1).and_then(|before| windows.get(before..at + 2)).map(|three| {
                    let rise = |from: usize| u128::from(three[from + 1].1 - three[from].1);
                    let run = |from: usize| u128::from(three[from + 1].0 - three[from].0);
                    rise(1) * run(0) >= rise(0) * run(1)
                });
            fields! { "pages": pages, "shortest_window": window, "concave": concave }
        });
        Ok((summary, rows.collect()))
    }
}
