//! The commands, one file each.

mod adversary;
mod bench;
mod bounds;
mod compare;
mod completions;
mod convert;
mod cpu;
mod demo;
mod explain;
mod formats;
mod generate;
mod head;
mod list_update;
mod man;
mod mrc;
mod policies;
mod record;
mod rent_or_buy;
mod report;
mod run;
mod stats;
mod verify;

use std::ffi::OsString;

use super::signals;
use crate::Error;
use clap::{Parser, Subcommand};

/// Whether a command's checks held.
pub enum Exit {
    Passed,
    Failed,
    /// Some traces failed, and the others have their results.
    Incomplete,
}

/// Replays a recorded trace through cache policies, and says how many misses each takes and how
/// far that is from the optimum.
#[derive(Parser)]
#[command(name = "missmark", version, max_term_width = 100, arg_required_else_help = true)]
#[command(after_help = "Start with `missmark demo`, then `missmark run YOUR_TRACE`.\n\
                        Exit status: 0 done, 1 a check failed, 2 bad usage or bad input.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Run(run::Run),
    Compare(compare::Compare),
    Explain(explain::Explain),
    Verify(verify::Verify),
    Bench(Box<bench::BenchCommand>),
    Mrc(mrc::Mrc),
    Stats(stats::StatsCommand),
    Head(head::HeadCommand),
    Report(report::Report),
    Record(record::Record),
    Cpu(cpu::Cpu),
    Bounds(bounds::BoundsCommand),
    Adversary(adversary::AdversaryCommand),
    ListUpdate(list_update::ListUpdateCommand),
    RentOrBuy(rent_or_buy::RentOrBuy),
    Convert(convert::Convert),
    Generate(generate::Generate),
    Policies(policies::Policies),
    Formats(formats::Formats),
    Completions(completions::Completions),
    Man(man::ManPage),
}

impl Cli {
    /// `arguments` are those that were parsed, after the program's name.
    pub fn run(self, arguments: &[OsString]) -> Result<Exit, Error> {
        let runs_a_program = match &self.command {
            Command::Cpu(cpu) => cpu.runs_a_program(),
            other => matches!(other, Command::Record(_)),
        };
        if !runs_a_program {
            signals::clean_up_on_termination();
        }
        match self.command {
            Command::Verify(command) => return command.run(),
            Command::Bench(command) => return command.run(arguments),
            Command::Cpu(command) => return command.run(),
            Command::Bounds(command) => return command.run(),
            Command::ListUpdate(command) => return command.run(),
            Command::Run(command) => return command.run(),
            Command::Mrc(command) => return command.run(),
            Command::Stats(command) => return command.run(),
            Command::Report(command) => return command.run(arguments),
            Command::Compare(command) => return command.run(),
            Command::Explain(command) => command.run(),
            Command::Adversary(command) => command.run(),
            Command::RentOrBuy(command) => command.run(),
            Command::Record(command) => command.run(),
            Command::Demo(command) => command.run(),
            Command::Head(command) => command.run(),
            Command::Convert(command) => command.run(),
            Command::Generate(command) => command.run(),
            Command::Policies(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
            Command::Formats(command) => command.run(),
        }
        .map(|()| Exit::Passed)
    }
}
