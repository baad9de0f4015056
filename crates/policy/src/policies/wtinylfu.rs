//! W-TinyLFU: an LRU window in front of a segmented LRU, with a frequency sketch to filter what
//! passes between them.
//!
//! ```text
//! newcomer ─▶ window ─▶ more frequent than ─yes─▶ probation ──hit──▶ protected
//!                       the main's victim?            ▲                  │
//!                             │ no                    └──── overflow ────┘
//!                             ▼
//!                          evicted
//! ```
//!
//! Rule: an object that leaves the window stays only if it is requested more often than the main
//! cache's victim.
//! Source: Einziger, Friedman and Manes, ACM TOS 2017. Departures: the sketch has no doorkeeper and
//! grows with the cache, and by bytes a candidate meets one victim after another.
//! State: 8 bytes an object (membership), up to 16 a resident (sketch) and up to 12.4 for each
//! place in the three lists. By bytes, 8 more an object.
//!
//! Three LRU lists: the *window*, *probation* and *protected*.
//!
//! The window's share is at least 1, and protected's is a share of the rest.
//!
//! Every request is first counted in the [sketch](#the-sketch). The *victim* is the oldest of
//! probation, or of protected if probation is empty.
//!
//! ```text
//! hit in the window or in protected:
//!     renew the object
//! hit in probation:
//!     move the object to protected
//!     while protected is over its share:
//!         move its oldest to probation
//! miss:
//!     the newcomer joins the window
//!     while the window is over its share:
//!         its oldest leaves it, and is the candidate
//!         while the cache is over k, and the candidate is not evicted:
//!             if there is a victim, and the candidate's estimate is higher than the victim's:
//!                 evict the victim
//!             else:
//!                 evict the candidate
//!         a candidate that is not evicted joins probation
//!     while the cache is over k:
//!         evict the victim
//! ```
//!
//! It can lose to `lru`. A victim that wins its duel stays at the front of probation, and a tie turns the candidate
//! away. One popular object can so refuse every candidate until the sketch next ages, which makes the policy
//! miss more than `lru` on the Twitter sample. `caffeine` softens this by chance, and by a larger window.

use super::window_and_main::WindowAndMain;
use crate::driver::{Algorithm, Request};
use crate::structures::{Departures, LogQueue, Membership, Sketch, object_table_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

const WINDOW_SHARE: Parameter =
    Parameter::new("window", "0.01", Allowed::Part, "the share of the window");
const PROTECTED_SHARE: Parameter =
    Parameter::new("protected", "0.8", Allowed::Part, "the protected share of the rest");

pub(crate) const SPEC: Spec = Spec {
    name: "wtinylfu",
    summary: "lets an object out of a small window only if it is more popular than the victim",
    parameters: &[WINDOW_SHARE, PROTECTED_SHARE],
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Everything, form)
};

fn form(config: &Config) -> Form {
    let (residents, (window, protected)) = (config.most_residents(), shares(config));
    // By objects, the window fills first and stays full.
    let main = residents.saturating_sub(if config.capacity.is_bytes() { 0 } else { window });
    let bytes = object_table_bytes::<Membership>(config)
        + Sketch::bytes(config)
        + LogQueue::bytes(residents.min(window))
        + LogQueue::bytes(main)
        + LogQueue::bytes(main.min(protected + 1));
    Form::by_unit(config, bytes, WTinyLfu::<false>::new, WTinyLfu::<true>::new)
}

/// The capacities of the window and of the protected list.
fn shares(config: &Config) -> (u64, u64) {
    let capacity = config.capacity.amount();
    let window = config.share(&WINDOW_SHARE, capacity).max(1);
    (window, config.share(&PROTECTED_SHARE, capacity.saturating_sub(window)))
}

struct WTinyLfu<const BYTES: bool> {
    lists: WindowAndMain<BYTES>,
    sketch: Sketch,
}

impl<const BYTES: bool> WTinyLfu<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self { lists: WindowAndMain::new(capacity, shares(config)), sketch: Sketch::new(capacity) }
    }
}

impl<const BYTES: bool> Algorithm for WTinyLfu<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.lists.table.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.lists.table.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.lists.table.prefetch(coming.id);
        self.sketch.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let Self { lists, sketch } = self;
        sketch.record(id, size);
        let hit = lists.touch(id);
        if !hit && size <= lists.capacity {
            lists.admit(
                id,
                size,
                #[inline(always)]
                |candidate, victim| sketch.estimate(candidate) > sketch.estimate(victim),
            );
            lists.next_candidate().into_iter().for_each(|it| sketch.prefetch(it));
        }
        hit
    }

    fn contains(&self, id: u32) -> bool {
        self.lists.contains(id)
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id);
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        self.lists.victim(size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn a_candidate_loses_a_tie_and_wins_with_more_requests() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abcacccdca"), "...HHHH.H.");
    }

    #[test]
    fn an_object_larger_than_the_window_is_a_candidate_at_once() {
        assert_eq!(outcome(&SPEC, Capacity::Bytes(5), "bcdddb"), "....H.");
    }
}
