//! The result of one simulation.

use missmark_replay::{Counts, fields, refusal};
use serde_json::Value;

use crate::sweep::LOWER_BOUND;
use crate::{Capacity, Error, Fields, Verdict, Window};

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
    /// The part of the trace that it is for, unless it is for all of it.
    pub window: Option<Window>,
    /// The proofs need these, as they start from an empty cache.
    pub(crate) warmup_misses: u64,
}

impl Row {
    pub(crate) fn new(
        trace: &str,
        policy: &str,
        offline: bool,
        capacity: Capacity,
        counts: Counts,
    ) -> Result<Self, Error> {
        let bytes = |total: u128| {
            let too_many =
                |_| refusal!(TooLarge, "{trace}: the requests add up to over 2^64 bytes");
            capacity.is_bytes().then(|| u64::try_from(total).map_err(too_many)).transpose()
        };
        Ok(Self {
            trace: trace.to_owned(),
            policy: policy.to_owned(),
            capacity,
            requests: counts.requests,
            misses: counts.misses,
            bytes: bytes(counts.bytes)?,
            missed_bytes: bytes(counts.missed_bytes)?,
            offline,
            estimated: false,
            verdict: None,
            window: None,
            warmup_misses: 0,
        })
    }

    /// Misses over requests.
    pub fn miss_ratio(&self) -> f64 {
        self.misses as f64 / self.requests as f64
    }

    /// Whether this is Belady by bytes, which another policy can beat.
    pub fn is_heuristic(&self) -> bool {
        self.offline && self.capacity.is_bytes() && self.policy != LOWER_BOUND
    }

    /// Missed bytes over requested bytes, when the capacity is in bytes.
    pub fn byte_miss_ratio(&self) -> Option<f64> {
        Some(self.missed_bytes? as f64 / self.bytes? as f64)
    }

    /// As a flat row.
    pub fn fields(&self) -> Fields {
        let mut fields = fields! {
            "trace": &*self.trace,
            "policy": &*self.policy,
            "capacity": self.capacity.amount(),
            "unit": if self.capacity.is_bytes() { "bytes" } else { "objects" },
            "requests": self.requests,
            "misses": self.misses,
            "miss_ratio": self.miss_ratio(),
        };
        if self.capacity.is_bytes() {
            fields.extend(fields! {
                "bytes": self.bytes,
                "missed_bytes": self.missed_bytes,
                "byte_miss_ratio": self.byte_miss_ratio(),
            });
            if self.is_heuristic() {
                fields.extend(fields! { "heuristic": true });
            }
        }
        if self.estimated {
            fields.extend(fields! { "estimated": true });
        }
        if let Some(window) = self.window {
            fields.extend(fields! { "window": window.number, "start": window.start });
        }
        if let Some(verdict) = &self.verdict {
            fields.extend(fields! {
                "model_misses": verdict.model_misses,
                "agree": verdict.agree(),
                "first_difference": verdict.first_difference,
            });
        }
        fields
    }
}

/// A whole number as an integer, so that JSON shows no point in a count.
pub fn tidy(value: f64) -> Value {
    if value.fract() == 0.0 && value < 9e15 { (value as u64).into() } else { value.into() }
}
