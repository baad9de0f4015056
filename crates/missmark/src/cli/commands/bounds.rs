use std::path::PathBuf;

use clap::Args;
use missmark_replay::fields;

use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, SweepArgs, listed};
use crate::cli::output::{self, OutputArgs};
use crate::render::{self, heading};
use crate::sweep::{Work, idle};
use crate::theory::{Bounded, Bounds};
use crate::{Error, Fields, Summary, Trace, setting};

/// Set each policy's proven guarantees beside its misses on this trace
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value(listed(Bounds::USUAL_POLICIES))))]
#[command(mut_arg("sizes", |sizes| sizes.default_value(listed(Bounds::USUAL_SIZES)).help("Cache sizes: objects (1000), or a share of the trace's objects (10%)")))]
#[command(
    after_help = "Exits with 1 if a proven bound fails, which would be a fault in missmark.\n\n\
    Example: missmark bounds requests.mmt -p lru,random-marking -s 1%"
)]
#[command(mut_args(crate::cli::args::hide_refused(Work::Bounds)))]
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
    pub fn run(mut self) -> Result<Exit, Error> {
        let trace = self.read.trace(&self.traces)?;
        if self.phases || self.working_set {
            if self.sweep.policies == Bounds::USUAL_POLICIES {
                self.sweep.policies.clear();
            }
            let (summary, rows) =
                if self.phases { self.list_phases(&trace)? } else { self.list_windows(&trace)? };
            return self
                .output
                .print_fields(Some(&summary), rows, "", self.resources.quiet)
                .map(|()| Exit::Passed);
        }
        let Bounds { summary, rows } = self.sweep.sweep(&self.resources).bounds(&trace)?;
        self.output.note_summary(&summary, self.resources.quiet);
        self.output.print(rows.iter().map(Bounded::fields), || {
            let mut by_size: Vec<_> = rows.iter().collect();
            by_size.sort_by_key(|bounded| bounded.facts.capacity);
            let sizes = by_size.chunk_by(|a, b| a.facts.capacity == b.facts.capacity);
            let tables = sizes.map(|rows| {
                format!("\n{}\n\n{}", render::bounds::facts(rows), render::bounds::table(rows))
            });
            let warmed = rows[0].row.requests < summary.tally.requests;
            let note = if warmed {
                "\nThe proofs start from an empty cache, so their two sides include the warm-up.\n"
            } else {
                ""
            };
            format!("{}\n{}{note}", heading(&summary), tables.collect::<String>())
        })?;
        if rows.iter().all(Bounded::holds) {
            return Ok(Exit::Passed);
        }
        output::note(BROKEN);
        Ok(Exit::Failed)
    }

    fn list_phases(&self, trace: &Trace) -> Result<(Summary, Vec<Fields>), Error> {
        let (summary, phases) = self.sweep.sweep(&self.resources).phases(trace)?;
        let rows = (1_u64..).zip(phases).map(|(number, it)| {
            fields! { "phase": number, "start": it.start, "length": it.length, "new_pages": it.new_pages }
        });
        Ok((summary, rows.collect()))
    }

    fn list_windows(&self, trace: &Trace) -> Result<(Summary, Vec<Fields>), Error> {
        let mut warnings = self.sweep.sweep(&self.resources).admit(Work::Locality)?;
        if self.sweep.sizes != Bounds::USUAL_SIZES {
            warnings.push(idle(setting::SIZES, "the working set is listed at sizes of its own"));
        }
        let (mut summary, points) = trace.working_set(&self.resources.resources())?;
        summary.warnings.extend(warnings);
        let rows = points.iter().map(|it| {
            fields! { "pages": it.pages, "shortest_window": it.shortest_window, "concave": it.concave }
        });
        Ok((summary, rows.collect()))
    }
}
