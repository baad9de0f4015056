//! The arguments that `cargo test`, `cargo bench` and nextest pass to every target, as to libtest.

use clap::{ArgAction, Args};

/// Each trace stands for one benchmark, and none is ignored.
#[derive(Args)]
pub struct Runner {
    #[arg(long, hide = true)]
    pub list: bool,
    #[arg(long, hide = true)]
    pub bench: bool,
    #[arg(long, hide = true)]
    pub test: bool,
    #[arg(long, hide = true, overrides_with = "include_ignored")]
    ignored: bool,
    #[arg(long, hide = true)]
    include_ignored: bool,
    #[arg(long, hide = true)]
    exact: bool,
    #[arg(long, hide = true)]
    skip: Vec<String>,
    #[arg(long, hide = true)]
    pub color: Option<String>,
    // These two take all that only shapes libtest's own running and printing.
    #[arg(long, short, short_alias = 'v', hide = true, action = ArgAction::Count, aliases = [
        "nocapture", "no-capture", "show-output", "verbose", "noplot", "fail-fast", "shuffle",
        "force-run-in-process", "exclude-should-panic", "report-time", "ensure-time",
    ])]
    quiet: u8,
    #[arg(long, short = 'Z', hide = true, aliases = ["test-threads", "logfile", "shuffle-seed"])]
    format: Vec<String>,
}

impl Runner {
    pub fn selects(&self, filters: &[String], name: &str) -> bool {
        let matches = |it: &String| if self.exact { name == it } else { name.contains(it) };
        !self.ignored
            && (filters.is_empty() || filters.iter().any(matches))
            && !self.skip.iter().any(matches)
    }
}
