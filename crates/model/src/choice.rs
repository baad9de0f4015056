//! The victims that a randomized policy picked, and what can be wrong with them.

use std::collections::VecDeque;
use std::fmt;

/// A randomized policy picked a victim that its rule does not allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IllegalChoice {
    /// An eviction was due, and no victim was given.
    Missing,
    /// The victim with this key was not in the cache.
    NotResident(u64),
    /// The victim with this key was marked.
    Marked(u64),
}

impl fmt::Display for IllegalChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => write!(f, "an eviction was due, but the policy chose no victim"),
            Self::NotResident(key) => {
                write!(f, "the policy evicted object {key}, which was not in the cache")
            }
            Self::Marked(key) => write!(f, "the policy evicted object {key}, which was marked"),
        }
    }
}

impl std::error::Error for IllegalChoice {}

/// Takes the next victim's key.
pub(crate) fn next_choice(choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
    choices.pop_front().map(u64::from).ok_or(IllegalChoice::Missing)
}
