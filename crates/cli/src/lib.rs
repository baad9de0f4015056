//! missmark's commands, tables and reports. Internal: the command line is a stable interface, and
//! this crate's Rust API is not.

mod args;
mod commands;
pub mod embedded;
mod output;
mod progress;
mod read_args;
mod report;
mod signals;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::Parser;
use missmark_harness::Error;

use commands::{Cli, Exit};

/// Runs a command line, and returns its exit status: 0 done, 1 a check failed, 2 bad usage or input.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<_> = arguments.into_iter().collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    match cli.run(&arguments[1..]) {
        Ok(Exit::Passed) => 0,
        Ok(Exit::Failed) => 1,
        Err(Error::Trace(error)) if error.problem.io == Some(io::ErrorKind::BrokenPipe) => 0,
        Err(error) => {
            let style = output::style::BAD;
            let _ = writeln!(anstream::stderr(), "{style}error:{style:#} {error}");
            2
        }
    }
}
