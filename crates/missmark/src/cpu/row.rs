//! What happened at one level.

use missmark_replay::fields;

use super::{Agreement, Counts, Geometry, Group, LevelName, Prefetcher};
use crate::Fields;

/// One level, while one policy runs at the last.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LevelRow {
    /// The last level's policy.
    pub policy: &'static str,
    /// The level.
    pub level: LevelName,
    /// Its shape.
    pub geometry: Geometry,
    /// What happened there.
    pub counts: Counts,
    /// The trace's instruction fetches after the warm-up.
    pub instructions: u64,
    /// How it compared with the reference model, if it was verified.
    pub agreement: Option<Agreement>,
    /// Its prefetcher.
    pub prefetcher: Option<Prefetcher>,
    /// Under [`Hierarchy::by`](super::Hierarchy::by), its accesses by unit of code, most misses first.
    pub groups: Vec<Group>,
    /// Whether any level of the hierarchy prefetches.
    pub(crate) has_prefetches: bool,
    pub(crate) is_inclusive: bool,
}

impl LevelRow {
    /// Misses over the level's own accesses, unless it had none.
    pub fn miss_ratio(&self) -> Option<f64> {
        (self.counts.accesses > 0).then(|| self.counts.misses as f64 / self.counts.accesses as f64)
    }

    /// Misses for each thousand instructions, if the trace has them.
    pub fn mpki(&self) -> Option<f64> {
        (self.instructions > 0)
            .then(|| 1000.0 * self.counts.misses as f64 / self.instructions as f64)
    }

    /// A group's share of the level's misses, unless it had none.
    pub fn miss_share(&self, group: &Group) -> Option<f64> {
        (self.counts.misses > 0).then(|| group.misses as f64 / self.counts.misses as f64)
    }

    pub(crate) fn group_fields(&self, trace: &str, group: &Group) -> Fields {
        fields! {
            "trace": trace,
            "policy": self.policy,
            "level": self.level.name(),
            "group": group.name.as_str(),
            "accesses": group.accesses,
            "misses": group.misses,
            "miss_ratio": group.misses as f64 / group.accesses as f64,
            "miss_share": self.miss_share(group),
            "optimum_misses": group.optimum_misses,
        }
    }

    /// As a flat row.
    pub fn fields(&self, trace: &str) -> Fields {
        let mut row = fields! {
            "trace": trace,
            "policy": self.policy,
            "level": self.level.name(),
            "sets": self.geometry.sets(),
            "ways": self.geometry.ways(),
            "line_bytes": self.geometry.line(),
            "accesses": self.counts.accesses,
            "misses": self.counts.misses,
            "evictions": self.counts.evictions,
            "writebacks": self.counts.writebacks,
            "miss_ratio": self.miss_ratio(),
            "instructions": (self.instructions > 0).then_some(self.instructions),
            "mpki": self.mpki(),
        };
        if let Some(classes) = self.counts.classes {
            row.extend(fields! {
                "compulsory_misses": classes.compulsory,
                "capacity_misses": classes.capacity,
                "conflict_misses": classes.conflict,
            });
        }
        if self.has_prefetches {
            row.extend(fields! {
                "prefetcher": self.prefetcher.map(Prefetcher::name),
                "prefetches": self.counts.prefetches,
                "useful_prefetches": self.counts.useful_prefetches,
                "unused_prefetches": self.counts.unused_prefetches(),
                "prefetch_misses": self.counts.prefetch_misses,
            });
        }
        if self.is_inclusive {
            row.extend(fields! { "back_invalidations": self.counts.back_invalidations });
        }
        if let Some(agreement) = &self.agreement {
            row.extend(fields! {
                "model_misses": agreement.model_misses,
                "agree": agreement.difference.is_none(),
            });
        }
        row
    }
}
