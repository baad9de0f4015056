//! The true order of the lines in a log of memcached.
//!
//! The server empties its threads' buffers in turn, so only `gid` tells which event came first.
//! A block takes, from the bytes after it, the lines that belong before its last event, and the
//! blocks that hold those lines leave them out:
//!
//! ```text
//! in the file   1 2 5 6 | 3 4 7 8
//! as parsed     1 2 3 4 5 6 | 7 8
//! ```

use super::LINES_TO_A_STORE;
use super::event::{Event, take_word};
use crate::text::{BYTE_ORDER_MARK, decimal, lines};

/// How far after a block its lines are looked for: the full buffers of a dozen threads.
pub const REACH: usize = 1 << 20;

/// A line that a block is to parse, or one that it only looks at.
pub struct Line<'a> {
    pub text: &'a [u8],
    /// The line's number from the start of the block, counting from 1.
    pub number: u64,
    /// The line's place in the true order: the captures begun since the block's start, and its `gid`.
    /// `None` if another block parses it.
    pub rank: Option<(u32, u64)>,
    /// Whether the line was out of reach of the block in which it belongs.
    pub is_late: bool,
}

/// How far the log has come where a block starts.
#[derive(Clone, Default)]
pub struct Progress {
    gids: Gids,
    /// The lowest `gid` that the block before has looked ahead for.
    floor: u64,
    last_event: Vec<u8>,
}

/// The values of `gid` that a capture has had.
#[derive(Clone, Copy, Default)]
struct Gids {
    lowest: u64,
    highest: u64,
    count: u64,
}

impl Gids {
    #[inline(always)]
    fn add(&mut self, gid: u64) {
        self.lowest = if self.count == 0 { gid } else { self.lowest.min(gid) };
        (self.highest, self.count) = (self.highest.max(gid), self.count + 1);
    }

    /// How many values between the lowest and the highest have not come.
    fn missing(self) -> u64 {
        (self.highest - self.lowest).saturating_sub(self.count.saturating_sub(1))
    }
}

impl Progress {
    pub fn after(&self, block: &[u8]) -> Self {
        let mut cursor = self.cursor();
        for (text, _) in trimmed_lines(block) {
            cursor.take(text);
        }
        Self {
            gids: cursor.gids,
            floor: self.floor_at(&cursor),
            last_event: cursor.last_event.to_vec(),
        }
    }

    /// The lines of a block and of the `ahead` that follows it, in the file's order, and how many
    /// are the block's.
    pub fn lines<'a>(&'a self, block: &'a [u8], ahead: &'a [u8]) -> (Vec<Line<'a>>, u64) {
        let (mut cursor, mut found) = (self.cursor(), Vec::with_capacity(REACH / 40));
        // An event before the block's start was taken by an earlier block, if it was within reach.
        let mut add = |text, end: usize, rank: (u32, u64), is_wanted: bool| {
            let is_late = rank < (0, self.gids.highest);
            let was_taken = is_late && end < REACH && rank.1 >= self.floor;
            let rank = (is_wanted && !was_taken).then_some(rank);
            found.push(Line { text, number: found.len() as u64 + 1, rank, is_late });
        };
        let mut count = 0;
        for (text, end) in trimmed_lines(block) {
            add(text, end, cursor.take(text), true);
            count += 1;
        }
        let floor = self.floor_at(&cursor);
        let own = (cursor.capture, floor)..(cursor.capture, cursor.gids.highest);
        let missing = if floor == 0 { u64::MAX } else { cursor.gids.missing() };
        let (mut missing, mut further) = (missing, LINES_TO_A_STORE);
        for (text, end) in trimmed_lines(ahead).take_while(|&(_, end)| end < REACH) {
            let rank = cursor.take(text);
            add(text, block.len() + end, rank, own.contains(&rank));
            (missing, further) = match own.contains(&rank) {
                true => (missing.saturating_sub(1), LINES_TO_A_STORE),
                false => (missing, further.saturating_sub(1)),
            };
            if (missing, further) == (0, 0) {
                break;
            }
        }
        (found, count)
    }

    /// The floor to look ahead from at the block's end. In the block that starts a capture, the
    /// first event may still be to come.
    fn floor_at(&self, block_end: &Cursor<'_>) -> u64 {
        if self.gids.count == 0 || block_end.capture > 0 { 0 } else { block_end.gids.lowest }
    }

    fn cursor(&self) -> Cursor<'_> {
        let (gids, last_event) = (self.gids, &self.last_event[..]);
        Cursor { capture: 0, gids, last_gid: gid_of(last_event).unwrap_or(0), last_event }
    }
}

struct Cursor<'a> {
    capture: u32,
    gids: Gids,
    last_gid: u64,
    last_event: &'a [u8],
}

impl<'a> Cursor<'a> {
    /// The rank of the next line. One that is no event comes after all that are above it.
    #[inline(always)]
    fn take(&mut self, line: &'a [u8]) -> (u32, u64) {
        let gid = gid_of(line);
        let is_fall = gid.is_some_and(|gid| gid <= self.last_gid);
        if line == b"OK" || (is_fall && is_restart(self.last_event, line)) {
            (self.capture, self.gids) = (self.capture + 1, Gids::default());
        }
        if let Some(gid) = gid {
            self.gids.add(gid);
            (self.last_gid, self.last_event) = (gid, line);
        }
        (self.capture, gid.unwrap_or(self.gids.highest))
    }
}

/// Whether `gid` fell from one line to the next because the server counts from 1 again. A line
/// that only waited in a buffer is of another connection, and no younger, give or take a pause.
#[inline(never)]
fn is_restart(before: &[u8], after: &[u8]) -> bool {
    let (before, after) = (Event::of(before), Event::of(after));
    let is_same = !after.connection.is_empty() && before.connection == after.connection;
    let pause = if is_same { 0 } else { 1_000_000 };
    matches!((before.micros(), after.micros()), (Ok(old), Ok(new)) if new.saturating_sub(old) > pause)
}

#[inline(always)]
fn gid_of(line: &[u8]) -> Option<u64> {
    // The server writes it second, so the rest of the line need not be split.
    let mut rest = line;
    take_word(&mut rest);
    decimal(take_word(&mut rest).strip_prefix(b"gid=").unwrap_or_else(|| Event::of(line).gid))
}

/// Each line, and where it ended before it was trimmed.
fn trimmed_lines(text: &[u8]) -> impl Iterator<Item = (&[u8], usize)> {
    lines(text).map(move |line| {
        let end = line.as_ptr().addr() - text.as_ptr().addr() + line.len();
        (line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii(), end)
    })
}
