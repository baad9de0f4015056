//! One line of a log of memcached.

use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::{bad_field, decimal, find_near, hex, missing_field, whole};
use crate::{Key, Op, Problem, Records, Request, Ttl};

/// The values of a line that are used; empty where it has none.
#[derive(Clone, Copy, Default)]
pub struct Event<'a> {
    pub time: &'a [u8],
    pub gid: &'a [u8],
    pub kind: &'a [u8],
    pub key: &'a [u8],
    pub status: &'a [u8],
    command: &'a [u8],
    ttl: &'a [u8],
    pub connection: &'a [u8],
    pub size: &'a [u8],
}

impl<'a> Event<'a> {
    #[inline(always)]
    pub fn of(line: &'a [u8]) -> Self {
        let (mut event, mut rest) = (Self::default(), line);
        while !rest.is_empty() {
            match take_word(&mut rest) {
                [b't', b's', b'=', value @ ..] => event.time = value,
                [b'g', b'i', b'd', b'=', value @ ..] => event.gid = value,
                [b't', b'y', b'p', b'e', b'=', value @ ..] => event.kind = value,
                [b'k', b'e', b'y', b'=', value @ ..] => event.key = value,
                [b's', b't', b'a', b't', b'u', b's', b'=', value @ ..] => event.status = value,
                [b'c', b'm', b'd', b'=', value @ ..] => event.command = value,
                [b't', b't', b'l', b'=', value @ ..] => event.ttl = value,
                [b'c', b'f', b'd', b'=', value @ ..] => event.connection = value,
                [b's', b'i', b'z', b'e', b'=', value @ ..] => event.size = value,
                _ => {}
            }
        }
        event
    }

    /// The event's time in microseconds. The log does not pad them, so `1.5` is five of them after
    /// the second.
    pub fn micros(&self) -> Result<u64, Problem> {
        let mut parts = self.time.splitn(2, |&byte| byte == b'.').map(decimal);
        let (seconds, micros) = (parts.next().flatten(), parts.next().unwrap_or(Some(0)));
        let time = || seconds?.checked_mul(1_000_000)?.checked_add(micros?);
        time().ok_or_else(|| bad_field("ts", self.time, "seconds, a point and microseconds"))
    }

    pub fn adds_to_a_value(&self) -> bool {
        matches!(self.command, b"append" | b"prepend")
    }

    /// The TTL of a store. The server logs the seconds that are left, also where the client gave a
    /// date.
    pub fn ttl(&self) -> Result<Ttl, Problem> {
        Ok(match self.ttl {
            _ if self.adds_to_a_value() => Ttl::KEPT,
            [] => Ttl::NONE,
            seconds => match whole("ttl", seconds)? {
                // A store that has expired already has a negative TTL, printed without a sign.
                0x8000_0000.. => Ttl::SHORTEST,
                seconds => Ttl::seconds(seconds),
            },
        })
    }

    #[inline(always)]
    pub fn push(&self, out: &mut Records) -> Result<(), Problem> {
        let op = match (self.kind, self.status) {
            _ if self.time.is_empty() || self.gid.is_empty() => {
                return Err(missing_field("ts and gid"));
            }
            _ if !self.gid.iter().all(u8::is_ascii_digit) => {
                return Err(bad_field("gid", self.gid, "a whole number"));
            }
            (b"item_get" | b"item_store", []) => return Err(missing_field("status")),
            (b"item_get", _) => Op::Read,
            (b"item_store", b"stored") => Op::Write,
            (b"deleted", _) => Op::Delete,
            (b"item_store", _) => {
                out.pass_over(Passed::Skipped, 1);
                return Ok(());
            }
            _ => return Ok(()),
        };
        if self.key.is_empty() {
            return Err(missing_field("key"));
        }
        let wanted = out.shape.columns;
        let is_miss = op == Op::Read && self.status != b"found";
        let has_size = wanted.sizes && !self.size.is_empty() && !is_miss;
        let value = has_size.then(|| whole("size", self.size)).transpose()?;
        let time = if wanted.times { self.micros()? } else { 0 };
        let ttl = if wanted.ttls { self.ttl()? } else { Ttl::NONE };
        out.with_scratch(|key, out| {
            decode(self.key, key);
            let size = |value: u64| value.saturating_add(key.len() as u64).min(UNKNOWN_SIZE - 1);
            let size = value.map_or(UNKNOWN_SIZE, size);
            let bare_size = value.is_none().then_some(key.len() as u32);
            out.push(Request { key: Key::of_text(key), size, time, op, ttl, bare_size, makeup: 0 })
        })
    }
}

/// Takes the text up to the next space.
#[inline(always)]
pub fn take_word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let len = find_near(b' ', b' ', text).unwrap_or(text.len());
    let word = &text[..len];
    *text = text.get(len + 1..).unwrap_or_default();
    word
}

fn decode(mut encoded: &[u8], out: &mut Vec<u8>) {
    if !encoded.contains(&b'%') {
        return out.extend_from_slice(encoded);
    }
    while let [first, rest @ ..] = encoded {
        let digits =
            rest.get(..2).filter(|it| *first == b'%' && it.iter().all(u8::is_ascii_hexdigit));
        out.push(digits.and_then(|digits| hex("", digits).ok()).map_or(*first, |byte| byte as u8));
        encoded = &rest[digits.map_or(0, <[u8]>::len)..];
    }
}
