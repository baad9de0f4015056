//! What is known of a built-in policy, and finding one by name.

use crate::{Config, Form, Grouping, POLICIES, Parameter, PolicyError, SERVER_POLICIES, Simulator};

/// A group of policies, whose name stands for them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// The simple rules of the textbooks.
    Classic,
    /// Those of research papers.
    Modern,
    /// What operating systems, databases and cache libraries run.
    Systems,
    /// Those that know the future.
    Offline,
}

impl Family {
    /// Every family, in the order shown to users.
    pub const ALL: &[Self] = &[Self::Classic, Self::Modern, Self::Systems, Self::Offline];

    /// What a list of policies takes for it.
    pub fn name(self) -> &'static str {
        ["classic", "modern", "systems", "offline"][self as usize]
    }
}

/// The capacities at which a policy is defined.
#[derive(Clone, Copy)]
pub(crate) enum Units {
    Objects,
    Both,
}

/// Whether a policy makes random choices.
#[derive(Clone, Copy)]
pub(crate) enum Draws {
    Never,
    BySeed,
}

/// The objects of which a policy keeps something. The id of any other can be given to a new object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keeps {
    Residents,
    /// Residents, and the evicted keys that it [remembers](crate::driver::Algorithm::remembers).
    Ghosts,
    Everything,
}

/// A built-in policy.
#[derive(Debug)]
pub struct Spec {
    /// Its name, in lower case.
    pub name: &'static str,
    /// Other names for it.
    pub aliases: &'static [&'static str],
    /// The group that it is listed in.
    pub family: Family,
    /// Its rule in a line.
    pub summary: &'static str,
    /// Whether its rule depends on future requests, as Belady's does.
    pub offline: bool,
    /// Whether it refuses a capacity in bytes.
    pub unit_only: bool,
    /// Whether its result depends on the seed.
    pub randomized: bool,
    /// Whether it is among the [`SERVER_POLICIES`], which take no admission filter.
    pub is_of_a_server: bool,
    /// Whether it trains a model. It is then too slow for `all`, and its twin only follows its victims.
    pub is_learned: bool,
    /// Whether its rule depends on what a miss costs.
    pub(crate) reads_costs: bool,
    pub(crate) keeps: Keeps,
    /// What can be set after its name.
    pub parameters: &'static [Parameter],
    /// Chooses the type that runs it, and so its memory.
    pub(crate) form: fn(&Config) -> Form,
    /// How its capacities in objects share their work, if they can.
    pub(crate) grouping: Option<Grouping>,
}

impl Spec {
    /// Takes all that a count depends on. What is left has no bearing on one: the words, the
    /// parameters that a user may set, and a faster way to run several capacities.
    pub(crate) const fn new(
        family: Family,
        units: Units,
        draws: Draws,
        keeps: Keeps,
        form: fn(&Config) -> Form,
    ) -> Self {
        Self {
            name: "",
            aliases: &[],
            family,
            summary: "",
            offline: matches!(family, Family::Offline),
            unit_only: matches!(units, Units::Objects),
            randomized: matches!(draws, Draws::BySeed),
            is_of_a_server: false,
            is_learned: false,
            reads_costs: false,
            keeps,
            parameters: &[],
            form,
            grouping: None,
        }
    }

    /// Makes an empty simulator.
    pub(crate) fn build(&self, config: &Config) -> Box<dyn Simulator> {
        ((self.form)(config).build)(config, self.keeps)
    }

    /// An upper bound on that simulator's memory.
    pub(crate) fn state_bytes(&self, config: &Config) -> u64 {
        (self.form)(config).bytes
    }

    fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }
}

/// Finds a policy by name or alias, in any letter case.
pub(crate) fn find(name: &str) -> Result<&'static Spec, PolicyError> {
    let lower = name.to_ascii_lowercase();
    let all = || POLICIES.iter().chain(SERVER_POLICIES.into_iter().flatten());
    all().find(|spec| spec.names().any(|known| known == lower)).ok_or_else(|| {
        // `lfd`, `min` and `opt` are a slip away from too much, and the optimum is a bad guess.
        let guesses = |spec: &'static Spec| spec.names().filter(|it| !spec.offline || it.len() > 3);
        let known = all().flat_map(guesses).chain(Family::ALL.iter().map(|it| it.name()));
        PolicyError::Unknown { name: name.to_owned(), suggestion: nearest(&lower, known) }
    })
}

/// The known word that `word` is a likely misspelling of.
pub(crate) fn nearest(
    word: &str,
    known: impl Iterator<Item = &'static str>,
) -> Option<&'static str> {
    let tolerated_edits = (word.len() / 3).max(1);
    known
        .map(|known| (strsim::damerau_levenshtein(word, known), known))
        .filter(|&(edits, _)| edits <= tolerated_edits)
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, known)| known)
}

#[cfg(test)]
mod tests {
    use missmark_memory::held_by_this_thread;

    use super::*;
    use crate::Capacity::{self, Bytes, Objects};
    use crate::testing::Trace;

    fn suited(capacity: Capacity) -> impl Iterator<Item = &'static Spec> {
        POLICIES.iter().filter(move |spec| !(spec.unit_only && capacity.is_bytes()))
    }

    #[test]
    fn every_name_finds_its_own_policy() {
        for spec in POLICIES {
            for name in spec.names() {
                assert_eq!(find(&name.to_uppercase()).unwrap().name, spec.name);
            }
        }
    }

    #[test]
    fn the_list_is_by_family_and_no_short_slip_leads_to_the_optimum() {
        assert!(POLICIES.is_sorted_by_key(|spec| spec.family as u8));
        assert!(POLICIES.iter().all(|spec| spec.offline == (spec.family == Family::Offline)));
        assert!(POLICIES.iter().all(|spec| !spec.name.is_empty() && !spec.summary.is_empty()));
        for slip in ["lrd", "lfs", "fd", "mix", "mn", "opr", "out", "lrb"] {
            let Err(PolicyError::Unknown { suggestion, .. }) = find(slip) else { panic!("{slip}") };
            assert!(suggestion.is_none_or(|name| !find(name).unwrap().offline), "{slip}");
        }
    }

    #[test]
    fn state_bytes_bound_the_memory_held() {
        // Enough requests for each log to fill, and enough objects to outweigh the fixed costs.
        let trace = Trace::skewed(150_000, 20_000);
        let huge = [Objects(4_000_000_000), Bytes(1 << 62)];
        for capacity in [Objects(1), Objects(5000), Bytes(90_000)].into_iter().chain(huge) {
            for spec in suited(capacity) {
                let config = trace.config(capacity);
                let before = held_by_this_thread();
                let mut simulator = spec.build(&config);
                trace.replay(&mut *simulator, 4096);
                // Arrays never shrink, so the end is the peak.
                let held = (held_by_this_thread() - before) as u64;
                let bound = spec.state_bytes(&config);
                let case = format!("{} at {capacity:?} holds {held} of {bound}", spec.name);
                assert!(held <= bound, "{case}");
                // By bytes the bound must allow for objects of one byte each.
                assert!(capacity.is_bytes() || bound <= 3 * held + (64 << 10), "{case}");
            }
        }
    }

    #[test]
    fn a_groups_bytes_bound_the_memory_held() {
        let trace = Trace::skewed(300_000, 40_000);
        let configs = [1, 9, 700, 10_000, 30_000, 1 << 28].map(|it| trace.config(Objects(it)));
        for (name, grouping) in POLICIES.iter().filter_map(|it| Some((it.name, it.grouping?))) {
            let before = held_by_this_thread();
            let mut group = (grouping.build)(&configs);
            group.replay(&trace.ids, configs[0].objects as usize, &mut vec![0; trace.ids.len()]);
            assert!(
                (held_by_this_thread() - before) as u64 <= (grouping.state_bytes)(&configs),
                "{name}"
            );
        }
    }

    #[test]
    fn state_bytes_grow_with_the_objects() {
        for capacity in [Objects(1000), Objects(4_000_000_000), Bytes(1 << 62)] {
            for spec in suited(capacity) {
                let bounds = (0..=124).map(|step| {
                    let objects = (f64::from(step) / 4.0).exp2() as u64;
                    let config = Config { objects, ..Trace::of("a").config(capacity) };
                    spec.state_bytes(&config)
                });
                assert!(bounds.is_sorted(), "{} at {capacity:?}", spec.name);
            }
        }
    }

    #[test]
    fn a_huge_cache_costs_nothing_on_a_short_trace() {
        let trace = Trace::of("abcabcabcd");
        for capacity in [Objects(4_000_000_000), Objects(u64::MAX), Bytes(1 << 62)] {
            for spec in suited(capacity) {
                let before = held_by_this_thread();
                let mut simulator = spec.build(&trace.config(capacity));
                assert_eq!(trace.outcome(&mut *simulator), "...HHHHHH.", "{}", spec.name);
                assert!(held_by_this_thread() - before <= 256 << 10, "{}", spec.name);
            }
        }
    }

    #[test]
    fn batch_lengths_change_nothing() {
        let trace = Trace::skewed(20_000, 3000);
        for capacity in [Objects(1), Objects(700), Bytes(9000)] {
            for spec in suited(capacity) {
                let run = |batch| trace.replay(&mut *spec.build(&trace.config(capacity)), batch);
                let whole = run(20_000);
                assert!(run(1) == whole && run(37) == whole, "{} at {capacity:?}", spec.name);
            }
        }
    }

    /// Most policies take different paths for the two units.
    #[test]
    fn objects_of_one_byte_count_as_objects() {
        let mut trace = Trace::skewed(20_000, 3000);
        trace.sizes.iter_mut().for_each(|size| *size %= 2);
        for amount in [1, 2, 64, 1500] {
            for spec in suited(Bytes(amount)) {
                let run = |capacity| trace.replay(&mut *spec.build(&trace.config(capacity)), 999);
                assert!(run(Objects(amount)) == run(Bytes(amount)), "{} at {amount}", spec.name);
            }
        }
    }
}
