//! The draws of a randomized policy or filter, and what can be wrong with them.

use std::collections::{HashMap, VecDeque};
use std::fmt;

/// A randomized policy or filter drew something that its rule does not allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IllegalChoice {
    /// A draw was due, and none was given.
    Missing,
    /// The victim with this key was not in the cache.
    NotResident(u64),
    /// The victim with this key was marked.
    Marked(u64),
    /// Random admission gave this answer, which is not 0 or 1, or which its chance rules out.
    Admission(u64),
}

impl fmt::Display for IllegalChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => write!(f, "a draw was due, but the policy made none"),
            Self::NotResident(key) => {
                write!(f, "the policy drew object {key}, which was not in the cache")
            }
            Self::Marked(key) => write!(f, "the policy evicted object {key}, which was marked"),
            Self::Admission(answer) => {
                write!(f, "admission drew {answer}, which its chance rules out")
            }
        }
    }
}

impl std::error::Error for IllegalChoice {}

/// Takes the next draw.
pub(crate) fn next_choice(choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
    choices.pop_front().map(u64::from).ok_or(IllegalChoice::Missing)
}

/// The residents of a sample of so many: those that were drawn, or all if there are no more.
pub(crate) fn sample<V>(
    residents: &HashMap<u64, V>,
    count: u64,
    choices: &mut VecDeque<u32>,
) -> Result<Vec<u64>, IllegalChoice> {
    if residents.len() as u64 <= count {
        return Ok(residents.keys().copied().collect());
    }
    (0..count).map(|_| next_resident(residents, choices)).collect()
}

/// Takes the next draw, which must be a resident.
pub(crate) fn next_resident<V>(
    residents: &HashMap<u64, V>,
    choices: &mut VecDeque<u32>,
) -> Result<u64, IllegalChoice> {
    let key = next_choice(choices)?;
    if residents.contains_key(&key) { Ok(key) } else { Err(IllegalChoice::NotResident(key)) }
}
