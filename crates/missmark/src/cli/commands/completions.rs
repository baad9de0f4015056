use super::Cli;
use crate::Error;
use crate::cli::output;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

/// Print a shell's completions for missmark
#[derive(Args)]
#[command(
    after_help = "Examples: missmark completions bash > ~/.local/share/bash-completion/completions/missmark\n          \
    missmark completions fish > ~/.config/fish/completions/missmark.fish"
)]
pub struct Completions {
    /// The shell
    #[arg(value_enum, ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<(), Error> {
        // Into memory first, as the generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "missmark", &mut script);
        output::print(&String::from_utf8_lossy(&script))
    }
}
