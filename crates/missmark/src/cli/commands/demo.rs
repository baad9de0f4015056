use super::run::sweep_and_print;
use crate::cli::args::{ResourceArgs, SweepArgs};
use crate::cli::output::{self, OutputArgs};
use crate::{Error, Trace};
use clap::Args;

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
        let chatty = self.output.is_table() && !self.resources.quiet;
        if chatty {
            output::note(
                "The 4 KiB pages that GCC touched while it compiled a function, recorded under Valgrind.\n",
            );
        }
        sweep_and_print(
            self.sweep.sweep(&self.resources),
            &[Trace::demo()],
            false,
            &self.resources,
            &self.output,
        )?;
        if chatty {
            output::note("\nNow try a trace of your own: missmark run FILE");
        }
        Ok(())
    }
}
