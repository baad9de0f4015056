//! LIFO: last in, first out.
//!
//! Rule: evict the resident that was admitted latest. Hits change nothing.
//! Source: Sleator and Tarjan, CACM 1985. Departures: none.
//! State: a bit an object and up to 5 bytes a resident. By bytes, 8 more an object.

use super::fifo::Arrivals;
use crate::{Draws, Family, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lifo",
    summary: "evicts the latest admitted",
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, Lifo::form)
};

type Lifo = Arrivals<true, false>;
