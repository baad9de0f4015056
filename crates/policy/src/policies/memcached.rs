//! memcached 1.6: slab classes, each with its own pages and its own segmented LRU.
//!
//! A class takes a free page when it is full, and its first page even if none is free. After that it
//! evicts the oldest item of its cold list. A write makes a new item in the hot list, and two reads make
//! it active. The hot list keeps a fifth of the class and the warm list two fifths; what leaves either
//! goes to the warm one if it is active, and else to the cold. An active cold item moves at once.
//!
//! From the 30th second on, once a second, a class with over two and a half pages unused gives one back.
//! If there is none, a class that has evicted in that second takes a page from the class with the oldest
//! items, if its own are under four fifths as old. The real server judges that by the last 30 seconds,
//! and also moves items between its lists by their age.

use bytemuck::{Pod, Zeroable};
use missmark_server::slabs::{CHUNKS, CLASSES, PAGE, class_of};

use crate::driver::{Algorithm, Request};
use crate::structures::{Chains, RATE, Timer};
use crate::{Action, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "memcached",
    summary: "memcached: a segmented LRU for each slab class",
    is_of_a_server: true,
    parameters: &[RATE],
    ..Spec::new(Family::Systems, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    Form::new(Items::bytes(config.objects), Memcached::new)
}

const HOT: usize = 0;
const WARM: usize = 1;
const COLD: usize = 2;
const ACTIVE: u8 = 2;
const FIRST_MOVE: u64 = 30;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed)]
struct Item {
    /// The second of its last use, from the first event.
    used: u32,
    /// 0 if it is not resident.
    chunks: u8,
    class: u8,
    segment: u8,
    reads: u8,
}

type Items = Chains<{ 3 * CLASSES }, Item>;

#[derive(Clone, Copy, Default)]
struct Class {
    pages: u64,
    /// The chunks in each segment.
    chunks: [u64; 3],
    has_evicted: bool,
}

struct Memcached {
    items: Items,
    classes: [Class; CLASSES],
    /// Below 0 if classes have taken first pages beyond the limit.
    free_pages: i64,
    timer: Timer,
    first_second: Option<u64>,
    now: u64,
    is_write: bool,
    rejections: u64,
}

impl Memcached {
    fn new(config: &Config) -> Self {
        Self {
            items: Items::new(Item::default()),
            classes: [Class::default(); CLASSES],
            free_pages: (config.capacity.amount() / PAGE) as i64,
            timer: Timer::new(config),
            first_second: None,
            now: 0,
            is_write: false,
            rejections: 0,
        }
    }

    fn held(&self, class: usize) -> u64 {
        self.classes[class].chunks.iter().sum()
    }

    fn room(&self, class: usize) -> u64 {
        self.classes[class].pages * (PAGE / CHUNKS[class])
    }

    fn link(&mut self, id: u32, item: Item, segment: usize) {
        self.items.push(
            3 * usize::from(item.class) + segment,
            id,
            Item { segment: segment as u8, ..item },
        );
        self.classes[usize::from(item.class)].chunks[segment] += u64::from(item.chunks);
    }

    fn unlink(&mut self, id: u32) -> Item {
        let item = self.items.get(id);
        self.items.unlink(id);
        self.items.set(id, Item::default());
        self.classes[usize::from(item.class)].chunks[usize::from(item.segment)] -=
            u64::from(item.chunks);
        item
    }

    fn next_to_go(&self, class: usize) -> Option<u32> {
        [COLD, HOT, WARM].into_iter().find_map(|segment| self.items.oldest(3 * class + segment))
    }

    /// Evicts until so many more chunks fit.
    fn make_room(&mut self, class: usize, chunks: u64) {
        while let Some(victim) =
            self.next_to_go(class).filter(|_| self.held(class) + chunks > self.room(class))
        {
            self.unlink(victim);
        }
    }

    fn balance(&mut self, class: usize) {
        for (segment, fifths) in [(HOT, 1), (WARM, 2)] {
            while 5 * self.classes[class].chunks[segment] > fifths * self.held(class) {
                let Some(id) = self.items.oldest(3 * class + segment) else { break };
                let item = self.unlink(id);
                self.link(
                    id,
                    Item { reads: item.reads.min(1), ..item },
                    if item.reads == ACTIVE { WARM } else { COLD },
                );
            }
        }
    }

    fn admit(&mut self, id: u32, size: u64) {
        if size > PAGE {
            self.rejections += 1;
            return;
        }
        let (class, chunks) = class_of(size);
        if self.held(class) + chunks > self.room(class) {
            let takes_a_page = self.free_pages > 0 || self.classes[class].pages == 0;
            self.classes[class].pages += u64::from(takes_a_page);
            self.classes[class].has_evicted |= !takes_a_page;
            self.free_pages -= i64::from(takes_a_page);
            self.make_room(class, chunks);
        }
        self.link(
            id,
            Item {
                used: self.now as u32,
                chunks: chunks as u8,
                class: class as u8,
                ..Item::default()
            },
            HOT,
        );
        self.balance(class);
    }

    #[inline(never)]
    fn move_a_page(&mut self) {
        let age = |class: usize| {
            self.next_to_go(class).map_or(0, |id| self.now - u64::from(self.items.get(id).used))
        };
        let is_idle =
            |&class: &usize| 2 * (self.room(class) - self.held(class)) > 5 * (PAGE / CHUNKS[class]);
        let needy = (0..CLASSES)
            .filter(|&class| self.classes[class].has_evicted)
            .min_by_key(|&class| age(class));
        let oldest = (0..CLASSES)
            .filter(|&class| self.classes[class].pages > 2)
            .max_by_key(|&class| age(class));
        match ((0..CLASSES).find(is_idle), needy.zip(oldest)) {
            (Some(idle), _) => {
                (self.classes[idle].pages, self.free_pages) =
                    (self.classes[idle].pages - 1, self.free_pages + 1)
            }
            (None, Some((needy, oldest))) if 5 * age(needy) < 4 * age(oldest) => {
                self.classes[needy].pages += 1;
                self.classes[oldest].pages -= 1;
                self.make_room(oldest, 0);
            }
            _ => {}
        }
    }
}

impl Algorithm for Memcached {
    const BYTES: bool = true;

    fn prepare(&mut self, objects: usize) -> usize {
        self.items.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.items.prefetch(coming.id);
    }

    #[inline(always)]
    fn foresee(&mut self, action: Action, _: u64) {
        self.is_write = action.kind() == Action::STORE && !action.is(Action::RETIME);
        let second = self.timer.seconds();
        let now = (second - *self.first_second.get_or_insert(second)).min(u32::MAX.into());
        if std::mem::replace(&mut self.now, now) != now {
            if now >= FIRST_MOVE {
                self.move_a_page();
            }
            self.classes.iter_mut().for_each(|class| class.has_evicted = false);
        }
    }

    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        self.timer.end_request();
        let (item, hit) = (self.items.get(id), self.contains(id));
        let item = Item { used: self.now as u32, reads: ACTIVE.min(item.reads + 1), ..item };
        if !hit || self.is_write {
            hit.then(|| self.unlink(id));
            self.admit(id, size);
        } else if item.reads == ACTIVE && usize::from(item.segment) == COLD {
            self.unlink(id);
            self.link(id, Item { reads: 1, ..item }, WARM);
            self.balance(item.class.into());
        } else {
            self.items.set(id, item);
        }
        hit
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.items.get(id).chunks != 0
    }

    fn victim(&mut self, _: u64) -> Option<u32> {
        unreachable!("a server's policy takes no admission filter")
    }

    fn remove(&mut self, id: u32) {
        self.unlink(id);
    }

    fn set_time(&mut self, micros: u64) {
        self.timer.set(micros);
    }

    fn take_rejections(&mut self) -> u64 {
        std::mem::take(&mut self.rejections)
    }
}
