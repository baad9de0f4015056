//! The tuned hierarchy against the reference model, miss by miss.
//!
//! Each policy has a whole model hierarchy of its own, so the sharing of the upper levels is
//! checked too. A model follows the tuned policy's random draws.

use std::collections::VecDeque;

use missmark_cpu::{Counting, Counts, Hierarchy, LevelName, Prefetcher, Settings};
use missmark_model::cpu as model;
use missmark_trace::{Access, AccessKind};
use rayon::prelude::*;

use missmark_replay::refusal;

use crate::Error;

/// How one level compared with its model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Agreement {
    /// The model's misses.
    pub model_misses: u64,
    /// The first thing in which the two differ.
    pub difference: Option<String>,
}

pub(super) struct Verifier(Vec<Twin>);

/// One policy's model, and for each level what is known of the tuned one.
struct Twin {
    model: model::Hierarchy,
    unmatched: [VecDeque<model::Miss>; 5],
    differences: [Option<String>; 5],
}

impl Verifier {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let shapes = LevelName::ALL.map(|level| {
            let it = settings.layout.get(level)?;
            let prefetcher = settings.prefetchers[level as usize].map(|it| match it {
                Prefetcher::NextLine => model::Prefetcher::NextLine,
                _ => model::Prefetcher::IpStride,
            });
            Some(model::Shape {
                sets: it.sets() as u64,
                ways: it.ways(),
                line: it.line(),
                prefetcher,
            })
        });
        let counting = match settings.counting {
            Counting::Lines => model::Counting::Lines,
            Counting::Cachegrind => model::Counting::Cachegrind,
            Counting::Cachelab => model::Counting::Cachelab,
        };
        let rules =
            model::Rules { counting, inclusive: settings.inclusive, classify: settings.classify };
        let twins = settings.policies.iter().map(|policy| {
            let model = model::Hierarchy::new(shapes, policy.name, rules)
                .ok_or_else(|| refusal!(Undefined, "policy {} has no model", policy.name))?;
            Ok(Twin { model, unmatched: Default::default(), differences: Default::default() })
        });
        twins.collect::<Result<_, _>>().map(Self)
    }

    pub fn memory(&self) -> u64 {
        self.0.iter().flat_map(|twin| &twin.model.levels).flatten().map(model::Level::memory).sum()
    }

    /// Gives the models the accesses that `tuned` has just served.
    pub fn follow(&mut self, tuned: &mut Hierarchy, accesses: &[Access], counting_starts: bool) {
        self.compare(tuned, |model| {
            if counting_starts {
                model.start_counting();
            }
            for access in accesses {
                let kind = match access.kind {
                    AccessKind::Fetch => model::Kind::Fetch,
                    AccessKind::Load => model::Kind::Load,
                    AccessKind::Store => model::Kind::Store,
                    AccessKind::Modify => model::Kind::Modify,
                };
                model.access(kind, access.address, access.size.into(), access.signature);
            }
        });
    }

    pub fn finish(&mut self, tuned: &mut Hierarchy) {
        self.compare(tuned, model::Hierarchy::finish);
    }

    fn compare(&mut self, tuned: &mut Hierarchy, advance: impl Fn(&mut model::Hierarchy) + Sync) {
        for (at, level) in LevelName::ALL.into_iter().enumerate() {
            let logs: Vec<_> = tuned
                .runs(level)
                .into_iter()
                .map(|run| (run.take_misses(), run.take_draws()))
                .collect();
            for (twin, (misses, draws)) in self.0.iter_mut().zip(logs.iter().cycle()) {
                twin.unmatched[at].extend(misses.iter().map(|it| (it.line, it.victim)));
                twin.model.levels[at].iter_mut().for_each(|level| level.draws.extend(draws));
            }
        }
        self.0.par_iter_mut().with_max_len(1).for_each(|twin| {
            advance(&mut twin.model);
            let levels =
                twin.model.levels.iter_mut().zip(&mut twin.unmatched).zip(&mut twin.differences);
            for ((level, ours), difference) in levels {
                let Some(model::Level { misses: theirs, .. }) = level else { continue };
                if difference.is_none() && ours != theirs {
                    let same = ours.iter().zip(theirs.iter()).take_while(|(a, b)| a == b).count();
                    let (ours, theirs) = (describe(ours.get(same)), describe(theirs.get(same)));
                    *difference = Some(format!("it has {ours}, and the model {theirs}"));
                }
                ours.clear();
                theirs.clear();
            }
        });
    }

    /// The verdict on a level under the policy at this place, given the tuned counts.
    pub fn judge(&self, policy: usize, level: LevelName, counts: Counts) -> Option<Agreement> {
        let twin = &self.0[policy];
        let theirs = twin.model.levels[level as usize].as_ref()?.counts;
        let ours = model::Counts {
            accesses: counts.accesses,
            misses: counts.misses,
            evictions: counts.evictions,
            writebacks: counts.writebacks,
            classes: counts.classes.map_or([0; 3], |it| [it.compulsory, it.capacity, it.conflict]),
            prefetches: counts.prefetches,
            useful_prefetches: counts.useful_prefetches,
            prefetch_misses: counts.prefetch_misses,
            back_invalidations: counts.back_invalidations,
        };
        let in_counts =
            || (ours != theirs).then(|| format!("it has {ours:?}, and the model {theirs:?}"));
        let difference = twin.differences[level as usize].clone().or_else(in_counts);
        Some(Agreement { model_misses: theirs.misses, difference })
    }
}

fn describe(miss: Option<&model::Miss>) -> String {
    let Some((line, victim)) = miss else { return "no further miss".to_owned() };
    let victim = victim.map_or("an empty way".to_owned(), |(line, dirty)| {
        format!("{} line {line:#x}", if dirty { "dirty" } else { "clean" })
    });
    format!("a miss of line {line:#x} that replaces {victim}")
}
