//! The arguments that `cargo test`, `cargo bench` and nextest pass to every target, as to libtest.

use lexopt::{Arg, Parser, ValueExt};

/// Those that only shape libtest's own running and printing.
const IDLE_FLAGS: [&str; 12] = [
    "nocapture",
    "no-capture",
    "show-output",
    "quiet",
    "verbose",
    "noplot",
    "fail-fast",
    "force-run-in-process",
    "exclude-should-panic",
    "report-time",
    "ensure-time",
    "shuffle",
];
const IDLE_OPTIONS: [&str; 4] = ["test-threads", "format", "logfile", "shuffle-seed"];

/// What the runner asks for. Each trace stands for one benchmark, and none is ignored.
#[derive(Default)]
pub struct Runner {
    pub lists: bool,
    pub benches: bool,
    pub tests: bool,
    /// Whether there was any argument but a filter.
    pub has_flags: bool,
    only_ignored: bool,
    is_exact: bool,
    pub filters: Vec<String>,
    skips: Vec<String>,
}

impl Runner {
    /// The name by which [`take`](Self::take) would know an option.
    pub fn name_of(argument: &Arg<'_>) -> Option<String> {
        let name = match *argument {
            Arg::Long(name) => name,
            Arg::Short('q') => "quiet",
            Arg::Short('v') => "verbose",
            Arg::Short('Z') => "-Z",
            _ => return None,
        };
        Some(name.to_owned())
    }

    /// Takes the option and its value, and says whether it is the runner's.
    pub fn take(&mut self, name: &str, parser: &mut Parser) -> Result<bool, lexopt::Error> {
        match name {
            "list" => self.lists = true,
            "bench" => self.benches = true,
            "test" => self.tests = true,
            "ignored" => self.only_ignored = true,
            "include-ignored" => self.only_ignored = false,
            "exact" => self.is_exact = true,
            "skip" => self.skips.push(parser.value()?.string()?),
            "color" => match parser.value()?.to_str() {
                Some("always") => anstream::ColorChoice::Always.write_global(),
                Some("never") => anstream::ColorChoice::Never.write_global(),
                _ => {}
            },
            _ if name == "-Z" || IDLE_OPTIONS.contains(&name) => drop(parser.value()?),
            _ if IDLE_FLAGS.contains(&name) => {}
            _ => return Ok(false),
        }
        self.has_flags = true;
        Ok(true)
    }

    pub fn selects(&self, name: &str) -> bool {
        let matches = |it: &String| if self.is_exact { name == it } else { name.contains(it) };
        !self.only_ignored
            && (self.filters.is_empty() || self.filters.iter().any(matches))
            && !self.skips.iter().any(matches)
    }
}
