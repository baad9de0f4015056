//! SIZE: the largest goes.
//!
//! Rule: evict the largest resident, and among equals the earliest admitted. By objects that is FIFO.
//! Source: Williams and others, SIGCOMM 1996. Departures: none.
//! State: 16 bytes an object and 20 a resident. By bytes, 8 more an object.

use crate::eviction::Eviction;
use crate::structures::LazyRanking;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "size",
    summary: "evicts the largest, the earliest admitted among equals",
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    let new = |_: &Config| Largest { ranking: LazyRanking::new(), newcomer: [0; 2] };
    Form::evicting(config, LazyRanking::bytes(config), new)
}

struct Largest {
    ranking: LazyRanking,
    /// The rank of the latest: its size with the bits flipped, and the admissions so far.
    newcomer: [u64; 2],
}

impl Eviction for Largest {
    fn reserve(&mut self, objects: usize) {
        self.ranking.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.ranking.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.ranking.contains(id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        self.contains(id)
    }

    fn miss(&mut self, _: u32, size: u64) {
        self.newcomer = [!size, self.newcomer[1] + 1];
    }

    fn victim(&mut self) -> u32 {
        self.ranking.least()
    }

    fn evict(&mut self, victim: u32) {
        self.ranking.remove(victim);
    }

    fn admit(&mut self, id: u32) {
        self.ranking.insert(id, self.newcomer);
    }

    fn remove(&mut self, id: u32) {
        self.ranking.remove(id);
    }
}
