//! The traces of a command that takes many: files, folders and lists.

use std::path::{Path, PathBuf};

use clap::{Args, Parser};
use missmark_message::printable;
use missmark_replay::refusal;
use missmark_trace::{Place, Problem};

use super::args::{ReadArgs, ResourceArgs};
use super::commands::Exit;
use super::{output, read_args};
use crate::render::style::BAD;
use crate::{Error, Folder, Resources, Trace};

#[derive(Args)]
pub struct TraceArgs {
    /// Trace files, compressed or not, or folders of them; - is standard input
    #[arg(required_unless_present = "list", value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// A file that names a trace on each line, perhaps with reading options of its own after it
    #[arg(long, value_name = "FILE")]
    list: Vec<PathBuf>,
    /// Go on past a trace that fails, name it, and exit with 2 at the end
    #[arg(long)]
    pub keep_going: bool,
}

/// What can follow a path in a list.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct ListedOptions {
    #[command(flatten)]
    read: ReadArgs,
}

/// The results of the traces that had any, and the errors of the rest.
pub struct Results<T> {
    pub done: Vec<T>,
    pub failures: Vec<Error>,
}

/// Tells each failure, after the results.
pub fn conclude(failures: &[Error], done: usize) -> Exit {
    failures.iter().for_each(|error| output::tell(&format!("{BAD}error:{BAD:#}"), error.message()));
    if failures.is_empty() {
        return Exit::Passed;
    }
    output::note(&format!("{} of {} traces failed", failures.len(), failures.len() + done));
    Exit::Incomplete
}

impl<T> Results<T> {
    pub fn conclude(&self) -> Exit {
        conclude(&self.failures, self.done.len())
    }
}

/// Does `work` on the traces, side by side.
pub fn each<T: Send + Sync>(
    traces: &[Trace],
    resources: &ResourceArgs,
    keep_going: bool,
    work: impl Fn(&Trace, &Resources) -> Result<T, Error> + Sync,
) -> Result<Results<T>, Error> {
    let mut results = Results { done: Vec::new(), failures: Vec::new() };
    for result in Trace::each(traces, &resources.resources(), keep_going, work)? {
        result.map_or_else(|error| results.failures.push(error), |done| results.done.push(done));
    }
    Ok(results)
}

/// The file itself, or the traces in a folder.
fn files_at(path: &Path, quiet: bool) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let Folder { traces, others } = Folder::read(path)?;
    if !quiet && !others.is_empty() {
        let names: Vec<_> =
            others.iter().map(|it| printable(it.as_os_str().as_encoded_bytes())).collect();
        output::note(&format!("not taken for traces: {}", names.join(", ")));
    }
    Ok(traces)
}

impl TraceArgs {
    pub fn traces(&self, read: &ReadArgs, quiet: bool) -> Result<Vec<Trace>, Error> {
        let files = self.traces.iter().map(|path| files_at(path, quiet));
        let mut traces = read.traces(&files.collect::<Result<Vec<_>, _>>()?.concat());
        for list in &self.list {
            if read.joins_files() {
                return Err(refusal!(
                    Conflict,
                    "each line of a --list is a trace of its own, so it takes no {CONCAT}"
                ));
            }
            traces.extend(listed(list, read, quiet)?);
        }
        Ok(traces)
    }
}

/// A list as text, however an editor saved it.
fn text_of(bytes: Vec<u8>) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&bytes.as_chunks().0.iter().map(|&it| unit(it)).collect::<Vec<_>>()).ok()
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes).ok(),
    };
    text.map(|text| text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn listed(list: &Path, read: &ReadArgs, quiet: bool) -> Result<Vec<Trace>, Error> {
    let (name, mut traces) = (list.to_string_lossy(), Vec::new());
    let bytes =
        std::fs::read(list).map_err(|error| Problem::io("read the list", &error).of(&name))?;
    let text = text_of(bytes)
        .ok_or_else(|| Problem::new("a list of traces must be UTF-8 or UTF-16 text").of(&name))?;
    for (number, line) in (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, it)| !it.is_empty() && !it.starts_with('#'))
    {
        let at_line = |cause: String| {
            Problem { place: Some(Place::Line(number)), ..Problem::new(cause) }.of(&name)
        };
        let (path, own) = parse_line(line).map_err(at_line)?;
        let path = list.parent().unwrap_or(Path::new("")).join(path);
        let files = files_at(&path, quiet)?;
        traces.extend(files.iter().map(|file| own.apply(read.apply(read_args::open(file)))));
    }
    if traces.is_empty() {
        return Err(Problem::new("this list names no trace").of(&name).into());
    }
    Ok(traces)
}

/// A path is in quotes, or runs up to the first option, so that it may have spaces.
fn parse_line(line: &str) -> Result<(&str, ReadArgs), String> {
    let quoted =
        ['"', '\''].into_iter().find_map(|quote| line.strip_prefix(quote)?.split_once(quote));
    let first_option = || {
        line.match_indices("--")
            .map(|it| it.0)
            .find(|&at| line[..at].ends_with(char::is_whitespace))
    };
    let (path, options) =
        quoted.unwrap_or_else(|| line.split_at(first_option().unwrap_or(line.len())));
    let words = shlex::split(options).ok_or("a quote is not closed")?;
    let ListedOptions { read } = ListedOptions::try_parse_from(words).map_err(|error| {
        let text = error.to_string();
        let cause = printable(
            text.lines().next().unwrap_or_default().trim_start_matches("error: ").as_bytes(),
        );
        format!("{cause}; a path can be followed only by the options for reading a trace")
    })?;
    if read.joins_files() {
        return Err("a line is one trace, so it takes no --concat".to_owned());
    }
    Ok((path.trim_end(), read))
}
