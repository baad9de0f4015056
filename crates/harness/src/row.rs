//! The result of one simulation.

use missmark_policy::Capacity;
use serde_json::{Map, Value};

/// What one policy did at one size on one trace. Warm-up requests are not counted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The trace's name.
    pub trace: String,
    /// The policy's name.
    pub policy: String,
    /// The cache's size.
    pub capacity: Capacity,
    /// Requests.
    pub requests: u64,
    /// Requests that missed.
    pub misses: u64,
    /// The bytes requested, when the capacity is in bytes.
    pub bytes: Option<u64>,
    /// The bytes of the requests that missed, when the capacity is in bytes.
    pub missed_bytes: Option<u64>,
    /// Whether the policy saw the future, as Belady does.
    pub offline: bool,
    /// Whether the misses are an estimate, as from a sample.
    pub estimated: bool,
    /// How it compared with the reference model, if it was verified.
    pub verdict: Option<Verdict>,
    pub(crate) window: Option<Window>,
}

/// Which part of the trace a row of `--every` is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// Counted from 1.
    pub number: u64,
    /// Its first request, counted from 1 with the warm-up.
    pub start: u64,
}

impl Window {
    /// The row's window, unless it is for the whole trace.
    pub fn of(row: &Row) -> Option<Self> {
        row.window
    }
}

impl Row {
    /// Misses over requests.
    pub fn miss_ratio(&self) -> f64 {
        self.misses as f64 / self.requests as f64
    }

    /// Whether this is Belady by bytes, which another policy can beat.
    pub fn is_heuristic(&self) -> bool {
        self.offline && self.capacity.is_bytes() && self.policy != crate::LOWER_BOUND
    }

    /// Missed bytes over requested bytes, when the capacity is in bytes.
    pub fn byte_miss_ratio(&self) -> Option<f64> {
        Some(self.missed_bytes? as f64 / self.bytes? as f64)
    }
}

/// How a policy compared with its reference model, request by request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The model's misses, as far as it could follow the policy's random choices.
    pub model_misses: u64,
    /// The first request on which the two differ, counted from 1 with the warm-up.
    pub first_difference: Option<u64>,
    /// What the difference was.
    pub difference: Option<String>,
}

impl Verdict {
    /// Whether the two gave the same answer to every request.
    pub fn agree(&self) -> bool {
        self.first_difference.is_none()
    }
}

/// A flat row of results, as `--json` and `--csv` print it.
pub type Fields = Map<String, Value>;

/// Builds [`Fields`] from names and values, in order.
#[macro_export]
macro_rules! fields {
    ($($name:literal: $value:expr),* $(,)?) => {
        $crate::Fields::from_iter([$(($name.to_owned(), $value.into())),*])
    };
}

/// The row's fields under their fixed names.
pub fn fields(row: &Row) -> Fields {
    let mut fields = fields! {
        "trace": &*row.trace,
        "policy": &*row.policy,
        "capacity": row.capacity.amount(),
        "unit": if row.capacity.is_bytes() { "bytes" } else { "objects" },
        "requests": row.requests,
        "misses": row.misses,
        "miss_ratio": row.miss_ratio(),
    };
    if row.capacity.is_bytes() {
        fields.extend(fields! {
            "bytes": row.bytes,
            "missed_bytes": row.missed_bytes,
            "byte_miss_ratio": row.byte_miss_ratio(),
        });
        if row.is_heuristic() {
            fields.extend(fields! { "heuristic": true });
        }
    }
    if row.estimated {
        fields.extend(fields! { "estimated": true });
    }
    if let Some(window) = row.window {
        fields.extend(fields! { "window": window.number, "start": window.start });
    }
    if let Some(verdict) = &row.verdict {
        fields.extend(fields! {
            "model_misses": verdict.model_misses,
            "agree": verdict.agree(),
            "first_difference": verdict.first_difference,
        });
    }
    fields
}
