//! What reaches a level, and its split into touches of single lines.

use missmark_trace::{Access, AccessKind};

/// What counts as one access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Counting {
    /// Each line that is covered. A modify is a load and then a store.
    #[default]
    Lines,
    /// All the lines together, and a modify too. If any misses, the whole access goes on.
    Cachegrind,
    /// Only the first line. A modify is a load and then a store.
    Cachelab,
}

/// The line becomes dirty.
pub const WRITE: u8 = 1;
/// Not an access: it only dirties the line, if that is held.
pub const WRITE_BACK: u8 = 2;
/// It belongs to the same access as the touch before it.
pub const CONTINUES: u8 = 4;
/// It is part of the warm-up.
pub const UNCOUNTED: u8 = 8;
/// The level has never been asked for this line. Set only when classifying.
pub const FIRST: u8 = 16;
/// A fully associative LRU cache of the level's size would miss. Likewise.
pub const TOO_FAR: u8 = 32;
/// Of an event only: a load and a store in one.
const MODIFY: u8 = 64;

/// One line being looked up.
#[derive(Clone, Copy, Default)]
pub struct Touch {
    pub line: u64,
    /// The place of its event in the level's input.
    pub event: u32,
    pub flags: u8,
}

/// A range of bytes that reaches a level.
#[derive(Clone, Copy)]
pub struct Event {
    pub first: u64,
    pub last: u64,
    /// The place of the program's access that caused it.
    pub origin: u32,
    pub flags: u8,
}

/// What a level can be fed: the program's own accesses, or the events of the level above.
pub trait Input: Copy + Sync {
    /// As an event, given its place in the input.
    fn event(self, at: usize) -> Event;

    fn is_fetch(self) -> bool;
}

impl Input for Access {
    #[inline(always)]
    fn event(self, at: usize) -> Event {
        let flags = match self.kind {
            AccessKind::Fetch | AccessKind::Load => 0,
            AccessKind::Store => WRITE,
            AccessKind::Modify => WRITE | MODIFY,
        };
        let last = self.address + u64::from(self.size - 1);
        Event { first: self.address, last, origin: at as u32, flags }
    }

    #[inline(always)]
    fn is_fetch(self) -> bool {
        self.kind == AccessKind::Fetch
    }
}

impl Input for Event {
    #[inline(always)]
    fn event(self, _: usize) -> Event {
        self
    }

    #[inline(always)]
    fn is_fetch(self) -> bool {
        false
    }
}

/// A list of touches that can be written past its end, so that it is filled without branches.
#[derive(Default)]
pub struct Touches {
    room: Vec<Touch>,
    len: usize,
}

impl Touches {
    pub fn as_slice(&self) -> &[Touch] {
        &self.room[..self.len]
    }

    pub fn as_mut_slice(&mut self) -> &mut [Touch] {
        &mut self.room[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    fn reserve(&mut self, more: usize) {
        if self.room.len() < self.len + more {
            self.room.resize(self.len + more, Touch::default());
        }
    }
}

/// How one level splits its input.
#[derive(Clone, Copy)]
pub struct Splitter {
    pub counting: Counting,
    pub line_bits: u32,
    /// Whether it takes the instruction fetches, or everything else.
    pub fetches: bool,
    /// The flags that a touch keeps of its event's.
    pub kept: u8,
}

impl Splitter {
    /// Appends the touches, each with `extra` flags. Returns how many accesses they make.
    pub fn split(self, input: &[impl Input], extra: u8, out: &mut Touches) -> u64 {
        let (start, mut not_accesses, mut at) = (out.len, 0, 0);
        loop {
            out.reserve(input.len() - at);
            let (room, mut len) = (&mut out.room[..], out.len);
            while let Some(&item) = input.get(at) {
                let (event, wanted) = (item.event(at), item.is_fetch() == self.fetches);
                let line = event.first >> self.line_bits;
                let special = (event.last >> self.line_bits ^ line)
                    | u64::from(event.flags & (MODIFY | WRITE_BACK));
                // One test, since `wanted` alone could not be predicted.
                if special * u64::from(wanted) != 0 {
                    break;
                }
                room[len] =
                    Touch { line, event: at as u32, flags: event.flags & self.kept | extra };
                (len, at) = (len + usize::from(wanted), at + 1);
            }
            out.len = len;
            let Some(&item) = input.get(at) else { return (len - start - not_accesses) as u64 };
            not_accesses += self.split_special(item.event(at), at as u32, extra, out);
            at += 1;
        }
    }

    /// Returns how many of the touches do not start an access.
    fn split_special(self, event: Event, at: u32, extra: u8, out: &mut Touches) -> usize {
        let (first, last) = (event.first >> self.line_bits, event.last >> self.line_bits);
        let mut push = |last: u64, flags: u8, later: u8| {
            let lines = (last - first) as usize + 1;
            out.reserve(lines);
            for line in first..=last {
                let flags = flags & self.kept | extra | if line == first { 0 } else { later };
                out.room[out.len] = Touch { line, event: at, flags };
                out.len += 1;
            }
            lines
        };
        if event.flags & WRITE_BACK != 0 {
            return push(last, WRITE_BACK, 0);
        }
        let last = match self.counting {
            Counting::Cachegrind => return push(last, event.flags, CONTINUES) - 1,
            Counting::Cachelab => first,
            Counting::Lines => last,
        };
        if event.flags & MODIFY != 0 {
            push(last, 0, 0);
        }
        push(last, event.flags, 0);
        0
    }
}
