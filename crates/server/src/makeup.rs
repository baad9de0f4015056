//! What a value is made of, beyond its size.

/// How a server holds a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    /// The trace does not say. It is taken for a string.
    #[default]
    Unknown,
    /// A string.
    String,
    /// A string that spells an integer.
    Integer,
    /// A hash or a sorted set in one listpack.
    Packed,
    /// A small set of strings, which only newer versions pack.
    SmallSet,
    /// A set of integers, in one array.
    Integers,
    /// A list.
    List,
    /// A set as a hash table.
    SetTable,
    /// A hash as a hash table.
    HashTable,
    /// A sorted set as a hash table and a skip list.
    SkipList,
    /// The size is what the server itself has given for the key.
    Measured,
}

/// It is stored as one word:
///
/// ```text
/// bit   63 … 40    39 … 16    15 … 6    5           4           3 … 0
///       padding    members    name      estimated   preloaded   encoding
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Makeup {
    /// How the value is held.
    pub encoding: Encoding,
    /// Whether the write comes before the trace, and is in no count.
    pub is_preloaded: bool,
    /// Whether the log does not show all that the size depends on.
    pub is_estimated: bool,
    /// The bytes of the size that are the key's name.
    pub name: u64,
    /// A collection's members.
    pub members: u64,
    /// [`PADDING_BIAS`](Self::PADDING_BIAS) for each member, plus what their encoding adds to their bytes.
    pub padding: u64,
}

impl Makeup {
    /// An integer can take this much less than its digits, and padding cannot be negative.
    pub const PADDING_BIAS: u64 = 4;
    /// The bit of a word that says [`is_preloaded`](Self::is_preloaded).
    pub const PRELOADED: u64 = 16;

    /// As a word, in which a number that is too large stands at its limit. The default is 0.
    #[inline(always)]
    pub fn word(self) -> u64 {
        let flags = u64::from(self.is_preloaded) << 4 | u64::from(self.is_estimated) << 5;
        let [members, padding] = [self.members, self.padding].map(|it| it.min(0xff_ffff));
        self.encoding as u64 | flags | self.name.min(1023) << 6 | members << 16 | padding << 40
    }

    /// From a word. An encoding of a later missmark is unknown.
    #[inline(always)]
    pub fn of_word(word: u64) -> Self {
        use Encoding::*;
        const ALL: [Encoding; 11] = [
            Unknown, String, Integer, Packed, SmallSet, Integers, List, SetTable, HashTable,
            SkipList, Measured,
        ];
        Self {
            encoding: ALL.get(word as usize & 15).copied().unwrap_or_default(),
            is_preloaded: word & Self::PRELOADED != 0,
            is_estimated: word & 32 != 0,
            name: word >> 6 & 1023,
            members: word >> 16 & 0xff_ffff,
            padding: word >> 40,
        }
    }
}
