//! What a sweep's caches see beside a stream of reads.

use std::num::NonZeroU32;
use std::path::PathBuf;

use missmark_message::{advise, quoted};
use missmark_policy::Recipe;
use missmark_policy::quantity::Decimal;
use missmark_replay::{KeyValue, Workload, refusal};
use missmark_server::Facts;
use missmark_trace::{Totals, Ttl, limits};

use super::{Method, Sweep, blocks, idle, server};
use crate::prefix::PrefixSettings;
use crate::size::Size;
use crate::{Error, Fill, Message, Setting, Writes, setting};

/// The settings as they were given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WorkloadSettings {
    kv: bool,
    no_fill: bool,
    fill: Option<Fill>,
    preload: Option<PathBuf>,
    pub server: Option<String>,
    /// The facts of the trace at hand, if it is a recording of a server.
    pub recorded: Option<Facts>,
    ttl: Option<String>,
    overhead: Option<u64>,
    writes: Option<Writes>,
    read_ahead: Option<u64>,
    fronts: Vec<String>,
    exclusive: bool,
    pub prefix: PrefixSettings,
}

/// Those settings, parsed.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    pub workload: Workload,
    /// Outermost first.
    pub fronts: Vec<(Recipe, Size)>,
    pub preload: Option<PathBuf>,
    /// The bytes of a token, and how they were found.
    pub token_note: Option<String>,
    /// The facts of the recorded server, if that is the one replayed.
    pub recorded: Option<Facts>,
}

impl Sweep {
    /// Whether to replay a key-value cache: only reads are requests, a write stores its object, and a
    /// delete or the end of a TTL removes it. See [`Row::kv`](crate::Row::kv).
    ///
    /// ```
    /// use missmark::{Sweep, Trace};
    ///
    /// let trace = Trace::from_bytes("t", *b"time,key,op,ttl\n0,a,set,10\n9,a,get,0\n10,a,get,0\n");
    /// let row = &Sweep::new().policies(["lru"]).sizes([5]).kv(true).run(&trace)?[0];
    /// assert_eq!((row.requests, row.misses, row.kv.unwrap().expired_misses), (2, 1, 1));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn kv(mut self, kv: bool) -> Self {
        self.workload.kv = kv;
        self
    }

    /// What a read that misses does in a key-value cache. The default is [`Fill::All`].
    pub fn fill(mut self, fill: Fill) -> Self {
        self.workload.fill = Some(fill);
        self
    }

    /// A table of what a key-value cache held when the trace began, least recently used first: `key`,
    /// and perhaps `size`, `ttl` and `db`. Its rows are in no count.
    pub fn preload(mut self, table: impl Into<PathBuf>) -> Self {
        self.workload.preload = Some(table.into());
        self
    }

    /// Replays a real server, such as `"redis"`, `"valkey:9.1"` or a [`Server`](crate::Server). It implies
    /// [`kv`](Self::kv) and [`Fill::Live`]. A size is then the server's own limit, its policies go by its
    /// names, and an object weighs what the server allocates. A recording names its server itself.
    ///
    /// ```
    /// use missmark::{Sweep, Trace};
    ///
    /// let trace = Trace::from_bytes("t", *b"key,op,size\na,set,900000\nb,set,900000\nb,get,900000\n");
    /// let row = &Sweep::new().server("redis").policies(["noeviction"]).sizes(["2MiB"]).run(&trace)?[0];
    /// assert_eq!((row.misses, row.rejected_writes), (1, Some(2)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn server(mut self, server: impl ToString) -> Self {
        self.workload.server = Some(server.to_string());
        self
    }

    /// The same as [`Fill::None`].
    pub fn no_fill(mut self, no_fill: bool) -> Self {
        self.workload.no_fill = no_fill;
        self
    }

    /// How long a key lives if the trace gives it no TTL: a number in the trace's unit of time, or
    /// `"90s"`, `"5m"`, `"2h"` or `"1d"` where that is known to be the second.
    pub fn ttl(mut self, ttl: impl ToString) -> Self {
        self.workload.ttl = Some(ttl.to_string());
        self
    }

    /// The bytes that a key-value cache adds to every object.
    pub fn overhead(mut self, bytes: u64) -> Self {
        self.workload.overhead = Some(bytes);
        self
    }

    /// Replays a page cache or a disk cache, and counts what reaches the
    /// [backend](crate::Row::backend).
    ///
    /// ```
    /// use missmark::{Sweep, Trace, Writes};
    ///
    /// let trace = Trace::from_bytes("t", *b"key,op\na,write\na,write\nb,read\n");
    /// let row = &Sweep::new().policies(["lru"]).sizes([2]).writes(Writes::Back).run(&trace)?[0];
    /// assert_eq!(row.backend.map(|it| (it.reads, it.writes)), Some((1, 1)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn writes(mut self, writes: Writes) -> Self {
        self.workload.writes = Some(writes);
        self
    }

    /// Offers the cache this many blocks beyond each read that follows on from the last.
    pub fn read_ahead(mut self, blocks: u64) -> Self {
        self.workload.read_ahead = Some(blocks);
        self
    }

    /// Adds a fixed cache such as `"lru@1000"` in front of those under study, which then see only its
    /// misses. The first that is added is the outermost.
    ///
    /// ```
    /// let trace = missmark::Trace::from_keys([1, 1, 2, 1]);
    /// let row = &missmark::Sweep::new().policies(["lru"]).sizes([2]).front("lru@1").run(&trace)?[0];
    /// assert_eq!((row.requests, row.misses, row.overall_miss_ratio), (3, 2, Some(0.5)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn front(mut self, tier: &str) -> Self {
        self.workload.fronts.push(tier.to_owned());
        self
    }

    /// Whether an object is in one [tier](Self::front) at a time: a tier gives up what the one before
    /// it asks for, and admits what that evicts. See [`Row::demotions`](crate::Row::demotions).
    pub fn exclusive(mut self, exclusive: bool) -> Self {
        self.workload.exclusive = exclusive;
        self
    }
}

impl WorkloadSettings {
    /// Each setting, and whether it was given.
    pub fn given(&self) -> impl Iterator<Item = (Setting, bool)> {
        let Self {
            kv,
            no_fill,
            fill,
            preload,
            server,
            recorded: _,
            ttl,
            overhead,
            writes,
            read_ahead,
            fronts,
            exclusive,
            prefix,
        } = self;
        [
            (setting::KV, *kv),
            (setting::NO_FILL, *no_fill),
            (setting::FILL, fill.is_some()),
            (setting::PRELOAD, preload.is_some()),
            (setting::SERVER, server.is_some()),
            (setting::TTL, ttl.is_some()),
            (setting::OVERHEAD, overhead.is_some()),
            (setting::READ_AHEAD, read_ahead.is_some()),
            (setting::WRITES, writes.is_some()),
            (setting::FRONT, !fronts.is_empty()),
            (setting::EXCLUSIVE, *exclusive),
        ]
        .into_iter()
        .chain(prefix.given())
    }

    /// Whether the settings say what kind of cache there is.
    pub fn names_a_cache(&self) -> bool {
        self.kv || self.server.is_some() || self.writes.is_some() || self.read_ahead.is_some()
    }

    pub fn parse(&self) -> Result<Scenario, Error> {
        let named = self.server.as_deref().map(server::parse).transpose()?;
        let is_it = |it: &&Facts| {
            it.server()
                .zip(named)
                .is_some_and(|(a, b)| (a.product, a.version) == (b.product, b.version))
        };
        let recorded = self.recorded.as_ref().filter(is_it);
        let (server, kv) = (recorded.and_then(Facts::server).or(named), self.kv || named.is_some());
        if !kv && (self.fill.is_some() || self.preload.is_some()) {
            return Err(refusal!(Conflict, "{FILL} and {PRELOAD} go with {KV}=true or {SERVER}"));
        }
        if self.no_fill && self.fill.is_some_and(|it| it != Fill::None) {
            return Err(refusal!(Conflict, "{NO_FILL}=true is {FILL}=none; give one of the two"));
        }
        if server.is_some() && self.overhead.is_some() {
            return Err(refusal!(
                Conflict,
                "under {SERVER} an object weighs what the server allocates, so it takes no {OVERHEAD}"
            ));
        }
        if !kv && (self.no_fill || self.ttl.is_some() || self.overhead.is_some()) {
            return Err(refusal!(
                Conflict,
                "{NO_FILL}=true, {TTL} and {OVERHEAD} go with {KV}=true"
            ));
        }
        if kv && (self.writes.is_some() || self.read_ahead.is_some()) {
            return Err(refusal!(
                Conflict,
                "{KV}=true is for a key-value cache, and {WRITES} and {READ_AHEAD} are for a cache of blocks; choose one"
            ));
        }
        if self.overhead.is_some_and(|bytes| bytes > limits::OBJECT_BYTES) {
            return Err(refusal!(InvalidValue, "{OVERHEAD} is above the limit of 256 TiB"));
        }
        let most = Workload::MOST_AHEAD;
        if self.read_ahead.is_some_and(|blocks| blocks > most.into()) {
            return Err(refusal!(InvalidValue, "{READ_AHEAD} is above the limit of {most} blocks"));
        }
        let (prefix, token_note) = self.prefix.parse(!self.fronts.is_empty())?;
        let has_blocks = self.writes.is_some() || self.read_ahead.is_some();
        if prefix.is_some() && (kv || has_blocks) {
            return Err(refusal!(
                Conflict,
                "{PREFIX}=true is for prompts, so it takes no {KV}=true, {SERVER}, {WRITES} or {READ_AHEAD}"
            ));
        }
        if self.exclusive && self.fronts.is_empty() {
            return Err(refusal!(Conflict, "{EXCLUSIVE}=true needs a tier in {FRONT}"));
        }
        if self.exclusive && (has_blocks || server.is_some()) {
            return Err(refusal!(
                Undefined,
                "{EXCLUSIVE}=true is not defined under {WRITES}, {READ_AHEAD} or {SERVER}"
            ));
        }
        let (ttl, ttl_is_seconds) =
            self.ttl.as_deref().map(parse_ttl).transpose()?.unwrap_or_default();
        let workload = Workload {
            kv: kv.then_some(KeyValue {
                fill: self
                    .fill
                    .or(self.no_fill.then_some(Fill::None))
                    .unwrap_or(if server.is_some() { Fill::Live } else { Fill::All }),
                server,
                ttl,
                ttl_is_seconds,
                overhead: self.overhead.unwrap_or(0),
            }),
            writes: self.writes.or(self.read_ahead.map(|_| Writes::Through)),
            read_ahead: self.read_ahead.and_then(|blocks| NonZeroU32::new(blocks as u32)),
            prefix,
            exclusive: self.exclusive,
        };
        let fronts = self.fronts.iter().map(|tier| parse_tier(tier)).collect::<Result<_, _>>()?;
        Ok(Scenario {
            workload,
            fronts,
            token_note,
            preload: self.preload.clone(),
            recorded: recorded.cloned(),
        })
    }
}

pub fn parse_ttl(text: &str) -> Result<(Ttl, bool), Error> {
    let ttl = Decimal::with_unit(text).and_then(|(number, unit)| {
        let micros = number.microseconds(if unit.is_empty() { "s" } else { &unit })?;
        let is_long = micros == u64::MAX && unit.is_empty();
        let ttl = if is_long { Ttl::units(number.times(1, 1)) } else { Ttl::micros(micros) };
        (micros > 0).then_some((ttl, !unit.is_empty()))
    });
    let text = quoted(text.as_bytes());
    ttl.ok_or_else(|| {
        refusal!(InvalidValue, "{TTL} is {text}; expected a time above 0, such as 60, 1.5 or 2h")
    })
}

pub fn parse_tier(text: &str) -> Result<(Recipe, Size), Error> {
    let Some((policy, size)) = text.rsplit_once('@') else {
        let text = quoted(text.as_bytes());
        return Err(refusal!(
            InvalidValue,
            "{FRONT} is {text}; expected a policy and a size, such as lru@1000"
        ));
    };
    let (recipe, size): (Recipe, Size) = (policy.parse()?, size.parse()?);
    let capacity = size.resolve(Totals::default());
    if !blocks::counts_blocks(&recipe, capacity) {
        recipe.check(capacity)?;
    }
    if recipe.is_of_a_server() {
        return Err(refusal!(
            Undefined,
            "a {FRONT} tier is no server, so it cannot be {}",
            recipe.label()
        ));
    }
    if recipe.is_offline() {
        return Err(refusal!(
            Undefined,
            "a {FRONT} tier is a real cache, so it cannot be {}",
            recipe.label()
        ));
    }
    Ok((recipe, size))
}

impl Scenario {
    /// The option that makes the events more than plain requests, if one does.
    fn option(&self) -> Option<String> {
        match self.workload {
            Workload { kv: Some(_), .. } => Some(advise!("{KV}=true")),
            Workload { read_ahead: Some(_), .. } => Some(advise!("{READ_AHEAD}")),
            Workload { prefix: Some(_), .. } => Some(advise!("{PREFIX}=true")),
            Workload { exclusive: true, .. } => Some(advise!("{EXCLUSIVE}=true")),
            Workload { writes, .. } => writes.map(|_| advise!("{WRITES}")),
        }
    }

    /// The settings that can change nothing for these policies at these sizes.
    pub fn idle<'a>(
        &'a self,
        seed: u64,
        recipes: impl Iterator<Item = &'a Recipe>,
        sizes: &[Size],
    ) -> Vec<Message> {
        let draws = recipes.chain(self.fronts.iter().map(|it| &it.0)).any(Recipe::is_randomized);
        let weighs = sizes.iter().chain(self.fronts.iter().map(|it| &it.1)).any(|it| it.is_bytes());
        let has_overhead = self.workload.kv.is_some_and(|kv| kv.overhead > 0);
        let overhead = (has_overhead && !weighs).then(|| {
            idle(setting::OVERHEAD, "every size is in objects; give one in bytes, such as 64MiB")
        });
        let seed =
            (seed != 0 && !draws).then(|| idle(setting::SEED, "no policy here is randomized"));
        overhead.into_iter().chain(seed).collect()
    }

    /// The option under which an offline policy is not defined, if there is one.
    pub fn bar(&self, is_optimum: bool) -> Option<String> {
        match self.workload {
            Workload { read_ahead: Some(_), .. } => Some(advise!("{READ_AHEAD}")),
            Workload { exclusive: true, .. } => Some(advise!("{EXCLUSIVE}=true")),
            Workload { prefix: Some(it), .. } if it.has_fronts => {
                Some(advise!("{FRONT} under {PREFIX}=true"))
            }
            Workload { prefix, .. } => {
                prefix.filter(|_| !is_optimum).map(|_| advise!("{PREFIX}=true"))
            }
        }
    }

    /// Refuses a method that is not defined for the workload.
    pub fn check(&self, method: &Method, size: Size) -> Result<(), Error> {
        let (label, Workload { kv, exclusive, .. }) = (method.label(), self.workload);
        Err(match (method.recipe(), self.option()) {
            (None, Some(option)) => {
                refusal!(Undefined, "{label} is not defined under {option}")
            }
            (Some(recipe), _) if recipe.is_offline() && self.bar(recipe.is_optimum()).is_some() => {
                let option = self.bar(recipe.is_optimum()).unwrap_or_default();
                refusal!(Undefined, "policy {label} is offline, so it takes no {option}")
            }
            (Some(recipe), _)
                if (kv.is_some() || exclusive)
                    && !recipe.can_remove(size.resolve(Totals::default())) =>
            {
                let option = if kv.is_some() { setting::KV } else { setting::EXCLUSIVE };
                refusal!(
                    Undefined,
                    "policy {label} has no method to remove an object, which {option}=true needs"
                )
            }
            _ => return Ok(()),
        })
    }
}
