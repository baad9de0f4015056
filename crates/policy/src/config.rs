//! All that a policy is built from.

use crate::admission::Filter;
use crate::parameter::GivenParameters;
use crate::quantity::Decimal;
use crate::{Capacity, Mode, Parameter, Setup};

/// A [`Setup`] with the recipe's parameters.
#[derive(Clone, Debug)]
pub(crate) struct Config {
    pub capacity: Capacity,
    pub seed: u64,
    pub objects: u64,
    pub record_choices: bool,
    pub mode: Mode,
    /// Whether [`Algorithm::victim`](crate::driver::Algorithm::victim) will be called.
    pub names_victims: bool,
    /// The parameters that the user set, by name. The others have their defaults.
    pub given: Vec<(&'static str, Decimal)>,
}

impl Config {
    pub fn new(setup: &Setup, given: &GivenParameters) -> Self {
        let Setup { capacity, seed, objects, record_choices, names_victims, mode } = *setup;
        let names_victims = names_victims || given.admission.filter == Filter::TinyLfu;
        Self {
            capacity,
            seed,
            objects,
            record_choices,
            mode,
            names_victims,
            given: given.numbers.clone(),
        }
    }

    /// Whether every object weighs the same, no victim is asked for and nothing is removed, so that
    /// a policy may take its shortest way.
    pub fn is_plain(&self) -> bool {
        !self.capacity.is_bytes() && self.allows_shortcut()
    }

    /// Whether no object has to be named as a victim or removed.
    pub fn allows_shortcut(&self) -> bool {
        !self.names_victims && !self.removes()
    }

    /// Whether [`Algorithm::remove`](crate::driver::Algorithm::remove) will be called.
    pub fn removes(&self) -> bool {
        self.mode == Mode::Removals
    }

    /// The most objects that can be cached at once: each takes at least one unit.
    pub fn most_residents(&self) -> u64 {
        self.capacity.amount().min(self.objects)
    }

    /// A parameter's value, if it is a whole number.
    pub fn whole(&self, parameter: &Parameter) -> u64 {
        self.share(parameter, 1)
    }

    /// A parameter's value times `total`, exactly, rounded down.
    pub fn share(&self, parameter: &Parameter, total: u64) -> u64 {
        let given =
            self.given.iter().find(|(name, _)| *name == parameter.name).map(|(_, value)| *value);
        // A word's value is its place in the list, and the default is the first.
        given
            .or_else(|| Some(Decimal::with_unit(parameter.default)?.0))
            .map_or(0, |value| value.times(total, 1))
    }
}
