//! MRU: most recently used.
//!
//! Rule: evict the resident whose last request is the latest.
//! Source: Chou and DeWitt, VLDB 1985, for looping scans. Departures: none.
//! State: 4 bytes an object (its position) and up to 12.4 a resident (the log). By bytes, 8 more
//! an object.

use super::lru::Recency;
use crate::{Draws, Family, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "mru",
    summary: "evicts the most recently requested",
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, Recency::<true>::form)
};
