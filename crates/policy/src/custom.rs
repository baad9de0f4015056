//! Users' own policies, and the wrapper that runs them and checks their victims.

use crate::driver::{Algorithm, Request, drive};
use crate::free_space::{self, FreeSpace};
use crate::structures::Bitset;
use crate::{Capacity, Config, Simulator};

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
}

/// Tries removal on an empty policy, which is then of no further use.
pub(crate) fn can_remove(mut policy: Box<dyn Policy>) -> bool {
    policy.miss(0);
    policy.admit(0, 1);
    policy.remove(0)
}

/// A guess at what a user's policy keeps for a cached object: a list node or a map entry.
const ALLOWANCE: u64 = 32;

pub(crate) fn state_bytes(config: &Config) -> u64 {
    Bitset::bytes(config.objects)
        + free_space::state_bytes(config)
        + ALLOWANCE * config.most_residents()
}

pub(crate) fn build(policy: Box<dyn Policy>, capacity: Capacity) -> Box<dyn Simulator> {
    match capacity {
        Capacity::Objects(objects) => drive(CustomAlgorithm::<false>::new(policy, objects)),
        Capacity::Bytes(bytes) => drive(CustomAlgorithm::<true>::new(policy, bytes)),
    }
}

/// Runs a user's [`Policy`]. It tracks the residents itself, so a bad victim becomes a fault to
/// report and cannot corrupt the counts unseen.
struct CustomAlgorithm<const BYTES: bool> {
    policy: Box<dyn Policy>,
    resident: Bitset,
    space: FreeSpace<BYTES>,
    fault: Option<String>,
}

impl<const BYTES: bool> CustomAlgorithm<BYTES> {
    fn new(policy: Box<dyn Policy>, capacity: u64) -> Self {
        Self { policy, resident: Bitset::default(), space: FreeSpace::new(capacity), fault: None }
    }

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

impl<const BYTES: bool> Algorithm for CustomAlgorithm<BYTES> {
    const BYTES: bool = BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        self.resident.grow(objects);
        self.space.reserve(objects);
        usize::MAX
    }

    fn prefetch(&self, coming: Request) {
        self.resident.prefetch(coming.id as usize);
    }

    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        if self.fault.is_some() {
            return false;
        }
        if self.contains(id) {
            self.policy.hit(id);
            return true;
        }
        self.policy.miss(id);
        if self.space.is_oversized(size) {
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

    fn victim(&mut self, _: u64) -> Option<u32> {
        unreachable!("a user's policy takes no admission filter")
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
        let custom = Recipe::custom("mine", |_| Box::new(Fifo(VecDeque::new())));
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
            let mut simulator = build(Box::new(AlwaysEvicts(victim)), Capacity::Objects(1));
            assert_eq!(Trace::of("aabcab").outcome(&mut *simulator), ".H....");
            assert!(simulator.fault().unwrap().contains(complaint));
        }
    }
}
