//! One result set against another build's, and the verdict.

use missmark_replay::{Fields, fields};

use crate::Estimate;

/// What the gate made of one result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The other side does not have this policy and size.
    New,
    /// Not worse by more than is allowed.
    Fine,
    /// The noise is too high to tell.
    Unclear,
    /// Slower by more than the threshold, in time or in instructions.
    Slower,
    /// The misses differ, where a model says that they must not.
    Count,
    /// The hit ratio is lower by more than the tolerance.
    HitRatio,
    /// The gated percentile of the latencies is higher by more than its threshold.
    Tail,
}

impl Change {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Fine => "ok",
            Self::Unclear => "unclear",
            Self::Slower => "slower",
            Self::Count => "count changed",
            Self::HitRatio => "fewer hits",
            Self::Tail => "slower tail",
        }
    }

    /// Whether it fails the gate. A strict gate fails on [`Unclear`](Self::Unclear) too.
    pub fn fails(self) -> bool {
        !matches!(self, Self::New | Self::Fine | Self::Unclear)
    }
}

/// How much worse one figure has become, as a share, and how much is allowed.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    /// Below 0 if it has become better.
    pub estimate: Estimate,
    /// The most that passes.
    pub allowed: f64,
}

impl Loss {
    /// Whether its whole interval is above what is allowed.
    pub fn fails(self) -> bool {
        self.estimate.low > self.allowed
    }

    /// Whether its interval lies on both sides of that.
    pub fn is_unclear(self) -> bool {
        !self.fails() && self.estimate.high > self.allowed
    }

    fn fields(loss: Option<Self>, name: &str) -> Fields {
        let figures =
            loss.map(|Self { estimate, .. }| [estimate.median, estimate.low, estimate.high]);
        let field = |(at, end)| (format!("{name}{end}"), figures.map(|it: [f64; 3]| it[at]).into());
        ["", "_low", "_high"].into_iter().enumerate().map(field).collect()
    }
}

/// One result against the other side's. All is `None` if that has no such result.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    /// The other side's misses.
    pub misses: Option<u64>,
    /// Whether they had to be the same, and are not.
    pub has_count_changed: bool,
    /// The rise in time or in instructions.
    pub slowdown: Option<Loss>,
    /// The fall of the hit ratio, unless the misses had to be the same.
    pub hit_loss: Option<Loss>,
    /// The rise of the gated percentile, if one is.
    pub tail: Option<Loss>,
}

impl Comparison {
    /// Each figure that is gated, with the verdict if it fails. The gravest is first.
    pub fn losses(&self) -> impl Iterator<Item = (Change, Loss)> {
        let losses = [
            (Change::HitRatio, self.hit_loss),
            (Change::Slower, self.slowdown),
            (Change::Tail, self.tail),
        ];
        losses.into_iter().filter_map(|(change, loss)| Some((change, loss?)))
    }

    /// The verdict.
    pub fn change(&self) -> Change {
        if self.misses.is_none() {
            Change::New
        } else if self.has_count_changed {
            Change::Count
        } else if let Some((change, _)) = self.losses().find(|(_, loss)| loss.fails()) {
            change
        } else if self.losses().any(|(_, loss)| loss.is_unclear()) {
            Change::Unclear
        } else {
            Change::Fine
        }
    }

    /// Its fields under their fixed names.
    pub fn fields(&self) -> Fields {
        let mut row = fields! { "gate": self.change().name(), "baseline_misses": self.misses };
        row.extend(Loss::fields(self.slowdown, "slowdown"));
        for (loss, name) in [(self.hit_loss, "hit_ratio_loss"), (self.tail, "tail_slowdown")] {
            row.extend(loss.into_iter().flat_map(|loss| Loss::fields(Some(loss), name)));
        }
        row
    }
}
