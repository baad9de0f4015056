//! A choice of policy, from which simulations are built.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::admission::{Admission, AdmissionFilter, Filter};
use crate::custom::Custom;
use crate::group::LARGEST_MEMBER;
use crate::parameter::GivenParameters;
use crate::policies::BeladyPrompts;
use crate::predictor::{PREDICTOR, Predictor, Source};
use crate::structures::RATE;
use crate::{
    Capacity, Config, Group, Grouping, Keeps, Mode, Plugin, Policy, PolicyError, Setup, Simulator,
    Spec, admission, custom, registry,
};

/// A policy to simulate: a built-in one, parsed from its name, or [your own](Recipe::custom).
#[derive(Clone)]
pub struct Recipe(Kind);

#[derive(Clone)]
enum Kind {
    BuiltIn { spec: &'static Spec, given: Arc<GivenParameters> },
    Custom { name: Arc<str>, custom: Custom, given: Arc<GivenParameters> },
}

impl Recipe {
    /// Your own policy, whose name is kept as it is. `factory` makes an empty one for each simulation.
    /// Each batch is served inside `turn`, which can hold a lock that every call of the policy needs.
    pub fn custom<P: Policy + 'static>(
        name: &str,
        factory: impl Fn(Capacity) -> P + Send + Sync + 'static,
        turn: fn(&mut dyn FnMut()),
    ) -> Self {
        let mut custom = Custom::new(move |capacity, _| Ok(factory(capacity)));
        custom.turn = turn;
        let given = GivenParameters { label: name.to_owned(), ..GivenParameters::default() };
        Self(Kind::Custom { name: name.into(), custom, given: Arc::new(given) })
    }

    /// One for each combination of a plug-in's parameters.
    pub fn of_plugin(plugin: &Plugin) -> Result<Vec<Self>, PolicyError> {
        let refusal = |cause: String| PolicyError::Plugin { policy: plugin.text.clone(), cause };
        let recipe = |text: String| {
            let mut parts = text.split(':').map(str::trim);
            let name = parts.next().unwrap_or_default().into();
            let is_admission = |part: &&str| {
                crate::ADMISSION.iter().any(|it| part.split('=').next() == Some(it.name))
            };
            let (admission, own): (Vec<_>, Vec<_>) = parts.partition(is_admission);
            // LRU has no parameter but those of admission.
            let mut given = GivenParameters::parse(registry::find("lru")?, admission.into_iter())
                .map_err(refusal)?;
            if plugin.custom.wishes.next_uses && given.admission != Admission::default() {
                return Err(refusal(
                    "a policy that knows the future takes no admission filter".to_owned(),
                ));
            }
            let pair = |part: &str| {
                let (name, value) =
                    part.split_once('=').ok_or_else(|| refusal(format!("write {part}=VALUE")))?;
                Ok((name.trim().to_owned(), value.trim().to_owned()))
            };
            let mut custom = plugin.custom.clone();
            custom.parameters = own.into_iter().map(pair).collect::<Result<_, PolicyError>>()?;
            given.spelt.extend_from_slice(&custom.parameters);
            given.label.clone_from(&text);
            Ok(Self(Kind::Custom { name, custom, given: Arc::new(given) }))
        };
        expand(&plugin.text).map_err(refusal)?.into_iter().map(recipe).collect()
    }

    fn given(&self) -> &GivenParameters {
        let (Kind::BuiltIn { given, .. } | Kind::Custom { given, .. }) = &self.0;
        given
    }

    /// Calls `serve` inside a custom policy's turn. `serve` should give one batch to a simulator of this recipe.
    pub fn take_turn(&self, serve: &mut dyn FnMut()) {
        match &self.0 {
            Kind::BuiltIn { .. } => serve(),
            Kind::Custom { custom, .. } => (custom.turn)(serve),
        }
    }

    /// What results call this recipe: the canonical name, then the parameters as given, in lower
    /// case. A custom name is kept as it is.
    pub fn label(&self) -> &str {
        &self.given().label
    }

    /// A label that is the same however equal parameters were written.
    pub fn canonical_label(&self) -> String {
        match &self.0 {
            Kind::BuiltIn { spec, given } => given.canonical_label(spec),
            Kind::Custom { given, .. } => given.label.clone(),
        }
    }

    /// One for each value of a parameter such as `small=0.1/0.2`, and for each combination of
    /// several. The last parameter changes fastest.
    pub fn grid(text: &str) -> Result<Vec<Self>, PolicyError> {
        let policy = registry::find(text.split(':').next().unwrap_or_default().trim())?.name;
        let texts = expand(text).map_err(|cause| PolicyError::Parameter { policy, cause })?;
        texts.iter().map(|text| text.parse()).collect()
    }

    /// Whether its result depends on the seed.
    pub fn is_randomized(&self) -> bool {
        matches!(&self.0, Kind::BuiltIn { spec, .. } if spec.randomized)
            || self.given().admission.is_randomized()
            || self.predictor(0).is_some_and(|it| it.sigma > 0.0)
    }

    /// All that its predictor is built from, if it has one.
    fn predicting(&self, seed: u64) -> Option<Config> {
        let Kind::BuiltIn { spec, given } = &self.0 else { return None };
        let predicts = spec.parameters.iter().any(|it| it.name == PREDICTOR.name);
        predicts.then(|| Config::new(&Setup::new(Capacity::Objects(1), seed), given))
    }

    /// A predictor that makes the guesses that its own does, if it has one.
    pub fn predictor(&self, seed: u64) -> Option<Predictor> {
        self.predicting(seed).map(|config| Predictor::new(&config))
    }

    /// Whether it reads the trace's own [predictions](crate::Annotation::prediction).
    pub fn reads_predictions(&self) -> bool {
        self.predicting(0).is_some_and(|config| Source::of(&config) == Source::Column)
    }

    /// Whether it is a plug-in that reads all of each [`Annotation`](crate::Annotation).
    pub fn sees_requests(&self) -> bool {
        matches!(&self.0, Kind::Custom { custom, .. } if custom.wishes.requests)
    }

    /// Whether a filter decides which misses reach it.
    pub fn is_filtered(&self) -> bool {
        self.given().admission != Admission::default()
    }

    /// As [`Spec::is_learned`].
    pub fn is_learned(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.is_learned)
    }

    /// The parameters that were given, by name, with any size in bytes.
    pub fn parameters(&self) -> &[(String, String)] {
        &self.given().spelt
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

    /// Whether it is offline and yet never the optimum, as one that looks only at a sample.
    pub fn is_heuristic(&self) -> bool {
        self.is_offline() && !self.is_optimum()
    }

    /// Whether it is Belady, with bypass or without.
    pub fn is_optimum(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.offline && !spec.randomized)
    }

    /// Whether it reads [`Requests::times`](crate::Requests::times), if the trace has times.
    pub fn tells_time(&self) -> bool {
        let takes_rate = matches!(self.0, Kind::BuiltIn { spec, .. } if spec.parameters.iter().any(|it| it.name == RATE.name));
        takes_rate && self.parameters().iter().all(|(name, _)| name != RATE.name)
    }

    /// Whether it reads each request's [cost](crate::Annotation::cost), if the trace has costs.
    pub fn reads_costs(&self) -> bool {
        matches!(self.0, Kind::BuiltIn { spec, .. } if spec.reads_costs)
    }

    /// Whether objects can be removed from it, as from every built-in policy.
    pub fn can_remove(&self, capacity: Capacity) -> bool {
        match &self.0 {
            Kind::BuiltIn { .. } => true,
            Kind::Custom { custom, .. } => custom.can_remove(capacity),
        }
    }

    /// Whether the policy's rule depends on the future.
    pub fn is_offline(&self) -> bool {
        match &self.0 {
            Kind::BuiltIn { spec, .. } => {
                spec.offline || self.predicting(0).is_some_and(|it| Source::of(&it).is_offline())
            }
            Kind::Custom { custom, .. } => custom.wishes.next_uses,
        }
    }

    /// Whether it keeps nothing of an object that is neither a resident nor a ghost, so that the id
    /// can be given to another. A user's own policy is taken to remember, unless it says otherwise.
    pub fn forgets(&self) -> bool {
        let forgets = match &self.0 {
            Kind::BuiltIn { spec, .. } => spec.keeps != Keeps::Everything,
            Kind::Custom { custom, .. } => custom.wishes.reuses_ids,
        };
        forgets && matches!(self.given().admission.filter, Filter::All | Filter::Random)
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
            (Kind::Custom { given, .. }, Capacity::Objects(_))
                if given.admission.max_size.is_some() =>
            {
                let cause = "max-size needs a capacity in bytes".to_owned();
                Err(PolicyError::Plugin { policy: given.label.clone(), cause })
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
        let config = Config::new(setup, self.given());
        let mut simulator = match &self.0 {
            _ if self.is_optimum() && setup.mode == Mode::Prompts => {
                Box::new(BeladyPrompts::new(setup))
            }
            Kind::BuiltIn { spec, .. } => spec.build(&config),
            Kind::Custom { custom, given, .. } => (custom.build(setup.capacity))
                .map_err(|cause| PolicyError::Plugin { policy: given.label.clone(), cause })?,
        };
        if self.is_filtered() {
            simulator.set_filter(AdmissionFilter::new(self.given().admission, &config));
        }
        Ok(simulator)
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
        let config = Config::new(setup, self.given());
        let own = match &self.0 {
            _ if self.is_optimum() && setup.mode == Mode::Prompts => BeladyPrompts::bytes(setup),
            Kind::BuiltIn { spec, .. } => spec.state_bytes(&config),
            Kind::Custom { .. } => custom::state_bytes(&config),
        };
        own + admission::state_bytes(self.given().admission, &config)
    }
}

/// The text of each combination of a grid's values. The last parameter changes fastest.
fn expand(text: &str) -> Result<Vec<String>, String> {
    const MOST: usize = 10_000;
    let mut parts = text.split(':');
    let mut texts = vec![parts.next().unwrap_or_default().to_owned()];
    for part in parts {
        let (parameter, values) = part.split_at(part.find('=').map_or(part.len(), |at| at + 1));
        let with = |text: &String| {
            values.split('/').map(|it| format!("{text}:{parameter}{it}")).collect::<Vec<_>>()
        };
        texts = texts.iter().flat_map(with).take(MOST + 1).collect();
        if texts.len() > MOST {
            return Err(format!("its grid has more than {MOST} combinations"));
        }
    }
    Ok(texts)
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
