use clap::Args;
use missmark_replay::units;

use super::Exit;
use super::run::sweep_and_print;
use crate::cli::args::{GroupArgs, ReadArgs, ResourceArgs, SweepArgs, TraceArgs};
use crate::cli::output::{self, OutputArgs};
use crate::{Error, Row, render};

/// Check the tuned policies against the reference model, request by request
#[derive(Args)]
#[command(after_help = "Exits with 1, and names the first request that differs, if any does.\n\n\
    Example: missmark verify requests.csv.zst -p all -s 1%")]
pub struct Verify {
    #[command(flatten)]
    traces: TraceArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    groups: GroupArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Verify {
    pub fn run(self) -> Result<Exit, Error> {
        let sweep = self.groups.sweep(self.sweep.sweep(&self.resources)).verified(true);
        let traces = self.groups.traces(self.traces.traces(&self.read, self.resources.quiet)?);
        let results =
            sweep_and_print(sweep, &traces, self.traces.keep_going, &self.resources, &self.output)?;
        Ok(
            match (judge(results.done.iter().flat_map(|outcome| &outcome.rows)), results.conclude())
            {
                (verdict, Exit::Passed) => verdict,
                (_, incomplete) => incomplete,
            },
        )
    }
}

/// Names each difference from the model.
pub fn judge<'a>(rows: impl Iterator<Item = &'a Row>) -> Exit {
    let mut verdict = Exit::Passed;
    for row in rows {
        let found =
            row.verdict.as_ref().and_then(|it| it.first_difference.zip(it.difference.as_ref()));
        if let Some((request, what)) = found {
            output::note(&format!(
                "{}: {} at {} differs from its model at request {request}: {what}. \
                 This is a fault in missmark; please report it.",
                render::file_name(&row.trace),
                row.policy,
                units::capacity(row.capacity),
            ));
            verdict = Exit::Failed;
        }
    }
    verdict
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Policy, Sweep, Trace};

    struct Newest(Vec<u32>);

    impl Policy for Newest {
        fn hit(&mut self, _: u32) {}
        fn evict(&mut self) -> Option<u32> {
            self.0.pop()
        }
        fn admit(&mut self, id: u32, _: u64) {
            self.0.push(id);
        }
    }

    #[test]
    fn a_policy_that_is_not_what_it_claims_fails_the_command() {
        let judged = |name| {
            let sweep = Sweep::new().custom_policy(name, |_| Newest(Vec::new())).sizes([2]);
            let outcome = sweep.verified(true).outcome(&Trace::from_keys([1, 2, 3, 1])).unwrap();
            (judge(outcome.rows.iter()), render::sweep::render(&outcome))
        };
        assert!(matches!(judged("lifo"), (Exit::Passed, table) if table.contains("agree")));
        assert!(
            matches!(judged("lru"), (Exit::Failed, table) if table.contains("DIFFERS at request 4"))
        );
    }
}
