//! Memory accesses, as the address formats have them.

use crate::extent::{Extent, past_the_end};
use crate::tally::Passed;
use crate::{Op, Ops, Problem, Records, limits};

/// What an access does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessKind {
    /// Reads an instruction.
    Fetch,
    /// Reads data.
    Load,
    /// Writes data.
    Store,
    /// Reads data and writes it back.
    Modify,
}

/// One access to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// The address of the first byte.
    pub address: u64,
    /// The bytes accessed, from 1 to [`limits::ACCESS_BYTES`]; the last one's address fits 64 bits.
    pub size: u32,
    /// What the access does.
    pub kind: AccessKind,
    /// The [`signature_of`] the instruction that made it, if the trace names that beside each
    /// access and it was asked for. Otherwise 0.
    pub signature: u16,
}

impl AccessKind {
    /// The kind of access that an operation is; `None` if it is no request.
    #[inline(always)]
    pub(crate) fn of(op: Op) -> Option<Self> {
        match op {
            Op::Read => Some(Self::Load),
            Op::Write => Some(Self::Store),
            Op::Fetch => Some(Self::Fetch),
            _ => None,
        }
    }
}

impl Access {
    /// An access whose instruction is not named.
    #[inline(always)]
    pub fn new(kind: AccessKind, address: u64, size: u32) -> Self {
        Self { address, size, kind, signature: 0 }
    }
}

/// A hash of an instruction's address, by which predictors know it. It is never 0.
#[inline(always)]
pub fn signature_of(instruction: u64) -> u16 {
    ((instruction.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as u16).max(1)
}

impl Records {
    /// Adds a table's row as an access, unless it is a delete.
    pub(crate) fn push_extent_as_access(&mut self, extent: Extent<'_>) -> Result<(), Problem> {
        let Some(kind) = AccessKind::of(extent.op) else {
            self.pass_over(Passed::Delete, 1);
            return Ok(());
        };
        self.push_access(extent.start, extent.length, kind)
    }

    /// Adds an access: as it is, or as requests for the blocks that it covers.
    #[inline(always)]
    pub(crate) fn push_access(
        &mut self,
        address: u64,
        size: u64,
        kind: AccessKind,
    ) -> Result<(), Problem> {
        if !self.shape.accesses {
            let extent = |op| Extent { volume: None, start: address, length: size, time: 0, op };
            self.push_extent(extent(match kind {
                AccessKind::Fetch => Op::Fetch,
                AccessKind::Load | AccessKind::Modify => Op::Read,
                AccessKind::Store => Op::Write,
            }))?;
            if kind == AccessKind::Modify {
                self.push_extent(extent(Op::Write))?;
            }
            return Ok(());
        }
        if !(1..=limits::ACCESS_BYTES).contains(&size) {
            return if size == 0 { Ok(()) } else { Err(too_large(size)) };
        }
        address.checked_add(size - 1).ok_or_else(past_the_end)?;
        let kind = match self.shape.ops {
            Ops::All => Some(kind),
            ops => part_of(kind, ops),
        };
        if let Some(kind) = kind {
            self.accesses.push(Access::new(kind, address, size as u32));
        }
        Ok(())
    }
}

/// What is left of an access when only reads, or only writes, count.
#[cold]
fn part_of(kind: AccessKind, ops: Ops) -> Option<AccessKind> {
    match (kind, ops == Ops::Write) {
        (AccessKind::Store | AccessKind::Modify, true) => Some(AccessKind::Store),
        (AccessKind::Store, false) | (_, true) => None,
        (AccessKind::Modify, false) => Some(AccessKind::Load),
        (read, false) => Some(read),
    }
}

#[cold]
fn too_large(size: u64) -> Problem {
    Problem::new(format!("an access of {size} bytes is above the limit of 64 KiB"))
}
