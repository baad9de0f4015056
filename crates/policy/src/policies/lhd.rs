//! LHD: least hit density.
//!
//! Rule: of a sample, evict the resident with the fewest expected hits for the room and the time that
//! it is expected to take. That is learnt from the ages at which objects of its class were hit or
//! evicted, and a class is the time between an object's last two requests.
//! Source: Beckmann, Chen and Cidon, NSDI 2018. Departures: ages are kept on a log scale, four steps to
//! a doubling, so they need no coarsening. One newcomer in 32 explores: it is spared until its age is 8
//! times the number of residents. It learns anew every 2,048 requests, and until then ranks by age.
//! State: 4 bytes an object and 28 a resident. By bytes, 8 more an object.
//!
//! There are 16 classes.

use bytemuck::{Pod, Zeroable};
use missmark_memory::Array;

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::{Pool, array_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lhd",
    summary: "evicts, of a sample, the fewest expected hits for its size and its time to come",
    parameters: &[SAMPLES],
    ..Spec::new(Family::Modern, Units::Both, Draws::BySeed, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    let bytes = Pool::<Resident>::bytes(config) + array_bytes::<Class>(CLASSES as u64);
    Form::evicting(config, bytes, Lhd::new)
}

const SAMPLES: Parameter =
    Parameter::new("samples", "32", Allowed::Whole(1, 1024), "residents drawn for each eviction");

const CLASSES: usize = 16;
const STEPS: usize = 128;
const INTERVAL: u64 = 2048;
/// What is kept of the counts at each learning.
const DECAY: f32 = 0.99;
/// Without explorers, nothing would be learnt of ages beyond those at which objects are evicted.
const EXPLORE_EVERY: u64 = 32;
const EXPLORE_FOR: u64 = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Resident {
    last_request: u64,
    size: f64,
    class: u32,
    is_explorer: u32,
}

/// By step of age.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Class {
    hits: [f32; STEPS],
    evictions: [f32; STEPS],
    densities: [f32; STEPS],
}

/// The doublings of the age plus 4, and the two bits after its first.
#[inline(always)]
fn step(age: u64) -> usize {
    let shift = (age + 4).ilog2() - 2;
    (4 * shift as usize + ((age + 4) >> shift) as usize - 4).min(STEPS - 1)
}

struct Lhd {
    residents: Pool<Resident>,
    classes: Array<Class>,
    samples: usize,
    now: u64,
    admissions: u64,
    newcomer_size: u64,
}

impl Lhd {
    fn new(config: &Config) -> Self {
        let mut classes = Array::<Class>::zeroed(CLASSES);
        let by_age =
            std::array::from_fn(|step| 1.0 / (1_u64 << (step / 4)) as f32 / (4 + step % 4) as f32);
        classes.iter_mut().for_each(|class| class.densities = by_age);
        Self {
            residents: Pool::new(config),
            classes,
            samples: config.whole(&SAMPLES) as usize,
            now: 0,
            admissions: 0,
            newcomer_size: 0,
        }
    }

    #[cold]
    fn learn(&mut self) {
        for class in self.classes.iter_mut() {
            let (mut hits, mut ends, mut time) = (0.0, 0.0, 0.0);
            for step in (0..STEPS).rev() {
                hits += class.hits[step];
                ends += class.hits[step] + class.evictions[step];
                time += ends * (1_u64 << (step / 4)) as f32;
                class.densities[step] = if ends > 1e-5 { hits / time } else { 0.0 };
                class.hits[step] *= DECAY;
                class.evictions[step] *= DECAY;
            }
        }
    }
}

impl Eviction for Lhd {
    fn reserve(&mut self, objects: usize) {
        self.residents.reserve(objects);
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
    fn touch(&mut self, id: u32) -> bool {
        let Some((resident, _)) = self.residents.get(id) else { return false };
        let step = step(self.now - resident.last_request);
        self.classes[resident.class as usize].hits[step] += 1.0;
        (resident.last_request, resident.class) =
            (self.now, (1 + step / 8).min(CLASSES - 1) as u32);
        true
    }

    fn miss(&mut self, _: u32, size: u64) {
        self.newcomer_size = size;
    }

    fn victim(&mut self) -> u32 {
        let explored_age = EXPLORE_FOR * self.residents.len() as u64;
        self.residents.least_of(self.samples, |it| {
            let age = self.now - it.last_request;
            let bonus = it.is_explorer & u32::from(age < explored_age);
            let density = self.classes[it.class as usize].densities[step(age)] + bonus as f32;
            // The bits of numbers that are not negative sort as the numbers do.
            u128::from((f64::from(density) / it.size).to_bits()) << 64 | u128::from(it.last_request)
        })
    }

    fn evict(&mut self, victim: u32) {
        let Resident { last_request, class, .. } = self.residents.remove(victim);
        self.classes[class as usize].evictions[step(self.now - last_request)] += 1.0;
    }

    fn admit(&mut self, id: u32) {
        self.admissions += 1;
        let is_explorer = self.admissions.is_multiple_of(EXPLORE_EVERY).into();
        self.residents.insert(
            id,
            Resident {
                last_request: self.now,
                size: self.newcomer_size as f64,
                class: 0,
                is_explorer,
            },
        );
    }

    fn remove(&mut self, id: u32) {
        self.residents.remove(id);
    }

    #[inline(always)]
    fn after(&mut self, _: Request) {
        self.now += 1;
        if self.now.is_multiple_of(INTERVAL) {
            self.learn();
        }
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.residents.rng.take_choices(into);
    }
}
