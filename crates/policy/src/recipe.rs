//! A choice of policy, from which simulations are built.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::admission::{Admission, AdmissionFilter, Filter};
use crate::group::LARGEST_MEMBER;
use crate::parameter::GivenParameters;
use crate::policies::BeladyPrompts;
use crate::structures::RATE;
use crate::{
    Capacity, Config, Group, Grouping, Keeps, Mode, Policy, PolicyError, Setup, Simulator, Spec,
    admission, custom, registry,
};

type Factory = dyn Fn(Capacity) -> Box<dyn Policy> + Send + Sync;
/// Runs the serving of one batch, exactly once, and can hold a lock around it.
type BatchWrapper = fn(&mut dyn FnMut());

/// A policy to simulate: a built-in one, parsed from its name, or [your own](Recipe::custom).
#[derive(Clone)]
pub struct Recipe(Kind);

#[derive(Clone)]
enum Kind {
    BuiltIn { spec: &'static Spec, given: Arc<GivenParameters> },
    Custom { name: Arc<str>, factory: Arc<Factory>, turn: BatchWrapper },
}

impl Recipe {
    /// Your own policy. `factory` makes an empty one for each simulation.
    pub fn custom(
        name: &str,
        factory: impl Fn(Capacity) -> Box<dyn Policy> + Send + Sync + 'static,
    ) -> Self {
        Self::custom_in_turns(name, factory, |serve| serve())
    }

    /// As [`custom`](Self::custom), with each batch served inside `turn`. A lock that every call of
    /// the policy needs, such as Python's GIL, is then taken once a batch.
    pub fn custom_in_turns(
        name: &str,
        factory: impl Fn(Capacity) -> Box<dyn Policy> + Send + Sync + 'static,
        turn: BatchWrapper,
    ) -> Self {
        Self(Kind::Custom { name: name.into(), factory: Arc::new(factory), turn })
    }

    /// Calls `serve` inside the wrapper given to [`custom_in_turns`](Self::custom_in_turns), if
    /// there is one. `serve` should give one batch to a simulator of this recipe.
    pub fn take_turn(&self, serve: &mut dyn FnMut()) {
        match self.0 {
            Kind::BuiltIn { .. } => serve(),
            Kind::Custom { turn, .. } => turn(serve),
        }
    }

    /// What results call this recipe: the canonical name, then the parameters as given, in lower
    /// case. A custom name is kept as it is.
    pub fn label(&self) -> &str {
        match &self.0 {
            Kind::BuiltIn { given, .. } => &given.label,
            Kind::Custom { name, .. } => name,
        }
    }

    /// A label that is the same however equal parameters were written.
    pub fn canonical_label(&self) -> String {
        match &self.0 {
            Kind::BuiltIn { spec, given } => given.canonical_label(spec),
            Kind::Custom { name, .. } => name.to_string(),
        }
    }

    /// One for each value of a parameter such as `small=0.1/0.2`, and for each combination of
    /// several. The last parameter changes fastest.
    pub fn grid(text: &str) -> Result<Vec<Self>, PolicyError> {
        const MOST: usize = 10_000;
        let mut parts = text.split(':');
        let name = parts.next().unwrap_or_default();
        let mut texts = vec![name.to_owned()];
        for part in parts {
            let (parameter, values) = part.split_at(part.find('=').map_or(part.len(), |at| at + 1));
            let with = |text: &String| {
                values.split('/').map(|it| format!("{text}:{parameter}{it}")).collect::<Vec<_>>()
            };
            texts = texts.iter().flat_map(with).take(MOST + 1).collect();
            if texts.len() > MOST {
                let cause = format!("its grid has more than {MOST} combinations");
                return Err(PolicyError::Parameter {
                    policy: registry::find(name.trim())?.name,
                    cause,
                });
            }
        }
        texts.iter().map(|text| text.parse()).collect()
    }

    /// Whether its result depends on the seed.
    pub fn is_randomized(&self) -> bool {
        matches!(&self.0, Kind::BuiltIn { spec, given } if spec.randomized || given.admission.is_randomized())
    }

    /// The parameters that were given, by name, with any size in bytes.
    pub fn parameters(&self) -> &[(String, String)] {
        match &self.0 {
            Kind::BuiltIn { given, .. } => &given.spelt,
            Kind::Custom { .. } => &[],
        }
    }

    /// The policy's canonical name.
    pub fn name(&self) -> &str {
        match &self.0 {
            Kind::BuiltIn { spec, .. } => spec.name,
            Kind::Custom { name, .. } => name,
        }
    }

    /// Whether the policy reads [`Requests::next_uses`](crate::Requests::next_uses), at a capacity in bytes
    /// or in objects.
    pub fn needs_next_uses(&self, in_bytes: bool, mode: Mode) -> bool {
        self.is_offline() && (in_bytes || mode != Mode::Plain || self.is_heuristic())
    }

    /// Whether it is offline and yet never the optimum, as it looks only at a sample.
    pub fn is_heuristic(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.offline && spec.randomized)
    }

    /// Whether it is Belady, with bypass or without.
    pub fn is_optimum(&self) -> bool {
        self.is_offline() && !self.is_heuristic()
    }

    /// Whether it reads [`Requests::times`](crate::Requests::times), if the trace has times.
    pub fn tells_time(&self) -> bool {
        let takes_rate = matches!(self.0, Kind::BuiltIn { spec, .. } if spec.parameters.iter().any(|it| it.name == RATE.name));
        takes_rate && self.parameters().iter().all(|(name, _)| name != RATE.name)
    }

    /// Whether it reads [`Requests::costs`](crate::Requests::costs), if the trace has costs.
    pub fn reads_costs(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.reads_costs)
    }

    /// Whether objects can be removed from it, as from every built-in policy.
    pub fn can_remove(&self, capacity: Capacity) -> bool {
        match &self.0 {
            Kind::BuiltIn { .. } => true,
            Kind::Custom { factory, .. } => custom::can_remove(factory(capacity)),
        }
    }

    /// Whether the policy's rule depends on the future.
    pub fn is_offline(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.offline)
    }

    /// Whether it keeps nothing of an object that is neither a resident nor a ghost, so that the id
    /// can be given to another. A user's own policy is taken to remember.
    pub fn forgets(&self) -> bool {
        matches!(&self.0, Kind::BuiltIn { spec, given }
            if spec.keeps != Keeps::Everything && matches!(given.admission.filter, Filter::All | Filter::Random))
    }

    /// Whether it runs only under its server.
    pub fn is_of_a_server(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.is_of_a_server)
    }

    /// Whether this came from [`Recipe::custom`].
    pub fn is_custom(&self) -> bool {
        matches!(self.0, Kind::Custom { .. })
    }

    /// Refuses a capacity at which the policy is not defined.
    pub fn check(&self, capacity: Capacity) -> Result<(), PolicyError> {
        match (&self.0, capacity) {
            (Kind::BuiltIn { spec, .. }, Capacity::Bytes(bytes)) if spec.unit_only => {
                Err(PolicyError::UnitOnly { policy: spec.name, bytes })
            }
            (Kind::BuiltIn { spec, given }, Capacity::Objects(_))
                if given.admission.max_size.is_some() =>
            {
                let cause =
                    "max-size needs a capacity in bytes, as sizes are otherwise ignored".to_owned();
                Err(PolicyError::Parameter { policy: spec.name, cause })
            }
            (Kind::BuiltIn { spec, .. }, Capacity::Objects(_)) if spec.is_of_a_server => {
                Err(PolicyError::Parameter {
                    policy: spec.name,
                    cause: "a server's size is in bytes".to_owned(),
                })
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
            _ if self.is_optimum() && setup.mode == Mode::Prompts => {
                Box::new(BeladyPrompts::new(setup))
            }
            Kind::BuiltIn { spec, given } => {
                let config = Config::new(setup, given);
                let mut simulator = spec.build(&config);
                if given.admission != Admission::default() {
                    simulator.set_filter(AdmissionFilter::new(given.admission, &config));
                }
                simulator
            }
            Kind::Custom { factory, .. } => custom::build(factory(setup.capacity), setup.capacity),
        })
    }

    /// How this capacity can share its work with others, if it can.
    pub fn grouping(&self, capacity: Capacity) -> Option<Grouping> {
        match (&self.0, capacity) {
            (Kind::BuiltIn { spec, given }, Capacity::Objects(1..LARGEST_MEMBER))
                if given.admission == Admission::default() =>
            {
                spec.grouping
            }
            _ => None,
        }
    }

    /// Empty caches for these setups, which must have a [`grouping`](Self::grouping) and be in
    /// rising order of capacity.
    pub fn build_group(&self, setups: &[Setup]) -> Box<dyn Group> {
        let (grouping, configs) = self.group_configs(setups);
        (grouping.build)(&configs)
    }

    /// As [`state_bytes`](Self::state_bytes), for a group.
    pub fn group_bytes(&self, setups: &[Setup]) -> u64 {
        let (grouping, configs) = self.group_configs(setups);
        (grouping.state_bytes)(&configs)
    }

    fn group_configs(&self, setups: &[Setup]) -> (Grouping, Vec<Config>) {
        let Kind::BuiltIn { spec: Spec { grouping: Some(grouping), .. }, given } = &self.0 else {
            panic!("{} cannot be grouped", self.label());
        };
        (*grouping, setups.iter().map(|setup| Config::new(setup, given)).collect())
    }

    /// An upper bound on the peak memory of what [`build`](Self::build) makes of this setup, on a
    /// trace of `setup.objects` objects. It never falls as the objects grow.
    ///
    /// It leaves out the log of choices, which the caller drains. For the state inside a custom
    /// policy it can only make an allowance.
    pub fn state_bytes(&self, setup: &Setup) -> u64 {
        match &self.0 {
            _ if self.is_optimum() && setup.mode == Mode::Prompts => BeladyPrompts::bytes(setup),
            Kind::BuiltIn { spec, given } => {
                let config = Config::new(setup, given);
                spec.state_bytes(&config) + admission::state_bytes(given.admission, &config)
            }
            Kind::Custom { .. } => {
                custom::state_bytes(&Config::new(setup, &GivenParameters::default()))
            }
        }
    }
}

impl From<&'static Spec> for Recipe {
    fn from(spec: &'static Spec) -> Self {
        let given = GivenParameters { label: spec.name.to_owned(), ..GivenParameters::default() };
        Self(Kind::BuiltIn { spec, given: Arc::new(given) })
    }
}

impl FromStr for Recipe {
    type Err = PolicyError;

    fn from_str(text: &str) -> Result<Self, PolicyError> {
        let mut parts = text.split(':').map(str::trim);
        let spec = registry::find(parts.next().unwrap_or_default())?;
        let given = GivenParameters::parse(spec, parts)
            .map_err(|cause| PolicyError::Parameter { policy: spec.name, cause })?;
        Ok(Self(Kind::BuiltIn { spec, given: Arc::new(given) }))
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
        assert!(recipe.is_offline() && !recipe.is_custom());
    }

    #[test]
    fn only_a_near_miss_gets_a_suggestion() {
        assert!(refusal("lur").contains("did you mean lru?"));
        assert!(refusal("Beladdy").contains("did you mean belady?"));
        assert!(refusal("quicksort").contains("\"quicksort\"; the policies are lru, mru"));
    }

    #[test]
    fn a_label_keeps_the_parameters() {
        let recipe: Recipe = "LRU: Admit=Random :chance=0.25:max-size=1KiB".parse().unwrap();
        assert_eq!(recipe.label(), "lru:admit=random:chance=0.25:max-size=1kib");
        assert_eq!(recipe.parameters()[2], ("max-size".to_owned(), "1024".to_owned()));
        assert!(recipe.check(Capacity::Objects(1)).is_err());
    }

    #[test]
    fn a_grid_changes_its_last_parameter_fastest() {
        let grid = Recipe::grid("s3fifo:ghost=1/0.90:small=0.10/0.2").unwrap();
        let expected = ["s3fifo:ghost=1", "s3fifo:small=0.2:ghost=1", "s3fifo", "s3fifo:small=0.2"];
        assert_eq!(grid.iter().map(Recipe::canonical_label).collect::<Vec<_>>(), expected);
        assert_eq!(grid[2].label(), "s3fifo:ghost=0.90:small=0.10");
        assert_eq!(
            Recipe::grid("innodb:admit=all:rate=1_000").unwrap()[0].canonical_label(),
            "innodb:rate=1000"
        );
        assert!(Recipe::grid("clock:bits=1/").is_err() && Recipe::grid("clock:bits").is_err());
    }

    #[test]
    fn a_bad_parameter_is_refused_with_what_is_allowed() {
        let cases = [
            ("clock:bit=2", "did you mean bits?"),
            ("clock:bits=9", "a whole number from 1 to 7"),
            ("clock:bits=1.5", "a whole number"),
            ("clock:bits", "bits=VALUE"),
            ("clock:bits=1:bits=2", "twice"),
            ("lru:admit=secondhit", "second-hit"),
            ("lru:chance=0.5", "admit=random"),
            ("lru:admit=random:chance=1.1", "from 0 to 1"),
            ("lru:max-size=1M", "1MiB"),
            ("belady:admit=tinylfu", "no parameters"),
        ];
        for (text, phrase) in cases {
            assert!(refusal(text).contains(phrase), "{text}: {}", refusal(text));
        }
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
