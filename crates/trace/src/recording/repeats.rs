//! Accesses that a first-level cache need only count: those for the line that its set used last.
//! They hit, and move nothing. Four fetches in five are such, even within one superblock.

use crate::AccessKind;

/// Which accesses of one kind may be left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Repeats {
    /// None.
    #[default]
    Kept,
    /// Those that repeat their set's latest line, in a cache of this shape.
    InSets {
        /// The line has 2 to the power of this many bytes.
        line_bits: u32,
        /// A power of two.
        sets: usize,
    },
    /// All, as no cache takes them.
    All,
}

/// For each set, twice its latest line, and 1 more if that is known to be dirty.
pub struct LatestLines {
    lines: Vec<u64>,
    line_bits: u32,
}

const NO_LINE: u64 = u64::MAX;

impl LatestLines {
    pub fn new(repeats: Repeats) -> Self {
        match repeats {
            Repeats::InSets { line_bits: line_bits @ 2.., sets } => {
                Self { lines: vec![NO_LINE; sets], line_bits }
            }
            _ => Self { lines: Vec::new(), line_bits: 0 },
        }
    }

    /// Notes an access from `first` to `last`, and says whether it is a repeat.
    #[inline(always)]
    pub fn is_repeat(&mut self, first: u64, last: u64, kind: AccessKind) -> bool {
        let (line, last) = (first >> self.line_bits, last >> self.line_bits);
        let mask = self.lines.len().wrapping_sub(1);
        let Some(latest) = self.lines.get_mut(line as usize & mask) else { return false };
        let dirties = u64::from(matches!(kind, AccessKind::Store | AccessKind::Modify));
        if line != last {
            (line..=last).for_each(|line| self.lines[line as usize & mask] = 2 * line + dirties);
            return false;
        }
        if *latest | (1 - dirties) == 2 * line + 1 {
            // A modify can count as two accesses.
            return kind != AccessKind::Modify;
        }
        *latest = 2 * line + dirties;
        false
    }
}
