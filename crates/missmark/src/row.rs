//! The result of one simulation.

use missmark_policy::Recipe;
use missmark_replay::{Counts, Workload, Writes, fields, refusal};
use serde_json::Value;

use crate::size::Size;
use crate::{Capacity, Costs, Error, Fields, GroupRow, PromptCounts, Summary, Verdict, Window};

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
    /// That size as it was given, such as `1%`.
    pub size: String,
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
    /// What else happened in a [key-value cache](crate::Sweep::kv), whose requests are its reads.
    pub kv: Option<KeyValueCounts>,
    /// Under a [server's](crate::Sweep::server) policy, the writes and refills that found no room. A
    /// window does not have it.
    pub rejected_writes: Option<u64>,
    /// What reached the backend, if [writes](crate::Sweep::writes) are told from reads.
    pub backend: Option<Backend>,
    /// Behind [tiers](crate::Sweep::front), the misses over all the trace's requests.
    pub overall_miss_ratio: Option<f64>,
    /// For `flow-bound`, the misses of a real schedule. The optimum lies between these and `misses`.
    pub upper_misses: Option<u64>,
    /// Behind [exclusive](crate::Sweep::exclusive) tiers, the objects that were handed down to it.
    pub demotions: Option<u64>,
    /// In a [prefix cache](crate::Sweep::prefix), its prompts and their tokens.
    pub prompts: Option<PromptCounts>,
    /// With [costs](crate::Trace::cost_column), their sums. A window and a bound do not have them.
    pub costs: Option<Costs>,
    /// With [groups](crate::Trace::by), each one's part, most misses first.
    pub groups: Vec<GroupRow>,
    pub(crate) warmup_missed_cost: f64,
    pub(crate) is_heuristic: bool,
    /// Whether its misses depend on the seed.
    pub(crate) is_randomized: bool,
    /// Whether its counts are only close to a simulation's. No such row reaches the user.
    pub(crate) is_guess: bool,
    pub(crate) workload: Workload,
    /// The bytes of every object, if the capacity was simulated as a number of blocks.
    pub(crate) block: Option<u64>,
}

/// The counts of a key-value cache that are the same at every size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyValueCounts {
    /// Reads of keys that had never been alive.
    pub never_seen_misses: u64,
    /// Reads of keys that had been deleted.
    pub deleted_misses: u64,
    /// Reads of keys that had expired.
    pub expired_misses: u64,
    /// Writes.
    pub writes: u64,
    /// Deletes, of live keys or not.
    pub deletes: u64,
    /// Lives that ran out.
    pub expirations: u64,
}

impl KeyValueCounts {
    /// The reads of keys that were not alive, which no cache of any size avoids.
    pub fn cold_misses(&self) -> u64 {
        self.never_seen_misses + self.deleted_misses + self.expired_misses
    }

    pub(crate) fn map(self, change: impl Fn(u64) -> u64) -> Self {
        Self {
            never_seen_misses: change(self.never_seen_misses),
            deleted_misses: change(self.deleted_misses),
            expired_misses: change(self.expired_misses),
            writes: change(self.writes),
            deletes: change(self.deletes),
            expirations: change(self.expirations),
        }
    }
}

/// What a cache of blocks asks of the storage behind it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backend {
    /// The reads that missed, and the blocks that were read ahead.
    pub reads: u64,
    /// The blocks that were written, or are dirty at the end.
    pub writes: u64,
    /// With [read-ahead](crate::Sweep::read_ahead), the blocks that it brought in.
    pub prefetched: Option<u64>,
}

impl Backend {
    pub(crate) fn map(self, change: impl Fn(u64) -> u64) -> Self {
        Self {
            reads: change(self.reads),
            writes: change(self.writes),
            prefetched: self.prefetched.map(change),
        }
    }
}

impl Row {
    /// A row with no counts yet, for a policy or else for something that has only a label.
    pub(crate) fn new(
        summary: &Summary,
        label: &str,
        recipe: Option<&Recipe>,
        capacity: Capacity,
    ) -> Self {
        let workload = summary.workload;
        // If some misses are not admitted, an eviction can cost more than one.
        let misses_stay_out = workload.writes == Some(Writes::Around)
            || workload.kv.is_some_and(|it| it.fill == crate::Fill::None);
        let offline = recipe.filter(|recipe| recipe.is_offline());
        Self {
            trace: summary.name.clone(),
            policy: label.to_owned(),
            capacity,
            size: Size::Fixed(capacity).to_string(),
            requests: 0,
            misses: 0,
            bytes: None,
            missed_bytes: None,
            offline: offline.is_some(),
            estimated: false,
            verdict: None,
            window: None,
            warmup_misses: 0,
            kv: None,
            rejected_writes: None,
            backend: None,
            overall_miss_ratio: None,
            upper_misses: None,
            demotions: None,
            prompts: None,
            costs: None,
            groups: Vec::new(),
            warmup_missed_cost: 0.0,
            is_heuristic: offline.is_some_and(|it| {
                (capacity.is_bytes() && workload.prefix.is_none() && it.check(capacity).is_ok())
                    || misses_stay_out
                    || it.is_heuristic()
            }),
            is_randomized: recipe.is_some_and(Recipe::is_randomized),
            is_guess: false,
            workload,
            block: None,
        }
    }

    /// With these counts, unless their bytes are too many for a row.
    pub(crate) fn counting(self, counts: Counts) -> Result<Self, Error> {
        match u64::try_from(counts.bytes) {
            Ok(_) => Ok(self.with(counts)),
            Err(_) => {
                Err(refusal!(TooLarge, "{}: the requests add up to over 2^64 bytes", self.trace))
            }
        }
    }

    /// The row of one of its windows.
    pub(crate) fn of_window(&self, (window, counts): (Window, Counts)) -> Self {
        let (verdict, overall_miss_ratio, warmup_misses, rejected_writes, costs, groups) =
            Default::default();
        Self {
            costs,
            groups,
            window: Some(window),
            verdict,
            overall_miss_ratio,
            warmup_misses,
            rejected_writes,
            ..self.clone()
        }
        .with(counts)
    }

    fn with(self, Counts { requests, misses, bytes, missed_bytes, traffic }: Counts) -> Self {
        let [never_seen_misses, deleted_misses, expired_misses] = traffic.cold;
        let kv = self.workload.kv.map(|_| KeyValueCounts {
            never_seen_misses,
            deleted_misses,
            expired_misses,
            writes: traffic.writes,
            deletes: traffic.deletes,
            expirations: traffic.expirations,
        });
        let backend = self.workload.writes.map(|policy| Backend {
            reads: traffic.missed_reads + traffic.prefetched,
            writes: if policy == Writes::Back { traffic.dirtied } else { traffic.writes },
            prefetched: self.workload.read_ahead.map(|_| traffic.prefetched),
        });
        let in_blocks = |block| [requests, misses].map(|count| count.saturating_mul(block));
        let [bytes, missed_bytes] =
            (self.block.map_or([bytes as u64, missed_bytes as u64], in_blocks))
                .map(|it| self.capacity.is_bytes().then_some(it));
        let prompts = self.workload.prefix.map(|_| PromptCounts {
            prompts: traffic.prompts,
            tokens: traffic.tokens,
            hit_tokens: traffic.hit_tokens,
            ceiling_tokens: None,
            blocks: self
                .block
                .filter(|_| self.capacity.is_bytes())
                .map(|it| self.capacity.amount() / it),
        });
        let demotions = self.workload.exclusive.then_some(traffic.demotions);
        Self { requests, misses, bytes, missed_bytes, kv, backend, prompts, demotions, ..self }
    }

    /// Misses over requests.
    pub fn miss_ratio(&self) -> f64 {
        self.misses as f64 / self.requests as f64
    }

    /// Whether this is Belady where another policy can beat it: by bytes, or if misses stay out.
    pub fn is_heuristic(&self) -> bool {
        self.is_heuristic
    }

    /// Missed bytes over requested bytes, when the capacity is in bytes.
    pub fn byte_miss_ratio(&self) -> Option<f64> {
        Some(self.missed_bytes? as f64 / self.bytes? as f64)
    }

    /// What the others are set against: `lru`, or else the first online policy.
    pub(crate) fn baseline(rows: &[Self]) -> Option<&str> {
        let online = || rows.iter().filter(|row| !row.offline).map(|row| &row.policy[..]);
        online().find(|&name| name == "lru").or(online().next())
    }

    /// What the policies at one size are ranked by: the missed cost or tokens, or else the misses.
    pub(crate) fn loss(&self) -> f64 {
        let misses = self.prompts.map_or(self.misses, |it| it.tokens - it.hit_tokens);
        self.costs.map_or(misses as f64, |costs| costs.missed)
    }

    /// The miss ratio that targets and curves are about. In a prefix cache it is that of the tokens.
    pub(crate) fn leading_ratio(&self) -> f64 {
        let of_tokens =
            |it: PromptCounts| (it.tokens - it.hit_tokens) as f64 / it.tokens.max(1) as f64;
        self.prompts.map_or(self.miss_ratio(), of_tokens)
    }

    /// The fields that say what a flat row is about.
    pub(crate) fn naming_fields(&self) -> Fields {
        fields! {
            "trace": &*self.trace,
            "policy": &*self.policy,
            "capacity": self.capacity.amount(),
            "unit": if self.capacity.is_bytes() { "bytes" } else { "objects" },
        }
    }

    /// As a flat row.
    pub fn fields(&self) -> Fields {
        let mut fields = self.naming_fields();
        fields.extend(fields! {
            "requests": self.requests,
            "misses": self.misses,
            "miss_ratio": self.miss_ratio(),
        });
        if self.capacity.is_bytes() {
            fields.extend(fields! {
                "bytes": self.bytes,
                "missed_bytes": self.missed_bytes,
                "byte_miss_ratio": self.byte_miss_ratio(),
            });
        }
        if self.is_heuristic() {
            fields.extend(fields! { "heuristic": true });
        }
        if let Some(kv) = self.kv {
            fields.extend(fields! {
                "hit_ratio": 1.0 - self.miss_ratio(),
                "cold_misses": kv.cold_misses(),
                "never_seen_misses": kv.never_seen_misses,
                "deleted_misses": kv.deleted_misses,
                "expired_misses": kv.expired_misses,
                "writes": kv.writes,
                "deletes": kv.deletes,
                "expirations": kv.expirations,
            });
        }
        fields.extend(
            self.rejected_writes.into_iter().flat_map(|it| fields! { "rejected_writes": it }),
        );
        if let Some(Backend { reads, writes, prefetched }) = self.backend {
            fields.extend(fields! { "backend_reads": reads, "backend_writes": writes });
            fields
                .extend(prefetched.into_iter().flat_map(|blocks| fields! { "prefetched": blocks }));
        }
        fields.extend(
            self.overall_miss_ratio
                .into_iter()
                .flat_map(|ratio| fields! { "overall_miss_ratio": ratio }),
        );
        fields.extend(self.upper_misses.into_iter().flat_map(|it| fields! { "upper_misses": it }));
        fields.extend(self.demotions.into_iter().flat_map(|it| fields! { "demotions": it }));
        fields.extend(self.prompts.into_iter().flat_map(PromptCounts::fields));
        fields.extend(self.costs.into_iter().flat_map(Costs::fields));
        fields.extend(self.closing_fields());
        fields
    }

    /// The fields that end a flat row.
    pub(crate) fn closing_fields(&self) -> Fields {
        let mut fields = Fields::new();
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
        fields.extend(fields! { "size": &*self.size });
        fields
    }
}

/// A whole number as an integer, so that JSON shows no point in a count.
pub fn tidy(value: f64) -> Value {
    if value.fract() == 0.0 && value < 9e15 { (value as u64).into() } else { value.into() }
}
