//! The output of `redis-cli monitor`.

mod collection;
mod commands;
mod edits;
mod keyspace;
mod line;
mod server;
mod steps;
mod values;

use std::sync::Arc;

use missmark_message::units::counted;
use server::Server;
use steps::{Command, Draft};

use super::evidence::mostly;
use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::oddities::Oddity;
use crate::resolver::Resolver;
use crate::tally::Passed;
use crate::text::quoted;
use crate::{Columns, Preload, Problem, Records, SharedFacts};

/// Recognition overlooks this many of the client's notices.
const FEW_NOTICES: usize = 8;

const NOTICE: Oddity = Oddity {
    name: "client's notice",
    warning: |count, lines| format!("{} of the client skipped: {lines}", counted(count, "notice")),
};
const UNKNOWN_COMMAND: Oddity = Oddity {
    name: "unknown command",
    warning: |count, names| {
        format!("{} skipped and not replayed: {names}", counted(count, "command"))
    },
};

pub const FORMAT: Format = Format {
    name: "redis-monitor",
    summary: "the output of redis-cli monitor",
    layout: "A time, the database and client in brackets, and a command's words in quotes. Each \
             key of a command is a read, a write, a delete or a change of TTL, keyed by \
             database and name. A write's size is the bytes of its name and of its value or \
             members. A collection that becomes empty is deleted. Conditions such as NX are tested against the keys that the log has \
             written. Unknown commands and the client's notices are skipped, counted and named.",
    example: "OK\n1770112801.000412 [0 127.0.0.1:50112] \"set\" \"cart 7\" \"abc\" \"EX\" \"60\"\n\
              1770112801.000655 [0 127.0.0.1:50112] \"MGET\" \"cart 7\" \"cart 8\"\n",
    hints: &[],
    fit,
    reading: Reading::Parsed(|sample| {
        let monitor = Monitor {
            preload: sample.options.preload.clone(),
            server: sample.options.server.clone(),
        };
        Ok(Plan::new(monitor, Framing::LongLines, Columns::SERVER).timed(6))
    }),
};

/// The line without the `+` that starts it over a raw socket.
fn without_plus(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii_start();
    line.strip_prefix(b"+").unwrap_or(line)
}

/// Whether a line is in words, as those that a client or its shell prints are, and holds no part of
/// a command.
fn is_notice(line: &[u8]) -> bool {
    let holds = |part: &[u8]| memchr::memmem::find(line, part).is_some();
    line.first().is_some_and(|first| first.is_ascii_alphabetic() || b"(^-".contains(first))
        && !(holds(b"] \"") || holds(b"\" \""))
}

fn fit(sample: &Sample<'_>) -> Fit {
    let mut lines: Vec<_> = sample.records().map(without_plus).filter(|it| *it != b"OK").collect();
    lines.extract_if(.., |line| is_notice(line)).take(FEW_NOTICES).for_each(drop);
    // One value can be longer than the sample.
    let cut_line = sample.bytes[sample.text().len()..].iter().copied().take_while(|&it| it != b'"');
    let closed = [cut_line.collect(), b"\"\"".to_vec()].concat();
    lines.extend((lines.is_empty() && !sample.whole).then_some(without_plus(&closed)));
    Fit::Certain.when(mostly(lines, |line| line::split(line, &mut Vec::new()).is_ok()))
}

struct Monitor {
    preload: Option<Arc<Preload>>,
    server: Option<SharedFacts>,
}

impl Parser for Monitor {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (mut words, mut draft) = (Vec::new(), Draft::default());
        let outcome = walk_lines(block, out, |line, out| {
            let line = without_plus(line);
            let push = |out: &mut Records| {
                let (time, database, client) = match line::split(line, &mut words) {
                    Err(_) if line != b"OK" && is_notice(line) => return skip(NOTICE, line, out),
                    split => split?,
                };
                match commands::effect_of(words[0].escaped) {
                    Some(it) => {
                        Command { time, database, client, draft: &mut draft, out }.push(it, &words)
                    }
                    None => skip(UNKNOWN_COMMAND, &words[0].escaped.to_ascii_uppercase(), out),
                }
            };
            out.take_line(push, || match line {
                b"OK" => Some(Passed::Header),
                other => other.starts_with(b"#").then_some(Passed::Title),
            })
        });
        out.draft = Some(Box::new(draft));
        outcome
    }

    fn resolver(&self) -> Option<Box<dyn Resolver>> {
        Some(Box::new(Server::new(
            self.server.as_ref().map(SharedFacts::get),
            self.preload.clone(),
        )))
    }
}

#[cold]
fn skip(oddity: Oddity, example: &[u8], out: &mut Records) -> Result<(), Problem> {
    out.pass_over(Passed::Skipped, 1);
    out.remark(oddity, 1, quoted(example));
    Ok(())
}
