//! One line of the monitor: a time, a database, and a command's quoted words.

use memchr::memchr;

use crate::Problem;
use crate::text::{bad_field, decimal, find_near, hex, missing_field, scaled};

/// A word between its quotes, still escaped.
#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub escaped: &'a [u8],
    /// The word's length once the escapes are undone.
    pub len: u64,
}

impl Word<'_> {
    pub fn is(self, name: &str) -> bool {
        self.escaped.eq_ignore_ascii_case(name.as_bytes())
    }

    pub fn number(self) -> Option<i64> {
        str::from_utf8(self.escaped).ok()?.parse().ok()
    }

    #[inline(always)]
    pub fn unescape_into(self, out: &mut Vec<u8>) {
        let mut rest = self.escaped;
        if rest.len() as u64 == self.len {
            return out.extend_from_slice(rest);
        }
        while let Some(at) = memchr(b'\\', rest) {
            out.extend_from_slice(&rest[..at]);
            let (byte, len) = escape(&rest[at..]);
            out.push(byte);
            rest = &rest[at + len..];
        }
        out.extend_from_slice(rest);
    }
}

/// The byte that the escape at the start of `text` stands for, and the escape's length.
#[inline(always)]
fn escape(text: &[u8]) -> (u8, usize) {
    match text[1..] {
        [b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
            (hex("", &[high, low]).unwrap_or(0) as u8, 4)
        }
        [b'n', ..] => (b'\n', 2),
        [b'r', ..] => (b'\r', 2),
        [b't', ..] => (b'\t', 2),
        [b'a', ..] => (7, 2),
        [b'b', ..] => (8, 2),
        [other, ..] => (other, 2),
        [] => (b'\\', 1),
    }
}

/// The time in microseconds, and the rest of the line.
#[inline(always)]
fn time_of(line: &[u8]) -> Result<(u64, &[u8]), Problem> {
    // For three centuries, the server writes ten digits and six decimals.
    if let Some((time @ [.., b'.', _, _, _, _, _, _], rest @ [b' ', ..])) =
        line.split_at_checked(17)
        && let (Some(seconds), Some(micros)) = (decimal(&time[..10]), decimal(&time[11..]))
    {
        return Ok((seconds * 1_000_000 + micros, rest));
    }
    let (time, rest) = line.split_at(memchr(b' ', line).ok_or_else(|| missing_field("client"))?);
    Ok((scaled("time", time, 6)?, rest))
}

/// Returns the time in microseconds, the database and the client, and fills `words`, which is never left
/// empty.
#[inline(always)]
pub fn split<'a>(
    line: &'a [u8],
    words: &mut Vec<Word<'a>>,
) -> Result<(u64, &'a [u8], &'a [u8]), Problem> {
    let (time, rest) = time_of(line)?;
    let (client, mut rest) =
        rest.split_at(find_near(b'"', b'"', rest).ok_or_else(|| missing_field("command"))?);
    let database = match client {
        [b' ', b'[', inside @ .., b']', b' '] => inside.split(|&byte| byte == b' ').next(),
        _ => None,
    };
    let database = database.filter(|database| decimal(database).is_some());
    let database = database
        .ok_or_else(|| bad_field("the client", client.trim_ascii(), "[database address]"))?;
    words.clear();
    while let Some(inside) = rest.strip_prefix(b"\"") {
        let (mut end, mut saved) = (0, 0);
        loop {
            end += find_near(b'"', b'\\', &inside[end..])
                .ok_or_else(|| missing_field("closing quote"))?;
            if inside[end] == b'"' {
                break;
            }
            let len = escape(&inside[end..]).1;
            (end, saved) = (end + len, saved + len - 1);
        }
        words.push(Word { escaped: &inside[..end], len: (end - saved) as u64 });
        rest = inside[end + 1..].trim_ascii_start();
    }
    if rest.is_empty() {
        Ok((time, database, client))
    } else {
        Err(bad_field("a word", rest, "quotes around it"))
    }
}
