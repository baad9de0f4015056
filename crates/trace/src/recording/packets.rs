//! What the Valgrind tool writes: packets, each from one process, of records made of numbers.

const HEADER: usize = 16;

/// A process, by its pid and the inode of its pid namespace.
pub type ProcessId = (u32, u32);

/// Whole records of one process.
pub struct Packet<'a> {
    /// Who wrote it.
    pub process: ProcessId,
    /// Its memory accesses, or its transfers.
    pub count: u32,
    /// Its records.
    pub records: &'a [u8],
}

impl<'a> Packet<'a> {
    /// The record with which a process starts, after a fork or an exec.
    pub const START: u64 = 0;
    /// The record with which it ends.
    pub const END: u64 = 1;

    /// Takes the first packet off `bytes`, if it is there in full.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER>()?;
        let [pid, namespace, count, length] = bytemuck::cast::<_, [u32; 4]>(*header);
        let records;
        (records, *bytes) = rest.split_at_checked(length as usize)?;
        Some(Self { process: (pid, namespace), count, records })
    }

    /// Whether it holds nothing but this record, as those of a start and an end do.
    pub fn is_only(&self, record: u64) -> bool {
        self.records == [record as u8 * 2 + 1]
    }
}

/// The unread part of some records. A number's length is one more than the zeros below its lowest
/// set bit, and the number lies above that bit.
pub struct Numbers<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Numbers<'a> {
    /// Starts at the first record.
    pub fn of(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    /// Whether there is more to read.
    #[inline(always)]
    pub fn has_more(&self) -> bool {
        self.at < self.bytes.len()
    }

    /// Whether more was read than there is. Such numbers mean nothing.
    pub fn has_overrun(&self) -> bool {
        self.at > self.bytes.len()
    }

    /// The next number.
    #[inline(always)]
    pub fn number(&mut self) -> u64 {
        let word = match self.bytes.get(self.at..self.at + 8).and_then(|it| it.first_chunk()) {
            Some(bytes) => u64::from_le_bytes(*bytes),
            None => last_word(self.bytes.get(self.at..).unwrap_or_default()),
        };
        let length = (word | 0x80).trailing_zeros() + 1;
        self.at += length as usize;
        (word & u64::MAX >> (64 - 8 * length)) >> length
    }

    /// The next `N` numbers.
    pub fn numbers<const N: usize>(&mut self) -> [u64; N] {
        std::array::from_fn(|_| self.number())
    }

    /// A length, and so many bytes.
    pub fn text(&mut self) -> &'a [u8] {
        let length = self.number() as usize;
        self.at += length;
        self.bytes.get(self.at - length..self.at).unwrap_or_default()
    }
}

#[cold]
fn last_word(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
