//! GDSF: greedy dual, size and frequency.
//!
//! Rule: evict the lowest priority, which a request sets to the last victim's priority plus the
//! object's requests since admission divided by its size.
//! Source: Cherkasova, HP Labs 1998. Departures: every miss costs 1, a newcomer is always admitted,
//! and the least recent goes among equals.
//! State: by objects, as `lfuda`. By bytes, 32 bytes an object (requests, age, time, size) and 20 a
//! resident (heap).
//!
//! The steps are those of [`lfuda`](super::lfuda). The priority is computed in 64-bit floating point.

use super::greedy_dual::GreedyDual;
use crate::{Capacity, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "gdsf",
    summary: "as lfuda, with requests divided by size, so small objects stay longer",
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    match config.capacity {
        // By objects every weight is 1, so priorities are whole numbers no larger than the count of
        // requests, and `lfuda`'s integers give the same order as floats.
        Capacity::Objects(_) => GreedyDual::<false, false>::form(config),
        Capacity::Bytes(_) => GreedyDual::<true, true>::form(config),
    }
}
