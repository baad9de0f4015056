use clap::Args;
use missmark_harness::Error;
use missmark_trace::{Location, ReadOptions, Trace};

use super::run::sweep_and_print;
use crate::args::{ResourceArgs, SweepArgs};
use crate::output::{self, OutputArgs};

/// Made by `scripts/record-demo`.
const RECORDING: &[u8] = include_bytes!("../../assets/demo.keys.zst");

/// Compare policies on a recorded trace that is built in
#[derive(Args)]
#[command(mut_arg("sizes", |sizes| sizes.default_value("1%,5%,20%")))]
pub struct Demo {
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Demo {
    pub fn run(self) -> Result<(), Error> {
        let trace = Trace::new(
            Location::Memory("demo".to_owned(), RECORDING.into()),
            ReadOptions::default(),
        );
        let sweep = self.sweep.sweep()?;
        let chatty = self.output.is_table() && !self.resources.quiet;
        if chatty {
            output::note(
                "The 4 KiB pages that GCC touched while it compiled a function, recorded under Valgrind.\n",
            );
        }
        sweep_and_print(&sweep, &[trace], &self.resources, &self.output)?;
        if chatty {
            output::note("\nNow try a trace of your own: missmark run FILE");
        }
        Ok(())
    }
}
