//! What a real server changes in a sweep: its sizes, its policies, and the check against its own hits.

use missmark_message::{advise, quoted};
use missmark_policy::{Recipe, SERVER_POLICIES, Spec};
use missmark_replay::{Simulation, refusal, units};
use missmark_server::{Facts, Product, Server};

use super::{Chosen, Plan, Sweep};
use crate::size::{GivenSize, LARGEST, Size};
use crate::{Capacity, Error, Fill, Message, Row, Trace};

/// A replay that is further than this from the server's own hit ratio is not to be trusted.
const TOLERANCE: f64 = 0.02;

/// The hit ratio of a recorded server over the recording, beside that of a replay at its settings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ServerCheck {
    /// Its `maxmemory`, if it had one.
    pub maxmemory: Option<u64>,
    /// Its policy.
    pub policy: String,
    /// By its `keyspace_hits` and `keyspace_misses`.
    pub server_hit_ratio: f64,
    /// By the replay, with no warm-up.
    pub replay_hit_ratio: f64,
}

impl ServerCheck {
    pub(crate) fn of(facts: Facts, replay: &Simulation) -> Self {
        let (warmup, rest) = (replay.warmup_counts(), replay.counts());
        Self {
            maxmemory: Some(facts.maxmemory).filter(|&it| it > 0),
            server_hit_ratio: facts.hits as f64 / (facts.hits as f64 + facts.misses as f64),
            replay_hit_ratio: 1.0
                - (warmup.misses + rest.misses) as f64 / (warmup.requests + rest.requests) as f64,
            policy: facts.policy,
        }
    }

    /// Whether the two are within two points.
    pub fn agrees(&self) -> bool {
        (self.server_hit_ratio - self.replay_hit_ratio).abs() <= TOLERANCE
    }

    pub(crate) fn sentence(&self) -> String {
        let [server, replay] = [self.server_hit_ratio, self.replay_hit_ratio].map(|it| 100.0 * it);
        let limit = self.maxmemory.map_or("no limit".to_owned(), |it| {
            format!("{} and {}", units::bytes(it), self.policy)
        });
        format!("with {limit}, the server hit {server:.2}% and the replay {replay:.2}%")
    }
}

pub fn parse(text: &str) -> Result<Server, Error> {
    text.parse().map_err(|()| {
        let text = quoted(text.as_bytes());
        refusal!(InvalidValue, "{SERVER} is {text}; expected redis, valkey or memcached, perhaps with a version, as in redis:7.0")
    })
}

pub fn policies_of(server: Server) -> &'static [Spec] {
    SERVER_POLICIES[usize::from(server.product == Product::Memcached)]
}

/// A policy as the recorded server would run it.
fn as_configured(name: &str, facts: Option<&Facts>) -> String {
    let samples = facts.map(|it| it.samples).filter(|it| *it != 5 && (1..=64).contains(it));
    let with_samples =
        samples.map(|it| format!("{name}:samples={it}")).filter(|it| it.parse::<Recipe>().is_ok());
    with_samples.unwrap_or(name.to_owned())
}

/// The simulation that stands for the recorded server itself, if it counted any read.
pub fn own_simulation(facts: &Facts) -> Option<(Recipe, Capacity)> {
    let (policy, limit) = match facts.maxmemory {
        0 => ("noeviction", LARGEST),
        limit => (&facts.policy[..], limit.min(LARGEST)),
    };
    let recipe = as_configured(policy, Some(facts)).parse().ok().filter(Recipe::is_of_a_server)?;
    (facts.hits > 0 || facts.misses > 0).then_some((recipe, Capacity::Bytes(limit)))
}

/// The sizes as a server takes them: a share is one of its bytes.
pub fn in_bytes(given: Vec<GivenSize>) -> Result<Vec<GivenSize>, Error> {
    let in_bytes = |given: GivenSize| match given.size {
        Size::ShareOfObjects(share) => Ok(GivenSize { size: Size::ShareOfBytes(share), ..given }),
        Size::Fixed(Capacity::Objects(count)) => Err(refusal!(
            Conflict,
            "a server's size is in bytes, and {count} is a number of objects; write {count}B, or as in 64MiB"
        )),
        _ => Ok(given),
    };
    given.into_iter().map(in_bytes).collect()
}

impl Sweep {
    /// The sweep as it applies to a trace, which may name a server itself. Under a server, its own
    /// policies stand in for the usual ones.
    pub(crate) fn on(&self, trace: &Trace) -> Result<Self, Error> {
        let mut sweep = self.clone();
        let settings = &mut sweep.workload;
        settings.recorded = trace.0.recorded_server();
        if let Some(facts) = settings.recorded.as_ref().filter(|_| !settings.names_a_cache()) {
            settings.server = Some(facts.server.clone());
        }
        let scenario = settings.parse()?;
        let Some(server) = scenario.workload.server() else { return Ok(sweep) };
        let is_usual = |it: &Chosen| matches!(it, Chosen::Usual(_));
        if sweep.only.is_none() && sweep.policies.iter().all(is_usual) && !sweep.policies.is_empty()
        {
            let facts = scenario.recorded.as_ref();
            let is_own = |name: &str| facts.is_some_and(|it| it.maxmemory > 0 && it.policy == name);
            let usual = policies_of(server)
                .iter()
                .enumerate()
                .filter(|(at, it)| *at < 2 || is_own(it.name));
            sweep.policies =
                usual.map(|(_, it)| Chosen::Usual(as_configured(it.name, facts))).collect();
        }
        if sweep.sizes == Self::USUAL_SIZES {
            sweep.sizes = ["25%", "50%", "100%"].map(str::to_owned).into();
        }
        Ok(sweep)
    }
}

impl Plan {
    /// Refuses a server's policy under another server, or under none.
    pub fn check_server(&self) -> Result<(), Error> {
        let own = self.scenario.workload.server().map_or(&[][..], policies_of);
        let is_foreign =
            |it: &&Recipe| it.is_of_a_server() && own.iter().all(|spec| spec.name != it.name());
        self.jobs.iter().filter_map(|job| job.0.recipe()).find(is_foreign).map_or(
            Ok(()),
            |recipe| {
                let server = if recipe.name() == "memcached" { "memcached" } else { "redis" };
                Err(refusal!(
                    Conflict,
                    "policy {} runs only under its server; give {SERVER}={server}",
                    recipe.name()
                ))
            },
        )
    }

    /// What the user must hear of a key-value cache's rows.
    pub fn server_warnings(&self, rows: &[Row]) -> Vec<Message> {
        let workload = self.scenario.workload;
        let is_live_miss = |row: &Row| row.kv.is_some_and(|kv| row.misses > kv.cold_misses());
        let never_back = (workload.kv.is_some_and(|kv| kv.fill == Fill::None) && rows.iter().any(is_live_miss)).then(|| {
            advise!("a key that is evicted misses until it is written again, though its client would have fetched it; for a server's own log, give {FILL}=live")
        });
        let worst = rows
            .iter()
            .filter_map(|row| Some((row.rejected_writes.filter(|&it| it > 0)?, row)))
            .max_by_key(|it| it.1.capacity.amount());
        let rejected = worst.map(|(count, row)| {
            let (writes, size) = (units::counted(count, "write"), units::capacity(row.capacity));
            format!(
                "at {size}, {} finds no room for {writes}, and the clients would see errors",
                row.policy
            )
        });
        [workload.server().and_then(Server::doubt), never_back, rejected]
            .into_iter()
            .flatten()
            .map(Message::from)
            .collect()
    }
}
