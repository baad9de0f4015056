//! One contender over the whole trace. Nothing else runs while it is timed: each chunk is loaded
//! first, with the clock stopped.

use missmark_policy::{Request, Requests, Setup, Simulator};
use missmark_replay::{Counts, Error, STRIDE, Session, refusal};

use crate::fingerprint::Fingerprint;
use crate::{Cache, Clock, Contender, Latency};

pub enum Instance {
    Policy(Box<dyn Simulator>),
    Cache(Box<dyn Cache>),
}

/// Some requests, ready in the first-level cache.
#[derive(Clone, Copy)]
pub struct Turn<'a> {
    requests: Requests<'a>,
    /// Only for a real cache.
    keys: &'a [u64],
}

impl Turn<'_> {
    fn size(&self, at: usize) -> u64 {
        self.requests.sizes.get(at).map_or(1, |&size| size.max(1))
    }
}

fn ask(cache: &mut dyn Cache, key: u64, size: u64) -> bool {
    let hit = cache.get(key);
    if !hit {
        cache.insert(key, size);
    }
    hit
}

impl Instance {
    pub fn replay(&mut self, turn: Turn<'_>, hits: &mut [bool]) {
        match self {
            Self::Policy(simulator) => simulator.replay(turn.requests, hits),
            Self::Cache(cache) => {
                for (at, (&key, hit)) in turn.keys.iter().zip(hits).enumerate() {
                    *hit = ask(&mut **cache, key, turn.size(at));
                }
            }
        }
    }

    /// Serves the requests one at a time, with no prefetching, and records how long each took.
    pub fn time_each(
        &mut self,
        turn: Turn<'_>,
        hits: &mut [bool],
        clock: &dyn Clock,
        latency: &mut Latency,
    ) {
        let mut ticks = [0; STRIDE];
        let mut until_upkeep = 0;
        for (at, (hit, ticks)) in hits.iter_mut().zip(&mut ticks).enumerate() {
            let gap = turn.requests.gaps.get(at).copied().unwrap_or(0);
            let request = Request { id: turn.requests.ids[at], size: turn.size(at), gap };
            let key = turn.keys.get(at).copied().unwrap_or(0);
            let began = clock.ticks();
            *hit = match self {
                Self::Cache(cache) => ask(&mut **cache, key, request.size),
                Self::Policy(simulator) => {
                    // Upkeep, such as renumbering, is part of the request that has to wait for it.
                    if until_upkeep == 0 {
                        until_upkeep = simulator.prepare(turn.requests.objects);
                    }
                    until_upkeep -= 1;
                    simulator.serve(request)
                }
            };
            *ticks = clock.ticks().saturating_sub(began);
        }
        hits.iter()
            .zip(ticks)
            .for_each(|(&hit, ticks)| latency.record(hit, ticks as f64 * clock.tick_ns()));
    }
}

pub struct Pass<'a> {
    pub session: &'a mut Session,
    pub fingerprint: &'a Fingerprint,
    pub warmup: u64,
    pub verify_limit: u64,
}

/// What a pass counted.
pub struct PassCounts {
    /// After the warm-up.
    pub counts: Counts,
    /// In the chunks that the reference model saw, warm-up included.
    pub prefix_misses: u64,
}

impl Pass<'_> {
    /// `measure` serves the turns after the warm-up.
    pub fn run(
        self,
        contender: &Contender,
        setup: &Setup,
        mut measure: impl FnMut(&mut Instance, Turn<'_>, &mut [bool]),
    ) -> Result<PassCounts, Error> {
        let objects = setup.objects as usize;
        let mut instance = match contender {
            Contender::Cache { make, .. } => Instance::Cache(make(setup.capacity)),
            Contender::Policy(recipe) => {
                let mut simulator = recipe.build(setup)?;
                simulator.prepare(objects);
                Instance::Policy(simulator)
            }
        };
        let (mut counts, mut prefix) = (Counts::default(), Counts::default());
        let (mut hits, mut keys) = ([false; STRIDE], Vec::new());
        self.session.for_each_chunk_alone(contender.label(), |placed| {
            placed.for_each_stride(self.warmup, (setup.capacity.is_bytes(), true), |stride| {
                let requests = stride.requests;
                keys.clear();
                if let Instance::Cache(_) = instance {
                    keys.extend(requests.ids.iter().map(|&id| self.fingerprint.key(id)));
                }
                let (turn, hits) =
                    (Turn { requests, keys: &keys }, &mut hits[..requests.ids.len()]);
                if stride.is_counted {
                    measure(&mut instance, turn, hits);
                    counts.add(hits, requests.sizes);
                } else {
                    instance.replay(turn, hits);
                }
                if placed.start < self.verify_limit {
                    prefix.add(hits, &[]);
                }
                Ok(())
            })
        })?;
        if let Instance::Policy(simulator) = &instance
            && let Some(fault) = simulator.fault()
        {
            return Err(refusal!(PolicyFault, "policy {} {fault}", contender.label()));
        }
        Ok(PassCounts { counts, prefix_misses: prefix.misses })
    }
}
