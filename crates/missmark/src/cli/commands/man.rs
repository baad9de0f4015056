use std::io;

use clap::{Args, CommandFactory};
use clap_mangen::Man;
use missmark_trace::Problem;

use super::Cli;
use crate::Error;
use crate::cli::output;

/// Print the man page, with every command and option
#[derive(Args)]
#[command(after_help = "Examples: missmark man | man -l -\n          \
    missmark man > ~/.local/share/man/man1/missmark.1")]
pub struct ManPage;

impl ManPage {
    pub fn run(self) -> Result<(), Error> {
        output::print(&page().map_err(|error| Problem::io("make it", &error).of("the man page"))?)
    }
}

/// One page: the commands in a list, and then a section for each.
fn page() -> io::Result<String> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let (overview, mut text) = (Man::new(cli.clone()), Vec::new());
    overview.render_title(&mut text)?;
    overview.render_name_section(&mut text)?;
    overview.render_synopsis_section(&mut text)?;
    overview.render_extra_section(&mut text)?;
    let mut page = String::from_utf8_lossy(&text).replace(".SH EXTRA", ".SH DESCRIPTION");
    for command in cli.get_subcommands() {
        let (man, mut text) = (Man::new(command.clone()), Vec::new());
        man.render_description_section(&mut text)?;
        man.render_synopsis_section(&mut text)?;
        man.render_options_section(&mut text)?;
        if command.get_after_help().is_some() {
            man.render_extra_section(&mut text)?;
        }
        let title = format!(".SH \"MISSMARK {}\"", command.get_name().to_uppercase());
        let text = String::from_utf8_lossy(&text).replace(".SH EXTRA", ".SH NOTES");
        page += &text.replace(".SH ", ".SS ").replacen(".SS DESCRIPTION", &title, 1);
    }
    Ok(page)
}
