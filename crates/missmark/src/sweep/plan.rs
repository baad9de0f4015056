//! A sweep with its words parsed, and with all refused that can be without a trace.

use missmark_policy::{Family, POLICIES, Recipe};
use missmark_replay::refusal;
use missmark_trace::write::Target;
use missmark_trace::{Sampling, Totals};

use super::workload::Scenario;
use super::{Chosen, Sweep};
use crate::size::{GivenSize, Size};
use crate::warmup::Warmup;
use crate::{Capacity, Error, Output};

/// The name of the lower bound among the policies.
pub const LOWER_BOUND: &str = "lower-bound";

/// How a row's counts are found.
#[derive(Clone, Debug)]
pub enum Method {
    Simulate(Recipe),
    /// LRU by objects, from stack distances.
    LruDistances,
    /// The misses that no policy can avoid.
    LowerBound,
}

impl Method {
    /// What its rows call it.
    pub fn label(&self) -> &str {
        match self {
            Self::Simulate(recipe) => recipe.label(),
            Self::LruDistances => "lru",
            Self::LowerBound => LOWER_BOUND,
        }
    }

    pub fn is_offline(&self) -> bool {
        matches!(self, Self::LowerBound) || self.recipe().is_some_and(Recipe::is_offline)
    }

    pub fn recipe(&self) -> Option<&Recipe> {
        if let Self::Simulate(recipe) = self { Some(recipe) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// In the order of the rows.
    pub jobs: Vec<(Method, Size)>,
    /// The size of each, as it was given.
    pub given_sizes: Vec<String>,
    pub sizes: Vec<Size>,
    pub warmup: Warmup,
    pub seed: u64,
    pub sampling: Option<Sampling>,
    pub scenario: Scenario,
    pub verify: bool,
    pub every: Option<u64>,
    /// The only capacity that has windows, if not all do.
    pub focus: Option<Capacity>,
    pub write_misses: Option<Target>,
}

impl Plan {
    /// The jobs on a trace with these totals.
    pub fn resolved(&self, totals: Totals) -> Vec<(Method, Capacity)> {
        self.jobs.iter().map(|(method, size)| (method.clone(), size.resolve(totals))).collect()
    }
}

impl Chosen {
    #[cfg(feature = "harness")]
    pub fn is_named(&self, name: &str) -> bool {
        matches!(self, Self::Named(it) | Self::Usual(it) if it.trim().eq_ignore_ascii_case(name))
    }

    /// What it stands for at each size: `all` and a family leave out those that do not suit a size.
    pub fn jobs(
        &self,
        sizes: &[GivenSize],
        scenario: &Scenario,
    ) -> Result<Vec<(Method, GivenSize)>, Error> {
        let (methods, is_optional) = match self {
            Self::Custom(recipe) => (vec![Method::Simulate(recipe.clone())], false),
            Self::Named(name) | Self::Usual(name) => match &*name.trim().to_ascii_lowercase() {
                group if group == "all" || Family::ALL.iter().any(|it| it.name() == group) => {
                    let members =
                        POLICIES.iter().filter(|it| ["all", it.family.name()].contains(&group));
                    (members.map(|spec| Method::Simulate(spec.into())).collect(), true)
                }
                LOWER_BOUND => (vec![Method::LowerBound], matches!(self, Self::Usual(_))),
                _ => (
                    Recipe::grid(name)?.into_iter().map(Method::Simulate).collect(),
                    matches!(self, Self::Usual(_)),
                ),
            },
        };
        let mut jobs = Vec::new();
        for method in methods {
            for given @ &GivenSize { size, .. } in sizes {
                let capacity = size.resolve(Totals::default());
                let suits = method.recipe().map_or(Ok(()), |recipe| recipe.check(capacity));
                match suits.map_err(Error::from).and_then(|()| scenario.check(&method, size)) {
                    Ok(()) => jobs.push((method.clone(), given.clone())),
                    Err(_) if is_optional => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(jobs)
    }
}

impl Sweep {
    pub(crate) fn listed_sizes(&self) -> Result<Vec<GivenSize>, Error> {
        let usual = ["0.1%", "1%", "10%"].map(str::to_owned);
        let texts = if self.sizes.is_empty() { &usual[..] } else { &self.sizes };
        Ok(texts.iter().map(|text| GivenSize::list(text)).collect::<Result<Vec<_>, _>>()?.concat())
    }

    pub(crate) fn parsed_sizes(&self) -> Result<Vec<Size>, Error> {
        Ok(self.listed_sizes()?.iter().map(|given| given.size).collect())
    }

    pub(crate) fn parsed_warmup(&self) -> Result<Warmup, Error> {
        self.warmup.as_deref().map_or(Ok(Warmup::default()), str::parse)
    }

    pub(crate) fn plan(&self) -> Result<Plan, Error> {
        self.plan_at(self.listed_sizes()?)
    }

    pub(crate) fn plan_at(&self, sizes: Vec<GivenSize>) -> Result<Plan, Error> {
        let (mut jobs, scenario) = (Vec::new(), self.workload.parse()?);
        for chosen in &self.policies {
            jobs.extend(chosen.jobs(&sizes, &scenario)?);
        }
        if self.write_misses.is_some() {
            scenario.check_saving()?;
        }
        if let Some(only) = &self.only {
            jobs = only.iter().filter_map(|&at| jobs.get(at).cloned()).collect();
        }
        let (jobs, given_sizes): (Vec<_>, _) =
            jobs.into_iter().map(|(method, given)| ((method, given.size), given.text)).unzip();
        self.check(&jobs, &scenario)?;
        Ok(Plan {
            jobs,
            given_sizes,
            sizes: sizes.iter().map(|given| given.size).collect(),
            warmup: self.parsed_warmup()?,
            seed: self.seed,
            sampling: self.sample.map(|rate| Sampling { rate, seed: self.seed }),
            scenario,
            verify: self.verified,
            every: self.every,
            focus: None,
            write_misses: self.write_misses.as_ref().map(Output::target).transpose()?,
        })
    }

    fn check(&self, jobs: &[(Method, Size)], scenario: &Scenario) -> Result<(), Error> {
        let needs_each_request = self.every.is_some() || self.write_misses.is_some();
        let has_bound = jobs.iter().any(|(method, _)| matches!(method, Method::LowerBound));
        Err(if jobs.is_empty() {
            refusal!(Conflict, "a sweep needs a policy and a size")
        } else if has_bound && (needs_each_request || self.verified) {
            refusal!(
                Undefined,
                "{LOWER_BOUND} is a total, with no hit or miss at each request; \
                 use it with plain run, mrc or report"
            )
        } else if jobs.len() > 1 && self.write_misses.is_some() {
            refusal!(
                Conflict,
                "{WRITE_MISSES} saves one simulation; give one policy with {POLICIES} and one size with {SIZES}"
            )
        } else if self.sample.is_some() && needs_each_request {
            refusal!(Conflict, "{SAMPLE} goes with neither {EVERY} nor {WRITE_MISSES}")
        } else if self.sample.is_some() && scenario.workload.read_ahead.is_some() {
            refusal!(
                Conflict,
                "{SAMPLE} leaves out the neighbours of a block, so it does not go with {READ_AHEAD}"
            )
        } else if self.sample.is_some_and(|rate| !(rate > 0.0 && rate <= 1.0)) {
            refusal!(InvalidValue, "{SAMPLE} must be above 0 and at most 1")
        } else if self.every == Some(0) {
            refusal!(InvalidValue, "{EVERY} must be at least 1")
        } else {
            return Ok(());
        })
    }
}
