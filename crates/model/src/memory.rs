//! The most bytes that one element takes in each standard collection.

/// A hash table. Removals can make it double when only 7/16 full, and the old table lives until
/// the new one is filled: under seven buckets an element, each with a control byte.
pub(crate) const fn hashed<T>() -> u64 {
    7 * (size_of::<T>() as u64 + 1)
}

/// A B-tree, whose nodes are at least 5/11 full and carry headers and links.
pub(crate) const fn sorted<T>() -> u64 {
    3 * size_of::<T>() as u64 + 8
}

/// A vector or deque, at the moment when it moves to twice the room.
pub(crate) const fn listed<T>() -> u64 {
    3 * size_of::<T>() as u64
}
