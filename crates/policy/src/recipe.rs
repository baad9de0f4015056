//! A choice of policy, from which simulations are built.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::{Capacity, Policy, PolicyError, Setup, Simulator, Spec, custom, registry};

type Factory = dyn Fn(Capacity) -> Box<dyn Policy> + Send + Sync;

/// A policy to simulate: a built-in one, parsed from its name, or [your own](Recipe::custom).
#[derive(Clone)]
pub struct Recipe(Kind);

#[derive(Clone)]
enum Kind {
    BuiltIn(&'static Spec),
    Custom { name: Arc<str>, factory: Arc<Factory> },
}

impl Recipe {
    /// Your own policy. `factory` makes an empty one for each simulation.
    pub fn custom(
        name: &str,
        factory: impl Fn(Capacity) -> Box<dyn Policy> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Custom { name: name.into(), factory: Arc::new(factory) })
    }

    /// What results call this recipe: `belady` for `OPT`. A custom name is kept as given.
    pub fn label(&self) -> &str {
        self.name()
    }

    /// The policy's canonical name.
    pub fn name(&self) -> &str {
        match &self.0 {
            Kind::BuiltIn(spec) => spec.name,
            Kind::Custom { name, .. } => name,
        }
    }

    /// Whether the policy reads [`Requests::gaps`](crate::Requests::gaps), at a capacity in bytes
    /// or in objects.
    pub fn needs_gaps(&self, in_bytes: bool) -> bool {
        self.is_offline() && in_bytes
    }

    /// Whether the policy's rule depends on the future.
    pub fn is_offline(&self) -> bool {
        matches!(self.0, Kind::BuiltIn(spec) if spec.offline)
    }

    /// Whether the result depends on the seed.
    pub fn is_randomized(&self) -> bool {
        matches!(self.0, Kind::BuiltIn(spec) if spec.randomized)
    }

    /// Whether this came from [`Recipe::custom`].
    pub fn is_custom(&self) -> bool {
        matches!(self.0, Kind::Custom { .. })
    }

    /// Refuses a capacity at which the policy is not defined.
    pub fn check(&self, capacity: Capacity) -> Result<(), PolicyError> {
        match (&self.0, capacity) {
            (Kind::BuiltIn(spec), Capacity::Bytes(bytes)) if spec.unit_only => {
                Err(PolicyError::UnitOnly { policy: spec.name, bytes })
            }
            _ if capacity.amount() == 0 => {
                Err(PolicyError::ZeroCapacity { policy: self.label().to_owned() })
            }
            _ => Ok(()),
        }
    }

    /// An empty cache under this policy.
    pub fn build(&self, setup: &Setup) -> Result<Box<dyn Simulator>, PolicyError> {
        self.check(setup.capacity)?;
        Ok(match &self.0 {
            Kind::BuiltIn(spec) => (spec.build)(setup),
            Kind::Custom { factory, .. } => custom::build(factory(setup.capacity), setup.capacity),
        })
    }

    /// An upper bound on the peak memory of what [`build`](Self::build) makes of this setup, on a
    /// trace of `setup.objects` objects. It never falls as the objects grow.
    ///
    /// It leaves out the log of choices, which the caller drains. For the state inside a custom
    /// policy it can only make an allowance.
    pub fn state_bytes(&self, setup: &Setup) -> u64 {
        match &self.0 {
            Kind::BuiltIn(spec) => (spec.state_bytes)(setup),
            Kind::Custom { .. } => custom::state_bytes(setup),
        }
    }
}

impl From<&'static Spec> for Recipe {
    fn from(spec: &'static Spec) -> Self {
        Self(Kind::BuiltIn(spec))
    }
}

impl FromStr for Recipe {
    type Err = PolicyError;

    fn from_str(text: &str) -> Result<Self, PolicyError> {
        let (name, parameters) = text.split_once(':').unzip();
        let spec = registry::find(name.unwrap_or(text).trim())?;
        match parameters {
            None => Ok(spec.into()),
            Some(given) => {
                Err(PolicyError::NoParameters { policy: spec.name, parameters: given.to_owned() })
            }
        }
    }
}

impl fmt::Debug for Recipe {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Recipe").field(&self.label()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        text.parse::<Recipe>().unwrap_err().to_string()
    }

    #[test]
    fn an_alias_gets_the_canonical_label() {
        let recipe: Recipe = "OPT".parse().unwrap();
        assert_eq!(recipe.label(), "belady");
        assert!(recipe.is_offline() && !recipe.is_randomized() && !recipe.is_custom());
    }

    #[test]
    fn only_a_near_miss_gets_a_suggestion() {
        assert!(refusal("lur").contains("did you mean lru?"));
        assert!(refusal("Beladdy").contains("did you mean belady?"));
        assert!(refusal("quicksort").contains("\"quicksort\"; the policies are lru, mru"));
    }

    #[test]
    fn parameters_are_refused() {
        assert_eq!(refusal("LRU:k=2"), "policy lru takes no parameters, but was given \"k=2\"");
    }

    #[test]
    fn unsuitable_capacities_are_refused_by_name() {
        let recipe: Recipe = "marking".parse().unwrap();
        assert_eq!(recipe.check(Capacity::Objects(1)), Ok(()));
        for capacity in [Capacity::Bytes(100), Capacity::Objects(0)] {
            assert!(recipe.check(capacity).unwrap_err().to_string().contains("marking"));
        }
    }
}
