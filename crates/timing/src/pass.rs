//! One contender over the whole trace. Nothing else runs while it is timed: each chunk is loaded
//! first, with the clock stopped.

use missmark_policy::{Action, Request, Requests, Setup, Simulator};
use missmark_replay::{Counts, Error, STRIDE, Session, microseconds, refusal};

use crate::cache::Events;
use crate::clients::Clients;
use crate::fingerprint::Fingerprint;
use crate::instructions::{CpuCounter, missmark_counted_turn};
use crate::pinning::Pinned;
use crate::{Cache, Clock, Contender, Latency, RealCache, page_faults};

enum Instance {
    Policy(Box<dyn Simulator>),
    Cache(Box<dyn Cache>),
}

/// Some events, ready in the first-level cache.
#[derive(Clone, Copy)]
struct Turn<'a> {
    requests: Requests<'a>,
    /// Only for a real cache.
    keys: &'a [u64],
}

impl Turn<'_> {
    fn events(&self) -> Events<'_> {
        Events { keys: self.keys, sizes: self.requests.sizes, actions: self.requests.actions }
    }

    /// The event at this place, as a batch of its own.
    fn only(&self, at: usize) -> Requests<'_> {
        self.requests.part(at..at + 1)
    }
}

impl Instance {
    fn replay(&mut self, turn: Turn<'_>, hits: &mut [bool]) {
        match self {
            Self::Policy(simulator) => simulator.replay(turn.requests, hits),
            Self::Cache(cache) => {
                let events = turn.events();
                hits.iter_mut()
                    .enumerate()
                    .for_each(|(at, hit)| *hit = events.serve(at, &mut **cache));
            }
        }
    }

    /// Serves the events one at a time, with no prefetching, and returns how long each took.
    fn time_each(&mut self, turn: Turn<'_>, hits: &mut [bool], clock: &dyn Clock) -> [u64; STRIDE] {
        let (mut ticks, mut until_upkeep, events) = ([0; STRIDE], 0, turn.events());
        let is_plain = turn.requests.actions.is_empty() && turn.requests.times.is_empty();
        for (at, (hit, ticks)) in hits.iter_mut().zip(&mut ticks).enumerate() {
            let only = turn.only(at);
            let request = Request {
                id: only.ids[0],
                size: only.sizes.first().map_or(1, |&size| size.max(1)),
                next_use: only.next_uses.first().copied().unwrap_or(0),
            };
            let began = clock.ticks();
            match self {
                Self::Cache(cache) => *hit = events.serve(at, &mut **cache),
                Self::Policy(simulator) if is_plain => {
                    // Upkeep, such as renumbering, is part of the request that has to wait for it.
                    if until_upkeep == 0 {
                        until_upkeep = simulator.prepare(turn.requests.objects);
                    }
                    until_upkeep -= 1;
                    *hit = simulator.serve(request);
                }
                Self::Policy(simulator) => simulator.replay(only, std::slice::from_mut(hit)),
            }
            *ticks = clock.ticks().saturating_sub(began);
        }
        ticks
    }
}

/// What is measured of the events after the warm-up.
pub enum Meter<'a> {
    /// On this processor, if one is given.
    Time(Option<usize>),
    EachRequest(&'a mut Latency),
    CpuCounter,
    Callgrind,
}

pub struct Pass<'a> {
    pub session: &'a mut Session,
    pub fingerprint: &'a Fingerprint,
    pub clock: &'a dyn Clock,
    pub meter: Meter<'a>,
    pub setup: Setup,
    pub verify_limit: u64,
}

/// What a pass counted.
#[derive(Default)]
pub struct PassCounts {
    /// After the warm-up.
    pub counts: Counts,
    /// In the chunks that the reference model saw, warm-up included.
    pub prefix: Counts,
    /// The clock's ticks or the processor's instructions, whichever the meter counts.
    pub cost: u64,
    /// Those within the ticks.
    pub page_faults: u64,
}

impl PassCounts {
    fn add_page_faults<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let before = page_faults::count();
        let result = work();
        self.page_faults += page_faults::count() - before;
        result
    }
}

impl Pass<'_> {
    /// On the calling thread.
    pub fn run(mut self, contender: &Contender) -> Result<PassCounts, Error> {
        let mut instance = match contender {
            Contender::Cache(cache) => Instance::Cache((cache.make)(self.setup.capacity)),
            Contender::Policy(recipe) => {
                let mut simulator = recipe.build(&self.setup)?;
                simulator.prepare(self.setup.objects as usize);
                Instance::Policy(simulator)
            }
        };
        // Only now, or threads that a cache starts would be pinned too.
        let _pinned = if let Meter::Time(Some(cpu)) = self.meter { Pinned::to(cpu) } else { None };
        let tells_time = contender.recipe().is_some_and(|recipe| recipe.tells_time());
        let decimals = tells_time.then_some(self.session.summary().description.time_decimals);
        let mut counter =
            matches!(self.meter, Meter::CpuCounter).then(CpuCounter::open).transpose()?;
        let (mut tally, clock) = (PassCounts::default(), self.clock);
        let (mut hits, mut keys) = ([false; STRIDE], Vec::new());
        self.session.for_each_chunk_alone(contender.label(), |placed| {
            placed.for_each_stride((self.setup.capacity.is_bytes(), true), |stride| {
                let len = stride.requests.ids.len();
                let times = microseconds(stride.part_of(&placed.chunk.times), decimals);
                let requests = Requests { times: &times, ..stride.requests };
                keys.clear();
                if let Instance::Cache(_) = instance {
                    keys.extend(requests.ids.iter().map(|&id| self.fingerprint.key(id)));
                }
                let (turn, hits) = (Turn { requests, keys: &keys }, &mut hits[..len]);
                match (&mut self.meter, &mut counter) {
                    _ if !stride.is_counted => instance.replay(turn, hits),
                    (_, Some(counter)) => {
                        tally.cost += counter.count(|| instance.replay(turn, hits))?
                    }
                    (Meter::Callgrind, _) => {
                        missmark_counted_turn(&mut || instance.replay(turn, hits))
                    }
                    (Meter::EachRequest(latency), _) => {
                        let ticks = instance.time_each(turn, hits, clock);
                        latency.record(hits, &ticks, requests.actions, clock);
                    }
                    _ => {
                        tally.cost += tally.add_page_faults(|| {
                            let began = clock.ticks();
                            instance.replay(turn, hits);
                            clock.ticks().saturating_sub(began)
                        });
                    }
                }
                if stride.is_counted {
                    tally.counts.add(hits, requests.sizes, requests.actions);
                }
                if placed.start < self.verify_limit {
                    tally.prefix.add(hits, &[], requests.actions);
                }
                Ok(())
            })
        })?;
        if let Instance::Policy(simulator) = &instance
            && let Some(fault) = simulator.fault()
        {
            return Err(refusal!(PolicyFault, "policy {} {fault}", contender.label()));
        }
        Ok(tally)
    }

    /// From several threads. They get a whole chunk at once, so that each has enough to do.
    pub fn run_shared(
        mut self,
        real: &RealCache,
        label: &str,
        clients: &Clients,
    ) -> Result<PassCounts, Error> {
        let (cache, mut tally, clock) =
            ((real.share)(self.setup.capacity), PassCounts::default(), self.clock);
        self.session.for_each_chunk_alone(label, |placed| {
            let (chunk, warming) = (placed.chunk, placed.warmup);
            let keys: Vec<_> = chunk.ids.iter().map(|&id| self.fingerprint.key(id)).collect();
            let sizes: &[u64] = if self.setup.capacity.is_bytes() { &chunk.sizes } else { &[] };
            let actions: &[Action] = &chunk.actions;
            let part = |range: std::ops::Range<usize>| Events {
                keys: &keys[range.clone()],
                sizes: sizes.get(range.clone()).unwrap_or_default(),
                actions: actions.get(range).unwrap_or_default(),
            };
            clients.serve::<false>(&*cache, part(0..warming), clock);
            let events = part(warming..keys.len());
            let served = if let Meter::EachRequest(latency) = &mut self.meter {
                let served = clients.serve::<true>(&*cache, events, clock);
                latency.record(&served.hits, &served.ticks_of_each, events.actions, clock);
                served
            } else {
                tally.add_page_faults(|| clients.serve::<false>(&*cache, events, clock))
            };
            tally.cost += served.ticks;
            for (start, hits) in (warming..).step_by(STRIDE).zip(served.hits.chunks(STRIDE)) {
                let Events { sizes, actions, .. } = part(start..start + hits.len());
                tally.counts.add(hits, sizes, actions);
            }
            Ok(())
        })?;
        Ok(tally)
    }
}
