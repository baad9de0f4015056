//! A sweep with its words parsed, and with all refused that can be without a trace.

use missmark_message::advise;
use missmark_policy::{Family, POLICIES, Recipe};
use missmark_replay::refusal;
use missmark_trace::write::Target;
use missmark_trace::{Columns, Sampling, Totals};

use super::blocks::counts_blocks;
use super::workload::Scenario;
use super::{Chosen, Sweep, Work, server};
use crate::size::{GivenSize, Size};
use crate::warmup::Warmup;
use crate::{Capacity, Error, Message, Output, Row, Trace};

/// The names of the two bounds among the policies.
pub const LOWER_BOUND: &str = "lower-bound";
pub const FLOW_BOUND: &str = "flow-bound";

pub fn is_bound(name: &str) -> bool {
    [LOWER_BOUND, FLOW_BOUND].contains(&name)
}

/// How a row's counts are found.
#[derive(Clone, Debug)]
pub enum Method {
    Simulate(Recipe),
    /// LRU from depths in its stack, which at some capacities give only a [guess](Row::is_guess).
    LruStack,
    /// The misses that no policy can avoid, by the bound of this name.
    Bound(&'static str),
}

impl Method {
    pub fn simulated_lru() -> Self {
        Self::Simulate("lru".parse().expect("lru is built in"))
    }

    /// What its rows call it.
    pub fn label(&self) -> &str {
        match self {
            Self::Simulate(recipe) => recipe.label(),
            Self::LruStack => "lru",
            Self::Bound(name) => name,
        }
    }

    pub fn is_offline(&self) -> bool {
        matches!(self, Self::Bound(_)) || self.recipe().is_some_and(Recipe::is_offline)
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
    /// Whether it has so many sizes that LRU's are best taken from its stack.
    pub is_curve: bool,
    pub every: Option<u64>,
    /// The only capacity that has windows, if not all do.
    pub focus: Option<Capacity>,
    pub write_misses: Option<Target>,
    pub work: Work,
    /// Whether the user named no size.
    pub sizes_are_spread: bool,
    /// How many groups get a row, if that was said.
    pub top: Option<usize>,
    pub split: bool,
    /// The settings that can change nothing, and the policies that were left out.
    pub warnings: Vec<Message>,
}

impl Plan {
    /// Its own warnings, and one for each row that failed its check: not all work shows the verdicts.
    pub fn warnings_on(&self, rows: &[Row]) -> Vec<Message> {
        let differs = |row: &&Row| row.verdict.as_ref().is_some_and(|it| !it.agree());
        let warning =
            |row: &Row| format!("{} at {} differs from its model", row.policy, row.size).into();
        self.warnings
            .iter()
            .cloned()
            .chain(self.server_warnings(rows))
            .chain(rows.iter().filter(differs).map(warning))
            .collect()
    }

    /// Its policies, those of the tiers too.
    fn recipes(&self) -> impl Iterator<Item = &Recipe> {
        self.jobs
            .iter()
            .filter_map(|job| job.0.recipe())
            .chain(self.scenario.fronts.iter().map(|tier| &tier.0))
    }

    /// Whether its counts depend on the trace's sizes, and on its times.
    pub fn columns(&self) -> Columns {
        let (fronts, has_prompts) =
            (&self.scenario.fronts, self.scenario.workload.prefix.is_some());
        let sees_requests = self.recipes().any(Recipe::sees_requests);
        let mut sizes = self.sizes.iter().chain(fronts.iter().map(|tier| &tier.1));
        Columns {
            sizes: sees_requests || (!has_prompts && sizes.any(|size| size.is_bytes())),
            ops: sees_requests,
            prompts: has_prompts,
            times: self.warmup.needs_times()
                || self.scenario.recorded.is_some()
                || sees_requests
                || self.recipes().any(Recipe::tells_time),
            ttls: self.scenario.workload.server().is_some(),
            ..Columns::default()
        }
    }

    /// Those of a trace's annotations that it reads, unless they do not go with it.
    pub fn annotations(&self, trace: &Trace) -> Result<Columns, Error> {
        let given = trace.0.options.annotations.columns();
        let columns = match self.work {
            Work::Run | Work::Curve | Work::Report => given,
            Work::Bounds => Columns { groups: given.groups && given.costs, ..given },
            _ => Columns::default(),
        };
        let is_attributed = columns.groups || columns.costs;
        let predictions = self.recipes().any(Recipe::reads_predictions);
        Err(if predictions && !given.predictions {
            refusal!(Conflict, "predictor=column needs {PREDICTION_COLUMN}")
        } else if !given.groups && (self.split || self.top.is_some()) {
            refusal!(Conflict, "{SPLIT} and {TOP} go with {BY}")
        } else if is_attributed && (self.sampling.is_some() || self.every.is_some()) {
            refusal!(
                Conflict,
                "{BY} and {COST_COLUMN} go with neither {SAMPLE} nor {EVERY}; a report shows the groups over time"
            )
        } else if is_attributed && self.scenario.workload.prefix.is_some() {
            refusal!(Undefined, "{BY} and {COST_COLUMN} are not defined under {PREFIX}=true")
        } else if self.split && self.scenario.workload.exclusive {
            refusal!(Undefined, "{SPLIT} is not defined under {EXCLUSIVE}=true")
        } else if self.split && self.write_misses.is_some() {
            refusal!(
                Conflict,
                "{WRITE_MISSES} saves the misses of one cache, so it takes no {SPLIT}"
            )
        } else {
            return Ok(Columns { predictions, ..columns });
        })
    }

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

    /// What it stands for, and its name if that is `all` or a family's.
    pub fn methods(&self) -> Result<(Vec<Method>, Option<String>), Error> {
        let name = match self {
            Self::Plugin(plugin) => {
                return Ok((
                    Recipe::of_plugin(plugin)?.into_iter().map(Method::Simulate).collect(),
                    None,
                ));
            }
            Self::Custom(recipe) => return Ok((vec![Method::Simulate(recipe.clone())], None)),
            Self::Named(name) | Self::Usual(name) => name,
        };
        Ok(match &*name.trim().to_ascii_lowercase() {
            group if group == "all" || Family::ALL.iter().any(|it| it.name() == group) => {
                let members =
                    POLICIES.iter().filter(|it| ["all", it.family.name()].contains(&group));
                (
                    members.map(|spec| Method::Simulate(spec.into())).collect(),
                    Some(group.to_owned()),
                )
            }
            LOWER_BOUND => (vec![Method::Bound(LOWER_BOUND)], None),
            FLOW_BOUND => (vec![Method::Bound(FLOW_BOUND)], None),
            _ => (Recipe::grid(name)?.into_iter().map(Method::Simulate).collect(), None),
        })
    }

    /// Those at each size. `all` and a family leave out what does not suit, and say so in `warnings`.
    /// Until it is known whether the trace `has_blocks`, a policy that needs them stays if it is named.
    pub fn jobs(
        &self,
        sizes: &[GivenSize],
        scenario: &Scenario,
        has_blocks: Option<bool>,
        warnings: &mut Vec<Message>,
    ) -> Result<Vec<(Method, GivenSize)>, Error> {
        let (mut methods, group) = self.methods()?;
        if let Some(server) = scenario.workload.server().filter(|_| group.as_deref() == Some("all"))
        {
            methods = server::policies_of(server)
                .iter()
                .map(|spec| Method::Simulate(spec.into()))
                .collect();
        }
        if let Some(group) = &group {
            let slow = methods.extract_if(.., |it| it.recipe().is_some_and(Recipe::is_learned));
            warnings.extend(slow.map(|it| {
                format!("\"{group}\" leaves out {}, which is slow; name it to run it", it.label())
                    .into()
            }));
        }
        let is_optional = group.is_some() || matches!(self, Self::Usual(_));
        let (mut jobs, mut left_out) = (Vec::new(), [Vec::new(), Vec::new()]);
        for method in &methods {
            for given @ &GivenSize { size, .. } in sizes {
                // A prefix cache is simulated in blocks.
                let in_blocks = scenario.workload.prefix.map(|_| Capacity::Objects(1));
                let capacity = in_blocks.unwrap_or(size.resolve(Totals::default()));
                let suits = match method.recipe() {
                    Some(it)
                        if counts_blocks(it, capacity) && has_blocks.unwrap_or(!is_optional) =>
                    {
                        Ok(())
                    }
                    // The trace may yet name a server, under which a share is one of bytes.
                    Some(it) if it.is_of_a_server() => Ok(()),
                    recipe => recipe.map_or(Ok(()), |it| it.check(capacity)),
                };
                let cause = usize::from(suits.is_ok());
                match suits.map_err(Error::from).and_then(|()| scenario.check(method, size)) {
                    Ok(()) => jobs.push((method.clone(), given.clone())),
                    Err(_) if is_optional => left_out[cause].push(method.label()),
                    Err(error) => return Err(error),
                }
            }
        }
        let causes = [
            advise!("a policy for equal sizes takes no size in bytes here"),
            format!("it is offline, and takes no {}", scenario.bar(false).unwrap_or_default()),
        ];
        for (mut names, cause) in left_out.into_iter().zip(causes).filter(|it| !it.0.is_empty()) {
            names.dedup();
            let names = names.join(", ");
            warnings.extend(
                group.iter().map(|it| format!("\"{it}\" leaves out {names}: {cause}").into()),
            );
        }
        Ok(jobs)
    }
}

impl Sweep {
    pub(crate) fn listed_sizes(&self) -> Result<Vec<GivenSize>, Error> {
        let usual = Self::USUAL_SIZES.map(str::to_owned);
        let texts = if self.sizes.is_empty() { &usual[..] } else { &self.sizes };
        Ok(texts.iter().map(|text| GivenSize::list(text)).collect::<Result<Vec<_>, _>>()?.concat())
    }

    pub(crate) fn parsed_sizes(&self) -> Result<Vec<Size>, Error> {
        Ok(self.listed_sizes()?.iter().map(|given| given.size).collect())
    }

    pub(crate) fn parsed_warmup(&self) -> Result<Warmup, Error> {
        self.warmup.as_deref().map_or(Ok(Warmup::default()), str::parse)
    }

    /// The plan before any trace is open.
    pub(crate) fn plan(&self, work: Work) -> Result<Plan, Error> {
        let counts_blocks = !matches!(work, Work::Bounds | Work::Adversary);
        self.plan_at(work, self.listed_sizes()?, (!counts_blocks).then_some(false))
    }

    pub(crate) fn plan_at(
        &self,
        work: Work,
        given: Vec<GivenSize>,
        has_blocks: Option<bool>,
    ) -> Result<Plan, Error> {
        let (mut warnings, scenario) = (self.admit(work)?, self.workload.parse()?);
        let given =
            if scenario.workload.server().is_some() { server::in_bytes(given)? } else { given };
        // The places of `only` were counted without a trace, so no trace may add to them.
        let (mut jobs, has_blocks) =
            (Vec::new(), has_blocks.filter(|&it| !it || self.only.is_none()));
        for chosen in &self.policies {
            jobs.extend(chosen.jobs(&given, &scenario, has_blocks, &mut warnings)?);
        }
        let sizes: Vec<_> = given.iter().map(|given| given.size).collect();
        // A sample is drawn by the seed too.
        let seed = if self.sample.is_some() { 0 } else { self.seed };
        warnings.extend(scenario.idle(seed, jobs.iter().filter_map(|job| job.0.recipe()), &sizes));
        warnings.extend(self.write_misses.as_ref().and_then(Output::idle_level));
        if let Some(only) = &self.only {
            jobs = only.iter().filter_map(|&at| jobs.get(at).cloned()).collect();
        }
        let (jobs, given_sizes): (Vec<_>, _) =
            jobs.into_iter().map(|(method, given)| ((method, given.size), given.text)).unzip();
        self.check(&jobs, &scenario)?;
        let reads_more = |it: &&Recipe| it.reads_predictions() || it.sees_requests();
        if let (Some(recipe), Work::Bench | Work::Explain | Work::Adversary) =
            (jobs.iter().filter_map(|job| job.0.recipe()).find(reads_more), work)
        {
            let label = recipe.label();
            return Err(refusal!(
                Undefined,
                "policy {label} reads more of a request than its key and size, which is all that this work gives"
            ));
        }
        Ok(Plan {
            jobs,
            given_sizes,
            sizes,
            warnings,
            warmup: self.parsed_warmup()?,
            seed: self.seed,
            sampling: self.sample.map(|rate| Sampling { rate, seed: self.seed }),
            scenario,
            verify: self.verified,
            every: self.every,
            is_curve: matches!(work, Work::Curve | Work::Report),
            focus: None,
            work,
            sizes_are_spread: self.sizes.is_empty() && matches!(work, Work::Curve | Work::Report),
            top: self.top,
            split: self.split,
            write_misses: self.write_misses.as_ref().map(Output::target).transpose()?,
        })
    }

    fn check(&self, jobs: &[(Method, Size)], scenario: &Scenario) -> Result<(), Error> {
        let needs_each_request = self.every.is_some() || self.write_misses.is_some();
        let bound =
            jobs.iter().find(|job| matches!(job.0, Method::Bound(_))).map(|job| job.0.label());
        let mut sizes =
            jobs.iter().map(|job| job.1).chain(scenario.fronts.iter().map(|tier| tier.1));
        let prefix = scenario.workload.prefix;
        Err(if jobs.is_empty() {
            refusal!(Conflict, "a sweep needs a policy and a size")
        } else if let Some(bound) = bound.filter(|_| needs_each_request || self.verified) {
            refusal!(
                Undefined,
                "{bound} is a total, with no hit or miss at each request; \
                 use it with plain run, mrc or report"
            )
        } else if jobs.len() > 1 && self.write_misses.is_some() {
            refusal!(
                Conflict,
                "{WRITE_MISSES} saves one simulation; give one policy with {POLICIES} and one size with {SIZES}"
            )
        } else if prefix.is_some() && (self.sample.is_some() || self.write_misses.is_some()) {
            refusal!(
                Conflict,
                "{PREFIX}=true needs whole prompts, so it takes no {SAMPLE} or {WRITE_MISSES}"
            )
        } else if prefix.is_some_and(|it| it.token_bytes.is_none()) && sizes.any(Size::is_bytes) {
            refusal!(Conflict, "a prefix cache's size in bytes needs {MODEL} or {TOKEN_BYTES}")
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
