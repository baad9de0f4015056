//! Second chance: the clock of the textbooks.
//!
//! Rule: as [CLOCK](super::clock), but the request that admits an object sets its bit.
//! Source: Corbató, "A paging experiment with the Multics system", 1968. Departures: none.
//! State: a byte an object and up to 5 a resident. By bytes, 8 more an object.

use super::clock;
use crate::lanes::RESIDENT;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "second-chance",
    summary: "as clock, but a newcomer's bit is set, as in the textbooks",
    ..Spec::new(Family::Systems, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    clock::queued_form::<{ RESIDENT + 1 }>(config)
}
