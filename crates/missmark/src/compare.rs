//! Policies summed up over many traces, as papers do.

use std::collections::HashMap;

use missmark_message::{printable, quoted};
use missmark_policy::Recipe;
use missmark_replay::{fields, refusal};

use crate::size::Size;
use crate::sweep::{Work, is_bound};
use crate::{Error, Fields, Row, Summary, Sweep, Trace};

/// What a [`Comparison`] needs of a [`Row`].
#[derive(Clone, Debug)]
pub struct Score {
    policy: String,
    /// As it was given, and the same for all its spellings.
    size: (String, String),
    offline: bool,
    estimated: bool,
    requests: u64,
    misses: u64,
}

/// The same for all spellings of a built-in policy. Any other name is kept.
fn canonical(policy: &str) -> String {
    policy.parse().map_or(policy.to_owned(), |recipe: Recipe| recipe.canonical_label())
}

impl Score {
    /// Of a row that was kept as JSON or the like.
    pub fn new(policy: &str, size: &str, requests: u64, misses: u64) -> Self {
        let offline = is_bound(policy) || policy.parse().is_ok_and(|it: Recipe| it.is_offline());
        let same = size.parse().map_or(size.to_owned(), |size: Size| size.to_string());
        Self {
            policy: canonical(policy),
            size: (size.to_owned(), same),
            offline,
            estimated: false,
            requests,
            misses,
        }
    }

    /// Says that its misses are from a sample.
    #[must_use]
    pub fn estimated(self, estimated: bool) -> Self {
        Self { estimated, ..self }
    }

    fn key(&self) -> (String, String) {
        (self.policy.clone(), self.size.1.clone())
    }
}

impl From<&Row> for Score {
    fn from(row: &Row) -> Self {
        Self {
            offline: row.offline,
            ..Self::new(&row.policy, &row.size, row.requests, row.misses).estimated(row.estimated)
        }
    }
}

/// One policy at one size, over all the traces.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// Its name, with those parameters that are not the default.
    pub policy: String,
    /// The size, as it was first given.
    pub size: String,
    /// Whether it saw the future. It then wins nothing.
    pub offline: bool,
    /// Whether any of its counts is from a sample.
    pub estimated: bool,
    /// The traces on which no online policy has fewer misses.
    pub wins: u64,
    /// For each trace, from the least: the baseline's misses less these, over the larger of the two.
    pub reductions: Vec<f64>,
    miss_ratios: f64,
}

impl Standing {
    /// Each trace weighs the same.
    pub fn mean_miss_ratio(&self) -> f64 {
        self.miss_ratios / self.reductions.len() as f64
    }

    /// Likewise.
    pub fn mean_reduction(&self) -> f64 {
        self.reductions.iter().sum::<f64>() / self.reductions.len() as f64
    }

    /// A percentile of the reductions, from 0 to 100, on the line between its two neighbours.
    pub fn reduction_at(&self, percentile: f64) -> f64 {
        let place = (percentile / 100.0).clamp(0.0, 1.0) * (self.reductions.len() - 1) as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|at| self.reductions[at as usize]);
        below + place.fract() * (above - below)
    }
}

/// How much less each policy misses than a baseline, over many traces.
///
/// ```
/// use missmark::{Sweep, Trace};
///
/// let traces = [Trace::from_keys([1, 2, 1, 3, 1]), Trace::from_keys([1, 2, 3])];
/// let compared = Sweep::new().policies(["lru"]).sizes([2]).compare(&traces, "fifo", false)?;
/// let lru = &compared.comparison.standings()[0];
/// assert_eq!((&lru.reductions[..], lru.wins), (&[0.0, 0.25][..], 2));
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Comparison {
    versus: String,
    /// Whether the baseline was asked for in its own right, and so has a standing and can win.
    shows_baseline: bool,
    standings: Vec<Standing>,
    places: HashMap<(String, String), usize>,
    /// Each size's first spelling.
    spellings: HashMap<String, String>,
}

impl Comparison {
    /// With no trace yet. `versus` is the baseline policy.
    pub fn new(versus: &str) -> Self {
        let (standings, places, spellings) = Default::default();
        Self { versus: canonical(versus), shows_baseline: true, standings, places, spellings }
    }

    /// Takes all the scores of one more trace. They must include the baseline at each size.
    pub fn add(
        &mut self,
        trace: &str,
        scores: impl IntoIterator<Item = Score>,
    ) -> Result<(), Error> {
        let (trace, mut misses, mut distinct) =
            (printable(trace.as_bytes()), HashMap::new(), Vec::new());
        for score in scores {
            match misses.insert(score.key(), score.misses) {
                None => distinct.push(score),
                Some(earlier) if earlier == score.misses => {}
                Some(_) => {
                    let (policy, size) =
                        (quoted(score.policy.as_bytes()), quoted(score.size.0.as_bytes()));
                    return Err(refusal!(
                        Conflict,
                        "{trace} has two different counts for {policy} at {size}"
                    ));
                }
            }
        }
        distinct.retain(|score| self.shows_baseline || score.policy != self.versus);
        let baseline = |score: &Score| {
            misses.get(&(self.versus.clone(), score.size.1.clone())).copied().ok_or_else(|| {
                let (versus, size) = (quoted(self.versus.as_bytes()), quoted(score.size.0.as_bytes()));
                refusal!(Conflict, "{trace} has no count for the baseline {versus} at {size}; choose another with {VERSUS}")
            })
        };
        let baselines = distinct.iter().map(baseline).collect::<Result<Vec<_>, _>>()?;
        let mut fewest = HashMap::new();
        for score in distinct.iter().filter(|score| !score.offline) {
            fewest
                .entry(&score.size.1)
                .and_modify(|it| *it = score.misses.min(*it))
                .or_insert(score.misses);
        }
        for (score, baseline) in distinct.iter().zip(baselines) {
            let standing = self.standing_of(score);
            let reduction =
                (baseline as f64 - score.misses as f64) / baseline.max(score.misses).max(1) as f64;
            standing
                .reductions
                .insert(standing.reductions.partition_point(|&it| it < reduction), reduction);
            standing.miss_ratios += score.misses as f64 / score.requests as f64;
            standing.wins += u64::from(!score.offline && fewest[&score.size.1] == score.misses);
            standing.estimated |= score.estimated;
        }
        Ok(())
    }

    fn standing_of(&mut self, score: &Score) -> &mut Standing {
        let place = *self.places.entry(score.key()).or_insert(self.standings.len());
        if place == self.standings.len() {
            self.standings.push(Standing {
                policy: score.policy.clone(),
                size: self
                    .spellings
                    .entry(score.size.1.clone())
                    .or_insert(score.size.0.clone())
                    .clone(),
                offline: score.offline,
                estimated: false,
                wins: 0,
                reductions: Vec::new(),
                miss_ratios: 0.0,
            });
        }
        &mut self.standings[place]
    }

    /// The baseline.
    pub fn versus(&self) -> &str {
        &self.versus
    }

    /// By policy, then by size.
    pub fn standings(&self) -> &[Standing] {
        &self.standings
    }

    /// The flat rows.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
        self.standings.iter().map(|standing| {
            let mut row = fields! {
                "policy": &*standing.policy,
                "size": &*standing.size,
                "versus": &*self.versus,
                "traces": standing.reductions.len(),
                "wins": standing.wins,
                "mean_miss_ratio": standing.mean_miss_ratio(),
                "mean_reduction": standing.mean_reduction(),
            };
            for (name, percentile) in [
                ("min", 0),
                ("p10", 10),
                ("p25", 25),
                ("median", 50),
                ("p75", 75),
                ("p90", 90),
                ("max", 100),
            ] {
                row.insert(
                    format!("{name}_reduction"),
                    standing.reduction_at(percentile.into()).into(),
                );
            }
            if standing.estimated {
                row.extend(fields! { "estimated": true });
            }
            row
        })
    }
}

/// What [`Sweep::compare`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compared {
    /// Over the traces that could be replayed.
    pub comparison: Comparison,
    /// What was read of each of those. A sample's warnings are among its own.
    pub summaries: Vec<Summary>,
    /// Why each of the others could not.
    pub failures: Vec<Error>,
}

impl Sweep {
    /// Replays the traces, and sums each policy up against the baseline `versus`. That is simulated
    /// too if it is not among the policies. With `keep_going`, a trace that fails is left out.
    pub fn compare(
        &self,
        traces: &[Trace],
        versus: &str,
        keep_going: bool,
    ) -> Result<Compared, Error> {
        let (mut comparison, mut sweep) = (Comparison::new(versus), self.clone());
        let (plan, is_baseline) =
            (self.plan(Work::Compare)?, |policy: &str| canonical(policy) == comparison.versus);
        let shows_baseline = plan.jobs.iter().any(|(method, _)| is_baseline(method.label()));
        if !shows_baseline {
            if !is_bound(versus) {
                versus.parse::<Recipe>()?;
            }
            sweep = sweep.policies([versus]);
            sweep.plan(Work::Compare)?;
        }
        comparison.shows_baseline = shows_baseline;
        let replay = |trace: &Trace, share: &_| {
            sweep.clone().resources(crate::Resources::clone(share)).outcome(trace)
        };
        let (mut summaries, mut failures) = (Vec::new(), Vec::new());
        for outcome in Trace::each(traces, &self.resources, keep_going, replay)? {
            match outcome {
                Ok(mut outcome) => {
                    comparison.add(&outcome.summary.name, outcome.rows.iter().map(Score::from))?;
                    outcome.summary.warnings.extend(outcome.warnings);
                    summaries.push(outcome.summary);
                }
                Err(error) => failures.push(error),
            }
        }
        Ok(Compared { comparison, summaries, failures })
    }
}
