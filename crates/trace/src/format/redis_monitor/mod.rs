//! The output of `redis-cli monitor`.

mod commands;
mod line;

use commands::{AT_MILLISECOND, AT_SECOND, Deadline, Effect, Keys, MILLISECONDS, SECONDS};
use line::Word;

use missmark_message::units::counted;

use super::evidence::mostly;
use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::oddities::Oddity;
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::quoted;
use crate::{Columns, Key, Op, Problem, Records, Request, Ttl, limits};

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
             key of a command is a read, a write, a delete or an order to expire, keyed by \
             database and name. A string write's size is its name's and value's bytes; other \
             sizes are unknown. Unknown commands are skipped, counted and named.",
    example: "OK\n1770112801.000412 [0 127.0.0.1:50112] \"set\" \"cart 7\" \"abc\" \"EX\" \"60\"\n\
              1770112801.000655 [0 127.0.0.1:50112] \"MGET\" \"cart 7\" \"cart 8\"\n",
    hints: &[],
    fit,
    reading: Reading::Parsed(|_| Ok(Plan::new(Monitor, Framing::LongLines, Columns::ALL).timed(6))),
};

/// Over a raw socket each line starts with `+`.
fn without_plus(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii_start();
    line.strip_prefix(b"+").unwrap_or(line)
}

fn fit(sample: &Sample<'_>) -> Fit {
    let mut lines: Vec<_> = sample.records().map(without_plus).filter(|it| *it != b"OK").collect();
    // One value can be longer than the sample.
    let cut_line = sample.bytes[sample.text().len()..].iter().copied().take_while(|&it| it != b'"');
    let closed = [cut_line.collect(), b"\"\"".to_vec()].concat();
    lines.extend((lines.is_empty() && !sample.whole).then_some(without_plus(&closed)));
    Fit::Certain.when(mostly(lines, |line| line::split(line, &mut Vec::new()).is_ok()))
}

struct Monitor;

impl Parser for Monitor {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Vec::new();
        walk_lines(block, out, |line, out| {
            let push = |out: &mut Records| {
                let (time, database) = line::split(without_plus(line), &mut words)?;
                Command { time, database, out }.push(words[0], &words[1..])
            };
            out.take_line(push, || match without_plus(line) {
                b"OK" => Some(Passed::Header),
                other => other.starts_with(b"#").then_some(Passed::Title),
            })
        })
    }
}

struct Command<'a> {
    time: u64,
    database: &'a [u8],
    out: &'a mut Records,
}

impl Command<'_> {
    #[inline(always)]
    fn push(&mut self, name: Word<'_>, arguments: &[Word<'_>]) -> Result<(), Problem> {
        let Some(effect) = commands::effect_of(name.escaped) else {
            self.out.pass_over(Passed::Skipped, 1);
            self.out.remark(UNKNOWN_COMMAND, 1, quoted(&name.escaped.to_ascii_uppercase()));
            return Ok(());
        };
        match (effect, arguments) {
            (Effect::Read(keys), _) => self.each(keys, arguments, Op::Read, Ttl::NONE),
            (Effect::Update(keys), _) => self.each(keys, arguments, Op::Write, Ttl::KEPT),
            (Effect::Delete, _) => self.each(Keys::All, arguments, Op::Delete, Ttl::NONE),
            (Effect::Store(sources), [key, rest @ ..]) => {
                self.each(sources, rest, Op::Read, Ttl::NONE)?;
                self.event(*key, Op::Write, UNKNOWN_SIZE, Ttl::NONE)
            }
            (Effect::Set, [key, value, options @ ..]) => {
                self.set(*key, *value, self.ttl_option(options).unwrap_or(Ttl::NONE))
            }
            (Effect::SetWithTtl(deadline), [key, ttl, value]) => {
                self.set(*key, *value, self.ttl(deadline, *ttl).unwrap_or(Ttl::NONE))
            }
            (Effect::SetMany, _) => {
                let pairs = arguments.as_chunks().0;
                pairs.iter().try_for_each(|&[key, value]| self.set(key, value, Ttl::NONE))
            }
            (Effect::Restore, [key, ttl, _, options @ ..]) => {
                let is_absolute = options.iter().any(|option| option.is("absttl"));
                let deadline = if is_absolute { AT_MILLISECOND } else { MILLISECONDS };
                let ttl = self.ttl(deadline, *ttl).filter(|_| !ttl.is("0"));
                self.event(*key, Op::Write, UNKNOWN_SIZE, ttl.unwrap_or(Ttl::NONE))
            }
            (Effect::GetAndExpire, [key, options @ ..]) => {
                self.event(*key, Op::Read, UNKNOWN_SIZE, Ttl::NONE)?;
                self.expire(*key, self.ttl_option(options))
            }
            (Effect::GetAndDelete, [key]) => {
                self.event(*key, Op::Read, UNKNOWN_SIZE, Ttl::NONE)?;
                self.event(*key, Op::Delete, 0, Ttl::NONE)
            }
            (Effect::Expire(deadline), [key, ttl, ..]) => {
                self.expire(*key, self.ttl(deadline, *ttl))
            }
            (Effect::Persist, [key]) => self.expire(*key, Some(Ttl::ENDLESS)),
            (Effect::Rename, [from, to]) => {
                self.event(*from, Op::Delete, 0, Ttl::NONE)?;
                self.event(*to, Op::Write, UNKNOWN_SIZE, Ttl::NONE)
            }
            (Effect::Nothing, _) => Ok(()),
            _ => Err(Problem::new(format!(
                "the command {} lacks an argument; the line may be cut short",
                quoted(name.escaped)
            ))),
        }
    }

    #[inline(always)]
    fn each(&mut self, keys: Keys, words: &[Word<'_>], op: Op, ttl: Ttl) -> Result<(), Problem> {
        let (first, count) = match keys {
            Keys::First => (0, 1),
            Keys::FirstTwo => (0, 2),
            Keys::All => (0, words.len()),
            Keys::AllButLast => (0, words.len().saturating_sub(1)),
            Keys::CountedAt(at) => {
                let count = words.get(at).and_then(|word| word.number()?.try_into().ok());
                (at + 1, count.unwrap_or(0))
            }
        };
        let mut keys = words.iter().skip(first).take(count);
        keys.try_for_each(|&key| self.event(key, op, UNKNOWN_SIZE, ttl))
    }

    fn set(&mut self, key: Word<'_>, value: Word<'_>, ttl: Ttl) -> Result<(), Problem> {
        self.event(key, Op::Write, key.len + value.len, ttl)
    }

    /// An end that has come already deletes the key.
    fn expire(&mut self, key: Word<'_>, ttl: Option<Ttl>) -> Result<(), Problem> {
        match ttl {
            Some(Ttl::SHORTEST) => self.event(key, Op::Delete, 0, Ttl::NONE),
            Some(ttl) => self.event(key, Op::Expire, 0, ttl),
            None => Ok(()),
        }
    }

    /// `None` for a word that is no number, which Redis refuses.
    fn ttl(&self, deadline: Deadline, word: Word<'_>) -> Option<Ttl> {
        let micros =
            u64::try_from(word.number()?.saturating_mul(deadline.micros_a_unit)).unwrap_or(0);
        let from_now =
            if deadline.is_unix_time { micros.saturating_sub(self.time) } else { micros };
        Some(Ttl::micros(from_now.max(Ttl::SHORTEST.0)))
    }

    fn ttl_option(&self, options: &[Word<'_>]) -> Option<Ttl> {
        const DEADLINES: [(&str, Deadline); 4] =
            [("ex", SECONDS), ("px", MILLISECONDS), ("exat", AT_SECOND), ("pxat", AT_MILLISECOND)];
        options.iter().enumerate().find_map(|(at, option)| {
            match DEADLINES.iter().find(|(name, _)| option.is(name)) {
                Some(&(_, deadline)) => self.ttl(deadline, *options.get(at + 1)?),
                None if option.is("keepttl") => Some(Ttl::KEPT),
                None => option.is("persist").then_some(Ttl::ENDLESS),
            }
        })
    }

    #[inline(always)]
    fn event(&mut self, name: Word<'_>, op: Op, size: u64, ttl: Ttl) -> Result<(), Problem> {
        if name.len >= limits::LINE_BYTES as u64 / 2 {
            return Err(Problem::new("a key is longer than the limit of 512 KiB"));
        }
        self.out.with_scratch(|key, out| {
            key.extend_from_slice(self.database);
            key.push(b':');
            name.unescape_into(key);
            let bare_size = (size == UNKNOWN_SIZE).then_some(name.len as u32);
            out.push(Request { key: Key::Text(key), size, time: self.time, op, ttl, bare_size })
        })
    }
}
