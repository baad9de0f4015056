//! LFUDA: LFU with dynamic ageing.
//!
//! Rule: evict the lowest priority, which a request sets to the last victim's priority plus the
//! object's requests since admission.
//! Source: Arlitt et al., Performance Evaluation Review 2000. Departures: the least recent goes
//! among equals.
//! State: 24 bytes an object (requests, age, time) and up to 25 a resident (queue, heap). By
//! bytes, 8 more an object.
//!
//! ```text
//! hit:
//!     set the object's priority
//! miss:
//!     until the newcomer fits:
//!         evict the object with the lowest priority, the least recent among equals
//!         the cache's age = that priority
//!     set the newcomer's priority
//!
//! priority in lfuda = the cache's age + requests since admission
//! priority in gdsf  = the cache's age + requests since admission / weight
//! ```

use super::greedy_dual::GreedyDual;
use crate::{Capacity, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lfuda",
    summary: "as lfu, but counts start from the last victim's, so old popularity fades",
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    match config.capacity {
        Capacity::Objects(_) => GreedyDual::<false, false>::form(config),
        Capacity::Bytes(_) => GreedyDual::<true, false>::form(config),
    }
}
