//! Users' own policies, and the wrapper that runs them and checks their victims.

use std::sync::Arc;

use crate::driver::{Algorithm, Request, drive_keeping};
use crate::free_space::{self, FreeSpace};
use crate::structures::Bitset;
use crate::{Access, Annotation, Capacity, Config, Keeps, Parameters, Simulator};

/// An eviction policy of your own.
///
/// The simulator tracks what is cached and how much room is left; the policy only picks victims.
/// Each request is either one call of [`hit`](Self::hit), or a call of [`miss`](Self::miss), then
/// of [`evict`](Self::evict) until the object fits, then of [`admit`](Self::admit). An object
/// larger than the whole cache gets only the call of `miss`.
///
/// Objects are numbered densely from 0, so a `Vec` indexed by id can stand in for a hash map.
pub trait Policy: Send {
    /// A cached object was requested. It keeps the size at which it was admitted.
    fn hit(&mut self, id: u32);

    /// An object that is not cached was requested. This comes before any eviction.
    fn miss(&mut self, id: u32) {
        let _ = id;
    }

    /// Picks a cached object to remove, and forgets it. The cache is never empty at this call, so
    /// `None`, like an object that is not cached, ends the simulation with an error.
    fn evict(&mut self) -> Option<u32>;

    /// The object that missed is now cached. `size` is the room that it takes: its bytes, at
    /// least 1, or just 1 when the capacity counts objects.
    fn admit(&mut self, id: u32, size: u64);

    /// Forgets a cached object that was deleted, has expired or has changed its size, and returns
    /// `true`. Only a key-value workload needs it, and that refuses a policy that returns `false`.
    fn remove(&mut self, id: u32) -> bool {
        let _ = id;
        false
    }

    /// Comes before [`hit`](Self::hit) or [`miss`](Self::miss), in a plug-in that is
    /// [`seeing_requests`](crate::Plugin::seeing_requests).
    fn request(&mut self, access: &Access) {
        let _ = access;
    }

    /// Whether to let in the object that has just missed. If not, nothing is evicted for it.
    fn admits(&mut self, id: u32, size: u64) -> bool {
        let _ = (id, size);
        true
    }

    /// The object that [`evict`](Self::evict) would pick now, which stays. Only `admit=tinylfu` needs it.
    fn next_victim(&mut self) -> Option<u32> {
        None
    }

    /// This object will be requested soon, so its state is worth a [`prefetch`](missmark_memory::prefetch).
    /// It may be one that the policy has not met yet.
    #[inline(always)]
    fn prefetch(&self, id: u32) {
        let _ = id;
    }
}

/// What a user's policy asks for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wishes {
    pub requests: bool,
    pub next_uses: bool,
    pub reuses_ids: bool,
}

/// Makes a simulator, or with none wanted tries whether an empty policy can remove an object.
type Factory = dyn Fn(Capacity, &Parameters, Option<Wishes>) -> Result<Made, String> + Send + Sync;

enum Made {
    Simulator(Box<dyn Simulator>),
    CanRemove(bool),
}

/// A user's policy, with the request loop compiled for its type.
#[derive(Clone)]
pub(crate) struct Custom {
    factory: Arc<Factory>,
    pub parameters: Arc<[(String, String)]>,
    pub wishes: Wishes,
    /// Runs the serving of one batch, exactly once, and can hold a lock around it.
    pub turn: fn(&mut dyn FnMut()),
}

impl Custom {
    pub fn new<P: Policy + 'static>(
        make: impl Fn(Capacity, &Parameters) -> Result<P, String> + Send + Sync + 'static,
    ) -> Self {
        let factory = move |capacity, parameters: &Parameters, wishes: Option<Wishes>| {
            let mut policy = make(capacity, parameters)?;
            let Some(wishes) = wishes else {
                policy.miss(0);
                policy.admit(0, 1);
                return Ok(Made::CanRemove(policy.remove(0)));
            };
            Ok(Made::Simulator(match (capacity.is_bytes(), wishes.next_uses) {
                (false, false) => {
                    CustomAlgorithm::<P, false, false>::drive(policy, capacity, wishes)
                }
                (false, true) => CustomAlgorithm::<P, false, true>::drive(policy, capacity, wishes),
                (true, false) => CustomAlgorithm::<P, true, false>::drive(policy, capacity, wishes),
                (true, true) => CustomAlgorithm::<P, true, true>::drive(policy, capacity, wishes),
            }))
        };
        Self {
            factory: Arc::new(factory),
            parameters: [].into(),
            wishes: Wishes::default(),
            turn: |serve| serve(),
        }
    }

    /// A policy that refuses its parameters says so when it is built.
    pub fn can_remove(&self, capacity: Capacity) -> bool {
        let made = (self.factory)(capacity, &Parameters::new(self.parameters.clone()), None);
        !matches!(made, Ok(Made::CanRemove(false)))
    }

    pub fn build(&self, capacity: Capacity) -> Result<Box<dyn Simulator>, String> {
        let parameters = Parameters::new(self.parameters.clone());
        match ((self.factory)(capacity, &parameters, Some(self.wishes))?, parameters.unread()) {
            (_, Some(name)) => Err(format!("there is no parameter {name:?}")),
            (Made::Simulator(simulator), _) => Ok(simulator),
            (Made::CanRemove(_), _) => unreachable!("a simulator was wanted"),
        }
    }
}

/// A guess at what a user's policy keeps for a cached object: a list node or a map entry.
const ALLOWANCE: u64 = 32;

pub(crate) fn state_bytes(config: &Config) -> u64 {
    Bitset::bytes(config.objects)
        + free_space::state_bytes(config)
        + ALLOWANCE * config.most_residents()
}

/// Runs a user's [`Policy`]. It tracks the residents itself, so a bad victim becomes a fault to
/// report and cannot corrupt the counts unseen.
struct CustomAlgorithm<P, const BYTES: bool, const OFFLINE: bool> {
    policy: P,
    resident: Bitset,
    space: FreeSpace<BYTES>,
    /// What the trace says of the event at hand, if the policy is to see that.
    annotation: Option<Annotation>,
    fault: Option<String>,
}

impl<P: Policy + 'static, const BYTES: bool, const OFFLINE: bool>
    CustomAlgorithm<P, BYTES, OFFLINE>
{
    fn drive(policy: P, capacity: Capacity, wishes: Wishes) -> Box<dyn Simulator> {
        let (resident, space) = (Bitset::default(), FreeSpace::new(capacity.amount()));
        let keeps = if wishes.reuses_ids { Keeps::Residents } else { Keeps::Everything };
        drive_keeping(Self { policy, resident, space, annotation: None, fault: None }, keeps)
    }

    #[inline(always)]
    fn make_room(&mut self, size: u64) -> Result<(), String> {
        while !self.space.fits(size) {
            let victim = self.policy.evict().ok_or("named no victim when the cache was full")?;
            if !self.resident.contains(victim as usize) {
                return Err(format!("evicted object {victim}, which is not in the cache"));
            }
            self.resident.remove(victim as usize);
            self.space.release(victim);
        }
        Ok(())
    }
}

impl<P: Policy + 'static, const BYTES: bool, const OFFLINE: bool> Algorithm
    for CustomAlgorithm<P, BYTES, OFFLINE>
{
    const BYTES: bool = BYTES;
    const OFFLINE: bool = OFFLINE;

    fn prepare(&mut self, objects: usize) -> usize {
        self.resident.grow(objects);
        self.space.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.resident.prefetch(coming.id as usize);
        self.policy.prefetch(coming.id);
    }

    fn annotate(&mut self, annotation: &Annotation) {
        self.annotation = Some(*annotation);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, next_use }: Request) -> bool {
        if self.fault.is_some() {
            return false;
        }
        if let Some(Annotation { cost, micros, size, is_write, .. }) = self.annotation {
            let next_use = Some(next_use).filter(|&it| it > 0);
            self.policy.request(&Access { id, micros, is_write, size, cost, next_use });
        }
        if self.contains(id) {
            self.policy.hit(id);
            return true;
        }
        self.policy.miss(id);
        if self.space.is_oversized(size) || !self.policy.admits(id, size) {
            return false;
        }
        match self.make_room(size) {
            Ok(()) => {
                self.space.take(id, size);
                self.resident.insert(id as usize);
                self.policy.admit(id, size);
            }
            Err(fault) => self.fault = Some(fault),
        }
        false
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.resident.contains(id as usize)
    }

    fn remove(&mut self, id: u32) {
        self.resident.remove(id as usize);
        self.space.release(id);
        if self.fault.is_none() && !self.policy.remove(id) {
            self.fault = Some(format!("would not remove object {id}"));
        }
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        if self.fault.is_some() || self.space.fits(size) || self.space.is_oversized(size) {
            return None;
        }
        let victim = self.policy.next_victim().filter(|&id| self.contains(id));
        if victim.is_none() {
            self.fault = Some(
                "named no cached object as its next_victim, which admit=tinylfu needs".to_owned(),
            );
        }
        victim
    }

    fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::testing::Trace;
    use crate::{Recipe, Setup};

    struct Fifo(VecDeque<u32>);

    impl Policy for Fifo {
        fn hit(&mut self, _: u32) {}
        fn evict(&mut self) -> Option<u32> {
            self.0.pop_front()
        }
        fn admit(&mut self, id: u32, _: u64) {
            self.0.push_back(id);
        }
    }

    struct AlwaysEvicts(Option<u32>);

    impl Policy for AlwaysEvicts {
        fn hit(&mut self, _: u32) {}
        fn evict(&mut self) -> Option<u32> {
            self.0
        }
        fn admit(&mut self, _: u32, _: u64) {}
    }

    #[test]
    fn a_users_fifo_matches_the_built_in_one() {
        let trace = Trace::skewed(20_000, 500);
        let setup = |capacity| Setup::new(capacity, 0);
        let custom = Recipe::custom("mine", |_| Fifo(VecDeque::new()), |serve| serve());
        for capacity in [Capacity::Objects(50), Capacity::Bytes(20), Capacity::Bytes(900)] {
            let run =
                |recipe: &Recipe| trace.replay(&mut *recipe.build(&setup(capacity)).unwrap(), 100);
            assert!(run(&custom) == run(&"fifo".parse().unwrap()));
        }
    }

    #[test]
    fn a_bad_victim_is_a_fault_and_stops_the_policy() {
        let cases = [(None, "no victim"), (Some(0), "object 0"), (Some(u32::MAX), "4294967295")];
        for (victim, complaint) in cases {
            let mut simulator = Custom::new(move |_, _| Ok(AlwaysEvicts(victim)))
                .build(Capacity::Objects(1))
                .unwrap();
            assert_eq!(Trace::of("aabcab").outcome(&mut *simulator), ".H....");
            assert!(simulator.fault().unwrap().contains(complaint));
        }
    }
}
