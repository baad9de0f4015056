//! Linux's page cache under the multi-generational LRU.
//!
//! Rule: pages lie in three or four generations, and victims come from the oldest. A newcomer joins the
//! oldest of three, or the second oldest of four. A hit only counts a read, and the reads give a page
//! its tier: 0 for one, 1 for two, 2 for three or four, and 3 for more. A request for the same page as
//! the one before is the rest of one read. A page of tier 3 is not evicted: it loses its reads and goes
//! to the front of the next generation. So does a page of any tier from the lowest whose victims come
//! back over twice as often as those of tier 0. A victim has come back if the oldest generation is
//! still the same, and after four reads it then returns in tier 3. A fourth generation starts when the
//! oldest of three holds under a quarter of the pages, or the youngest over half.
//! Source: `mm/vmscan.c` and `mm/workingset.c` of Linux 6.1, with the fixes of its stable series.
//! Departures: all pages are unmapped file pages, read through one descriptor and reclaimed one at a
//! time. A page that is read ahead counts as read once. Shadows are never shrunk.
//! State: 16 bytes an object.
//!
//! Its miss counts have been compared with Linux 6.1's.

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::Chains;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "linux-mglru",
    summary: "Linux's multi-generational LRU: generations, and tiers that are protected by their refaults",
    ..Spec::new(Family::Systems, Units::Objects, Draws::Never, Keeps::Everything, form)
};

fn form(config: &Config) -> Form {
    Form::evicting_in::<false, _>(config, Pages::bytes(config.objects), |_| Generations::new())
}

/// A page's value is its generation times 16, [`RESIDENT`], and its reads. An evicted page keeps its
/// value as a shadow.
type Pages = Chains<GENERATIONS, u64>;

const GENERATIONS: usize = 4;
const TIERS: usize = 4;
const RESIDENT: u64 = 8;
const READS: u64 = 7;
const MOST_READS: u64 = 5;
const TIER_OF_READS: [usize; 8] = [0, 0, 1, 2, 2, 3, 3, 3];
/// The kernel's `MIN_LRU_BATCH`: fewer refaults than this say nothing of a tier.
const SIGNIFICANT: u64 = 64;
const NO_PAGE: u32 = u32::MAX;

/// A tier's counts. They are halved whenever the oldest generation ends.
#[derive(Clone, Copy, Default)]
struct Tier {
    refaulted: u64,
    /// The pages that were evicted or protected.
    scanned: u64,
}

struct Generations {
    pages: Pages,
    lens: [u64; GENERATIONS],
    /// Generations count from 1, so that a page that was never seen has no shadow.
    oldest: u64,
    youngest: u64,
    tiers: [Tier; TIERS],
    /// The page of the latest request, and a copy that outlasts an offer.
    previous: u32,
    before_offer: u32,
}

fn list(generation: u64) -> usize {
    generation as usize % GENERATIONS
}

impl Generations {
    fn new() -> Self {
        Self {
            pages: Pages::new(0),
            lens: [0; GENERATIONS],
            oldest: 1,
            youngest: GENERATIONS as u64,
            tiers: [Tier::default(); TIERS],
            previous: NO_PAGE,
            before_offer: NO_PAGE,
        }
    }

    #[inline(always)]
    fn protects(&self, tier: usize) -> bool {
        let first = self.tiers[0];
        let refaults_more = |it: &Tier| {
            it.refaulted >= SIGNIFICANT
                && u128::from(it.refaulted) * u128::from(first.scanned + SIGNIFICANT)
                    > 2 * u128::from(first.refaulted + 1) * u128::from(it.scanned)
        };
        tier == TIERS - 1 || self.tiers[1..tier + 1].iter().any(refaults_more)
    }

    /// Ends empty generations and starts new ones, and returns the front of the oldest.
    #[inline(always)]
    fn front(&mut self) -> u32 {
        loop {
            if let Some(front) = self.pages.oldest(list(self.oldest)) {
                let (old, young) = (self.lens[list(self.oldest)], self.lens[list(self.youngest)]);
                let all: u64 = self.lens.iter().sum();
                let is_uneven = 4 * old < all || 2 * young > all;
                self.youngest += u64::from(self.youngest - self.oldest == 2 && is_uneven);
                return front;
            }
            self.oldest += 1;
            self.youngest = self.youngest.max(self.oldest + 2);
            self.tiers =
                self.tiers.map(|it| Tier { refaulted: it.refaulted / 2, scanned: it.scanned / 2 });
        }
    }

    /// Takes a page out of its generation, and returns its value.
    #[inline(always)]
    fn take(&mut self, id: u32) -> u64 {
        let page = self.pages.get(id);
        self.pages.unlink(id);
        self.lens[list(page >> 4)] -= 1;
        page
    }
}

impl Eviction for Generations {
    fn reserve(&mut self, objects: usize) {
        self.pages.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.pages.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.pages.get(id) & RESIDENT != 0
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let page = self.pages.get(id);
        let is_resident = page & RESIDENT != 0;
        let counts = is_resident & (id != self.previous) & (page & READS < MOST_READS);
        self.pages.set(id, page + u64::from(counts));
        is_resident
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        loop {
            let id = self.front();
            let tier = TIER_OF_READS[(self.pages.get(id) & READS) as usize];
            if !self.protects(tier) {
                return id;
            }
            self.take(id);
            self.tiers[tier].scanned += 1;
            let next = self.oldest + 1;
            self.pages.push_front(list(next), id, next << 4 | RESIDENT);
            self.lens[list(next)] += 1;
        }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        let page = self.take(victim);
        self.tiers[TIER_OF_READS[(page & READS) as usize]].scanned += 1;
        self.pages.set(victim, page & !RESIDENT);
        self.pages.prefetch_second(list(self.oldest));
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let shadow = self.pages.get(id);
        let is_refault = shadow >> 4 == self.oldest;
        self.tiers[TIER_OF_READS[(shadow & READS) as usize]].refaulted += u64::from(is_refault);
        let reads = if is_refault && shadow & READS == MOST_READS - 1 { MOST_READS } else { 1 };
        let generation = self.youngest - 2;
        self.pages.push(list(generation), id, generation << 4 | RESIDENT | reads);
        self.lens[list(generation)] += 1;
    }

    fn remove(&mut self, id: u32) {
        self.take(id);
        self.pages.set(id, 0);
    }

    #[inline(always)]
    fn after(&mut self, request: Request) {
        self.previous = request.id;
    }

    fn set_offering(&mut self, is_offering: bool) {
        if is_offering {
            self.before_offer = self.previous;
        } else {
            self.previous = self.before_offer;
        }
    }
}
