//! Landlord, or GreedyDual-Size: what is dear to fetch again stays longer.
//!
//! Rule: evict the lowest priority, and the least recent among equals. A request sets its object's
//! priority to the last victim's plus the request's cost divided by the object's size.
//! Source: Young, SODA 1998; Cao and Irani, USITS 1997. Departures: none. Without costs each is 1.
//! State: 16 bytes an object and up to 40 a resident. By bytes, 16 more an object.
//!
//! With a cache of *k* it misses at most *k* / (*k* − *h* + 1) times the cost that an optimal cache of *h*
//! does, if each object keeps one size and one cost. The priority is computed in 64-bit floating point.

use missmark_memory::Array;

use crate::eviction::Eviction;
use crate::structures::{LazyRanking, array_bytes};
use crate::{Annotation, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "landlord",
    aliases: &["greedydual-size"],
    summary: "as lru, but an object stays longer the more a miss costs for each of its bytes",
    reads_costs: true,
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    let weights = if config.capacity.is_bytes() { array_bytes::<u64>(config.objects) } else { 0 };
    Form::evicting(config, LazyRanking::bytes_with_changes(config) + weights, |config| Landlord {
        residents: LazyRanking::new(),
        weights: config.capacity.is_bytes().then(Array::new),
        floor: 0.0,
        cost: 1.0,
        now: 0,
    })
}

struct Landlord {
    /// By the bits of the priority, which sort as the numbers do, and then by the time.
    residents: LazyRanking,
    weights: Option<Array<u64>>,
    /// The last victim's priority.
    floor: f64,
    /// The cost of the request at hand.
    cost: f64,
    now: u64,
}

impl Landlord {
    #[inline(always)]
    fn next_rank(&mut self, id: u32) -> [u64; 2] {
        let weight = self.weights.as_ref().map_or(1, |weights| weights[id as usize]);
        self.now += 1;
        [(self.floor + self.cost / weight as f64).to_bits(), self.now]
    }
}

impl Eviction for Landlord {
    fn reserve(&mut self, objects: usize) {
        self.residents.reserve(objects);
        self.weights.iter_mut().for_each(|weights| weights.grow(objects));
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.residents.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.residents.contains(id)
    }

    #[inline(always)]
    fn annotate(&mut self, annotation: &Annotation) {
        self.cost = annotation.cost;
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let hit = self.contains(id);
        if hit {
            let rank = self.next_rank(id);
            self.residents.change(id, rank);
        }
        hit
    }

    fn miss(&mut self, id: u32, size: u64) {
        self.weights.iter_mut().for_each(|weights| weights[id as usize] = size);
    }

    fn victim(&mut self) -> u32 {
        self.residents.least()
    }

    fn evict(&mut self, victim: u32) {
        self.floor = f64::from_bits(self.residents.rank(victim)[0]);
        self.residents.remove(victim);
    }

    fn admit(&mut self, id: u32) {
        let rank = self.next_rank(id);
        self.residents.insert(id, rank);
    }

    fn remove(&mut self, id: u32) {
        self.residents.remove(id);
    }
}
