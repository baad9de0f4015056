//! Finds a policy's twin by name.

use std::collections::HashMap;

use crate::admission::Admission;
use crate::memory::hashed;
use crate::parameters::Parameters;
use crate::policies::{SERVER_TWINS, TWINS};
use crate::{Algorithm, Limit, Model};

/// The model of one tuned policy.
pub(crate) struct Twin {
    pub(crate) name: &'static str,
    /// Whether it knows the future, and so takes no admission filter.
    pub(crate) offline: bool,
    /// Whether it is defined only for objects of equal size.
    pub(crate) unit_only: bool,
    /// The most memory for each resident, beside the cache's own table of weights.
    pub(crate) resident_bytes: u64,
    /// The most memory for each object of the trace, resident or not.
    pub(crate) object_bytes: u64,
    pub(crate) build: Build,
}

/// Builds a policy, taking the parameters that it knows. `None` if one has a value that makes no
/// sense.
type Build = fn(Limit, &mut Parameters) -> Option<Box<dyn Algorithm>>;

fn find(name: &str) -> Option<&'static Twin> {
    TWINS.iter().chain(SERVER_TWINS.into_iter().flatten()).find(|twin| twin.name == name)
}

/// Makes an empty model of the policy with this canonical name.
///
/// `None` if it has no twin: the name or a parameter is unknown, or the policy is defined only
/// for equal sizes and the limit is in bytes.
pub fn build(name: &str, parameters: &[(String, String)], limit: Limit) -> Option<Model> {
    let twin = find(name)?;
    let suits_limit = !twin.unit_only || matches!(limit, Limit::Objects(_));
    let mut parameters = Parameters::new(parameters);
    let policy = (twin.build)(limit, &mut parameters)?;
    if twin.offline && !parameters.all_taken() {
        return None;
    }
    let admission = Admission::new(policy, limit, &mut parameters)?;
    (suits_limit && parameters.all_taken()).then_some(Model {
        cache: admission,
        limit,
        weights: HashMap::new(),
    })
}

/// An upper estimate of the bytes that a model takes on a trace of `objects` distinct keys, or 0
/// if there is no such model. Under a byte limit it assumes that objects may be one byte each.
/// It holds whatever the parameters, so it allows for any filter and for a ghost of every object.
pub fn memory_bound(name: &str, limit: Limit, objects: u64) -> u64 {
    /// An allowance for the smallest allocation of each collection.
    const FIXED_BYTES: u64 = 4096;

    find(name).map_or(0, |twin| {
        let filter_bytes = if twin.offline { 0 } else { Admission::OBJECT_BYTES };
        let residents = limit.amount().min(objects);
        residents
            .saturating_mul(twin.resident_bytes + hashed::<(u64, u64)>())
            .saturating_add(objects.saturating_mul(twin.object_bytes + filter_bytes))
            .saturating_add(FIXED_BYTES)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_stands_in_for_a_missing_twin() {
        assert!(build("lru", &[], Limit::Bytes(1)).is_some());
        assert!(build("oldest", &[], Limit::Objects(1)).is_none());
        assert!(build("lru", &[("colour".into(), "red".into())], Limit::Objects(1)).is_none());
        assert!(build("belady", &[("admit".into(), "all".into())], Limit::Objects(1)).is_none());
        assert!(build("marking", &[], Limit::Bytes(1)).is_none());
    }

    #[test]
    fn memory_follows_the_residents_unless_history_is_kept() {
        let bound = |name, limit, objects| memory_bound(name, Limit::Objects(limit), objects);
        assert_eq!(bound("belady", 10, 100), bound("belady", 10, 1000));
        assert!(bound("lru", 10, 100) < bound("lru", 10, 1000));
        assert_eq!(bound("lru", 100, 100), bound("lru", u64::MAX, 100));
        assert!(bound("lru", 10, 1000) < bound("2q", 10, 1000));
    }
}
