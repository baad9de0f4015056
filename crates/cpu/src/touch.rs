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

/// A flag of a touch, as are those below: the line becomes dirty.
pub const WRITE: u8 = 1;
/// The touch is a write-back and not an access: it only dirties the line, if that is held.
pub const WRITE_BACK: u8 = 2;
/// The touch belongs to the same access as the one before it.
pub const CONTINUES: u8 = 4;
/// The touch is part of the warm-up.
pub const UNCOUNTED: u8 = 8;
/// The level has never been asked for this line. Set only when classifying.
pub const COMPULSORY: u8 = 16;
/// A fully associative LRU cache of the level's size would miss. Set only when classifying.
pub const CAPACITY: u8 = 32;
/// A flag of a [`LevelRequest`] only: it is a load and a store in one.
const MODIFY: u8 = 64;

/// The first and the last byte of a range.
pub type Bytes = (u64, u64);

/// Those of a line of `1 << bits` bytes.
pub fn bytes_of(line: u64, bits: u32) -> Bytes {
    (line << bits, line << bits | !(u64::MAX << bits))
}

/// One line being looked up.
#[derive(Clone, Copy, Default)]
pub struct Touch {
    pub line: u64,
    /// The index of its request in the level's input.
    pub request: u32,
    /// That of the accessing instruction. Set only where a policy asks for it.
    pub signature: u16,
    pub flags: u8,
}

/// The instructions that made a program's accesses. Each slice is empty, or has one for each access.
#[derive(Clone, Copy)]
pub struct Origins<'a> {
    pub signatures: &'a [u16],
    pub sites: &'a [u32],
}

impl Origins<'_> {
    /// Those of the accesses from `start` on.
    pub fn after(self, start: usize) -> Self {
        let signatures = self.signatures.get(start..).unwrap_or_default();
        Self { signatures, sites: self.sites.get(start..).unwrap_or_default() }
    }
}

/// An access or a write-back that reaches a level, for the bytes from `first` to `last`.
#[derive(Clone, Copy)]
pub struct LevelRequest {
    pub first: u64,
    pub last: u64,
    /// The index of the program's access that caused it, by which two streams are merged.
    pub origin: u32,
    pub flags: u8,
}

/// What a level can be fed: the program's own accesses, or the requests of the level above.
pub trait LevelInput: Copy + Sync {
    /// This item as a request, given its index in the input.
    fn request(self, at: usize) -> LevelRequest;
}

impl LevelInput for Access {
    #[inline(always)]
    fn request(self, at: usize) -> LevelRequest {
        let flags = match self.kind {
            AccessKind::Fetch | AccessKind::Load => 0,
            AccessKind::Store => WRITE,
            AccessKind::Modify => WRITE | MODIFY,
        };
        let last = self.address + u64::from(self.size - 1);
        LevelRequest { first: self.address, last, origin: at as u32, flags }
    }
}

impl LevelInput for LevelRequest {
    #[inline(always)]
    fn request(self, _: usize) -> LevelRequest {
        self
    }
}

/// How one level splits its input.
pub struct Splitter {
    pub counting: Counting,
    pub line_bits: u32,
    /// The flags that a touch takes over from its request.
    pub kept: u8,
    /// Scratch for the usual requests, which lie within one line. The loop fills it by index, which
    /// is cheaper than pushing onto a `Vec`.
    pub single_line: Vec<Touch>,
}

impl Splitter {
    /// Appends the touches of the items at `indices`, each with `extra` flags. Returns how many
    /// accesses they make.
    pub fn split(
        &mut self,
        input: &[impl LevelInput],
        mut indices: impl Iterator<Item = usize>,
        extra: u8,
        out: &mut Vec<Touch>,
    ) -> u64 {
        let (start, mut not_accesses) = (out.len(), 0);
        let (line_bits, kept) = (self.line_bits, self.kept);
        if self.single_line.len() < input.len() {
            self.single_line.resize(input.len(), Touch::default());
        }
        loop {
            let single_line = &mut self.single_line[..];
            let (mut count, mut special) = (0, None);
            for at in indices.by_ref() {
                let request = input[at].request(at);
                if (request.first ^ request.last) >> line_bits != 0 || request.flags & MODIFY != 0 {
                    special = Some(at);
                    break;
                }
                let (line, flags) = (request.first >> line_bits, request.flags & kept | extra);
                single_line[count] = Touch { line, request: at as u32, signature: 0, flags };
                count += 1;
                not_accesses += usize::from(request.flags & WRITE_BACK != 0);
            }
            out.extend_from_slice(&single_line[..count]);
            let Some(at) = special else { break };
            not_accesses += self.split_special(input[at].request(at), at as u32, extra, out);
        }
        (out.len() - start - not_accesses) as u64
    }

    /// Splits a modify, or a request that covers several lines. Returns how many of its touches do
    /// not start an access.
    #[inline(never)]
    fn split_special(
        &self,
        request: LevelRequest,
        at: u32,
        extra: u8,
        out: &mut Vec<Touch>,
    ) -> usize {
        let (first, last) = (request.first >> self.line_bits, request.last >> self.line_bits);
        let mut push = |last: u64, flags: u8, later: u8| {
            let flags = flags & self.kept | extra;
            out.push(Touch { line: first, request: at, signature: 0, flags });
            out.extend((first..last).map(|before| Touch {
                line: before + 1,
                request: at,
                signature: 0,
                flags: flags | later,
            }));
            (last - first) as usize + 1
        };
        if request.flags & WRITE_BACK != 0 {
            return push(last, WRITE_BACK, 0);
        }
        let last = match self.counting {
            Counting::Cachegrind => return push(last, request.flags, CONTINUES) - 1,
            Counting::Cachelab => first,
            Counting::Lines => last,
        };
        if request.flags & MODIFY != 0 {
            push(last, 0, 0);
        }
        push(last, request.flags, 0);
        0
    }
}
