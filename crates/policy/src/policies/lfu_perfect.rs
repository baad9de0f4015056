//! Perfect LFU: counts outlive evictions.
//!
//! Rule: evict the resident with the fewest requests in the whole trace so far; among equals, the
//! least recently requested. A request counts even if its object is too large to admit.
//! Source: Breslau et al., INFOCOM 1999. Departures: none.
//! State: as [LFU](super::lfu).

use super::lfu;
use crate::{Draws, Family, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lfu-perfect",
    summary: "as lfu, with counts kept across evictions",
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Everything, lfu::form::<true>)
};
