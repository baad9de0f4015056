//! Belady's rule for a cache that may decline to admit: the optimum when bypassing is allowed.
//!
//! Rule: as [Belady](super::belady), but the newcomer stays out of a full cache when its own next
//! request is the furthest.
//! Source: Belady, IBM Systems Journal 1966. Departures: the newcomer is a candidate too.
//! State: as Belady by objects.

use super::belady::heap_form;
use super::belady_slots;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "belady-bypass",
    summary: "as belady, but a newcomer whose next request is the furthest stays out",
    grouping: super::belady_curve::grouping::<true>(),
    ..Spec::new(Family::Offline, Units::Objects, Draws::Never, Keeps::Everything, form)
};

fn form(config: &Config) -> Form {
    match belady_slots::fits(config) {
        true => belady_slots::form::<true>(config),
        false => heap_form::<false, true>(config),
    }
}
