//! The `missmark` command. It only translates: arguments in, calls of the library, results out.

mod args;
mod commands;
mod output;
mod progress;
mod read_args;
mod signals;
mod trace_args;

use std::ffi::OsString;

use clap::Parser;
use commands::{Cli, Exit};

/// Runs a command line, and returns its exit status: 0 done, 1 a check failed, 2 bad usage or input.
///
/// ```
/// assert_eq!(missmark::cli::main(["missmark", "policies", "--json"].map(Into::into)), 0);
/// ```
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<_> = arguments.into_iter().collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(usage) => return crate::harness::show_usage(&usage),
    };
    match cli.run(&arguments[1..]) {
        Ok(Exit::Passed) => 0,
        Ok(Exit::Failed) => 1,
        Ok(Exit::Incomplete) => 2,
        Err(error) => output::fail(&error),
    }
}
