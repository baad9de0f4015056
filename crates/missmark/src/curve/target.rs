//! The smallest cache that reaches a miss ratio.

use missmark_policy::{Recipe, Sharing};

use super::search::{Breadth, Point, Search};
use crate::sweep::{Evaluation, LOWER_BOUND, Method, Plan};
use crate::{Capacity, Error, Outcome, Row};

/// The smallest cache at which a policy reaches a miss ratio.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Smallest {
    /// At that cache, or else at the largest that was tried.
    pub row: Row,
    /// The miss ratio that was asked for.
    pub target: f64,
    /// Whether any cache reached it.
    pub reached: bool,
    /// The share of `lru`'s smallest cache that it saves, if both reach the target. It is below 0 if
    /// this policy needs more.
    pub saving: Option<f64>,
    /// Whether the target was given as a hit ratio.
    pub(crate) is_of_hits: bool,
}

impl Smallest {
    pub(crate) fn saving_on(&self, other: &Self) -> Option<f64> {
        let [ours, theirs] = [self, other].map(|it| it.row.capacity.amount() as f64);
        (self.reached && other.reached).then_some((theirs - ours) / theirs)
    }
}

pub fn is_lru(method: &Method) -> bool {
    method.label() == "lru" && !method.recipe().is_some_and(Recipe::is_custom)
}

/// The search for one policy's smallest cache in one unit.
pub struct Quest {
    method: Method,
    largest: Capacity,
    /// The search counts in steps of so many bytes or objects: in a prefix cache, whole blocks.
    step: u64,
    search: Search,
    /// The search as it began, for when LRU's stack gives only a guess.
    fresh: Search,
    /// The row of the answer so far.
    row: Option<Row>,
    target: f64,
}

impl Quest {
    /// Among the capacities up to the `largest`. The answer may be up to `slack` thousandths too large.
    fn new(
        evaluation: &Evaluation,
        method: &Method,
        largest: Capacity,
        target: f64,
        slack: u64,
    ) -> Self {
        let step = evaluation.block_bytes.filter(|_| largest.is_bytes()).unwrap_or(1);
        let search = Search::new(target, (largest.amount() / step).max(1), slack);
        Self {
            method: method.clone(),
            largest,
            step,
            fresh: search.clone(),
            search,
            row: None,
            target,
        }
    }

    /// For each policy and unit of the plan, in its order.
    pub fn for_each_policy(
        evaluation: &Evaluation,
        plan: &Plan,
        target: f64,
        slack: u64,
    ) -> Vec<Self> {
        let mut largest: Vec<(Method, Capacity)> = Vec::new();
        let mut first_of_policy = 0;
        for (method, capacity) in plan.resolved(evaluation.totals()) {
            if largest.last().is_some_and(|(last, _)| last.label() != method.label()) {
                first_of_policy = largest.len();
            }
            match largest[first_of_policy..]
                .iter_mut()
                .find(|it| it.1.is_bytes() == capacity.is_bytes())
            {
                Some((_, most)) => *most = most.with_amount(most.amount().max(capacity.amount())),
                None => largest.push((method, capacity)),
            }
        }
        let quest = |(method, largest): &(Method, Capacity)| {
            let by_stack = is_lru(method) && !plan.verify;
            Self::new(
                evaluation,
                if by_stack { &Method::LruStack } else { method },
                *largest,
                target,
                slack,
            )
        };
        largest.iter().map(quest).collect()
    }

    /// What its rows call the policy.
    pub fn label(&self) -> &str {
        self.method.label()
    }

    /// Starts from those of a curve's rows that are its own.
    #[must_use]
    pub fn starting_from(mut self, curve: &Outcome) -> Self {
        let is_own = |row: &&Row| {
            row.policy == self.label() && row.capacity.is_bytes() == self.largest.is_bytes()
        };
        let rows: Vec<_> = curve.rows.iter().filter(is_own).cloned().collect();
        self.learn(rows);
        self.fresh = self.search.clone();
        self
    }

    fn breadth(&self, is_plain: bool, keeps_depths: bool) -> Breadth {
        match (&self.method, self.method.recipe().and_then(|recipe| recipe.grouping(self.largest)))
        {
            // Few capacities count faster, and a later round needs no pass.
            (Method::LruStack, _) if keeps_depths => Breadth::Spread(1 << 10),
            (Method::LruStack, _) => Breadth::Spread(1 << 15),
            (Method::Bound(LOWER_BOUND), _) => Breadth::Spread(1000),
            (_, Some(grouping)) if is_plain && grouping.sharing == Sharing::Nested => {
                Breadth::Spread(255)
            }
            _ => Breadth::Pair,
        }
    }

    fn learn(&mut self, mut rows: Vec<Row>) {
        let step = self.step;
        rows.retain(|row| row.capacity.amount() >= step);
        rows.iter_mut().for_each(|it| {
            it.capacity = it.capacity.with_amount(it.capacity.amount() / step * step)
        });
        let point = |row: &Row| Point {
            capacity: row.capacity.amount() / step,
            miss_ratio: row.leading_ratio(),
        };
        self.search.learn(rows.iter().map(point));
        let (answer, below) = (self.search.answer(), self.search.below());
        let has = |row: &Row, amount| Some(row.capacity.amount() / step) == amount;
        if rows.iter().any(|row| row.is_guess && (has(row, answer) || has(row, below))) {
            self.method = Method::simulated_lru();
            self.search = self.fresh.clone();
            self.search.guess = answer;
        } else if let Some(row) = rows.into_iter().find(|row| has(row, answer)) {
            self.row = Some(row);
        }
    }
}

/// Runs the searches side by side, a replay for each round. LRU's answer guides the others.
pub fn pursue(evaluation: &mut Evaluation, mut quests: Vec<Quest>) -> Result<Vec<Smallest>, Error> {
    let is_plain = evaluation.session.summary().workload.is_plain();
    for quest in quests.iter_mut().filter(|quest| matches!(quest.method, Method::LruStack)) {
        if !evaluation.stack_fits(quest.largest.is_bytes())? {
            quest.method = Method::simulated_lru();
        }
    }
    evaluation.sought = quests.first().map(|quest| quest.target);
    let keeps_depths = evaluation.most_misses().is_some();
    for round in 1.. {
        let guides = [false, true].map(|in_bytes| {
            let guide =
                quests.iter().find(|it| is_lru(&it.method) && it.largest.is_bytes() == in_bytes);
            guide.map(|it| {
                (it.search.answer().or(it.search.guess), matches!(it.method, Method::LruStack))
            })
        });
        let next = |quest: &mut Quest| {
            let breadth = quest.breadth(is_plain, keeps_depths);
            match guides[usize::from(quest.largest.is_bytes())] {
                Some((None, true)) if quest.search.wants_guess() && breadth == Breadth::Pair => {
                    return Vec::new();
                }
                Some((guess, _)) if quest.search.wants_guess() => quest.search.guess = guess,
                _ => {}
            }
            let job =
                |steps: u64| (quest.method.clone(), quest.largest.with_amount(steps * quest.step));
            quest.search.next(breadth).into_iter().map(job).collect()
        };
        let jobs: Vec<Vec<_>> = quests.iter_mut().map(next).collect();
        if jobs.iter().all(Vec::is_empty) {
            break;
        }
        evaluation.session.name_replays(format!("search, round {round}"));
        let mut rows = evaluation.rows(&jobs.concat(), |_| None, Vec::new())?.0.into_iter();
        for (quest, jobs) in quests.iter_mut().zip(jobs).filter(|(_, jobs)| !jobs.is_empty()) {
            quest.learn(rows.by_ref().take(jobs.len()).collect());
        }
    }
    evaluation.sought = None;
    let answer = |Quest { row, target, .. }| {
        let row: Row = row?;
        let (reached, size) =
            (row.leading_ratio() <= target, crate::size::Size::Fixed(row.capacity).to_string());
        Some(Smallest {
            row: Row { size, ..row },
            target,
            reached,
            saving: None,
            is_of_hits: false,
        })
    };
    Ok(quests.into_iter().filter_map(answer).collect())
}

/// The answer of each search, with its saving on LRU's.
pub fn answers(
    evaluation: &mut Evaluation,
    mut quests: Vec<Quest>,
) -> Result<Vec<Smallest>, Error> {
    let asked = quests.len();
    let lru_places = [false, true].map(|in_bytes| {
        let of_unit = |quest: &Quest| quest.largest.is_bytes() == in_bytes;
        quests.iter().position(|it| of_unit(it) && is_lru(&it.method)).or_else(|| {
            let other = quests.iter().find(|it| of_unit(it))?;
            quests.push(Quest::new(evaluation, &Method::LruStack, other.largest, other.target, 0));
            Some(quests.len() - 1)
        })
    });
    let all = pursue(evaluation, quests)?;
    let with_saving = |answer: &Smallest| {
        let lru = lru_places[usize::from(answer.row.capacity.is_bytes())];
        Smallest { saving: lru.and_then(|at| answer.saving_on(&all[at])), ..answer.clone() }
    };
    Ok(all[..asked].iter().map(with_saving).collect())
}
