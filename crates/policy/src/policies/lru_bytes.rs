//! LRU by bytes, with no list and no victims.
//!
//! Each request takes the next stamp of a [`Timeline`], and logs its object's size under that stamp.
//! An object is resident if the live sizes from its stamp on fit in the cache. That sum is kept for
//! one stamp only, `certain`, which moves a block at a time:
//!
//! ```text
//!          doubtful      certain           now
//! size  …  4  .  9  2    .  7  .  .  3  5
//!    gone  add up to see    resident
//! ```
//!
//! Few requests are for a doubtful stamp, and the others need no branch to tell a hit from a miss.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use crate::driver::Request;
use crate::form::Shortcut;
use crate::structures::{FIRST_STAMP, Timeline, array_bytes};
use crate::{Config, Form};

type Stamps = Timeline<2>;

const BLOCK: u32 = 64;

/// A number that is wide enough for the capacity, and so for any resident's size.
trait Size: Pod + Send + Into<u64> {
    fn truncated(size: u64) -> Self;
}

impl Size for u32 {
    #[inline(always)]
    fn truncated(size: u64) -> Self {
        size as u32
    }
}

impl Size for u64 {
    #[inline(always)]
    fn truncated(size: u64) -> Self {
        size
    }
}

pub(super) fn form(config: &Config) -> Form {
    match u32::try_from(config.capacity.amount()) {
        Ok(_) => ByteLru::<u32>::form(config),
        Err(_) => ByteLru::<u64>::form(config),
    }
}

/// The size is here as well as in the log, where a hit would have to wait for it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Object<S> {
    stamp: u32,
    size: S,
}

struct ByteLru<S: Size> {
    objects: Array<Object<S>>,
    timeline: Stamps,
    /// By stamp. An evicted object's stamp stays live, so that nothing older seems to fit again.
    sizes: Array<S>,
    doubtful: u32,
    certain: u32,
    /// The capacity less the sizes from `certain` on.
    free: u64,
    capacity: u64,
}

impl<S: Size> ByteLru<S> {
    fn form(config: &Config) -> Form {
        let bytes = array_bytes::<Object<S>>(config.objects)
            + Stamps::bytes(config.objects)
            + array_bytes::<S>(Stamps::limit_for(config.objects));
        Form::plain(config, bytes, |config| Self {
            objects: Array::new(),
            timeline: Timeline::new(u32::MAX),
            sizes: Array::new(),
            doubtful: FIRST_STAMP,
            certain: FIRST_STAMP,
            free: config.capacity.amount(),
            capacity: config.capacity.amount(),
        })
    }

    /// The sizes from `stamp` up to `certain`. All were resident together, so the sum cannot overflow.
    #[inline(always)]
    fn bytes_from(&self, stamp: u32) -> u64 {
        let mut bytes = 0;
        self.timeline.for_each_live(stamp..self.certain, |live| bytes += self.sizes[live].into());
        bytes
    }

    #[inline(always)]
    fn is_resident(&self, stamp: u32) -> bool {
        stamp >= self.certain || stamp >= self.doubtful && self.bytes_from(stamp) <= self.free
    }
}

impl<S: Size> Shortcut for ByteLru<S> {
    const BYTES: bool = true;

    fn prepare(&mut self, objects: usize) -> usize {
        self.objects.grow(objects);
        let now = self.timeline.now();
        let room = self.timeline.prepare(objects, self.doubtful, |new| {
            self.objects.iter_mut().for_each(|object| object.stamp = new.of(object.stamp));
            let (sizes, mut kept) = (&mut *self.sizes, FIRST_STAMP as usize);
            new.for_each_live(self.doubtful..now, |live| {
                sizes[kept] = sizes[live];
                kept += 1;
            });
            (self.doubtful, self.certain) = (FIRST_STAMP, new.of(self.certain));
        });
        self.sizes.grow(self.timeline.now() as usize + room);
        room
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.objects, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let Object { stamp: last, size: held } = self.objects[id as usize];
        let is_doubtful = last.wrapping_sub(self.doubtful) < self.certain - self.doubtful;
        let mut hit = last >= self.certain;
        // What the sizes from `certain` on gain.
        let mut added = select_unpredictable(hit, 0, size);
        if is_doubtful {
            hit = self.is_resident(last);
            added = if hit { held.into() } else { size };
        }
        if added > self.free {
            if added > self.capacity {
                return false;
            }
            while added > self.free {
                self.doubtful = self.certain;
                self.certain +=
                    (BLOCK - self.certain % BLOCK).min(self.timeline.now() - self.certain);
                self.free += self.bytes_from(self.doubtful);
            }
        }
        self.free -= added;
        let size = S::truncated(select_unpredictable(hit, held.into(), size));
        let stamp = self.timeline.take();
        self.sizes[stamp as usize] = size;
        self.objects[id as usize] = Object { stamp, size };
        self.timeline.release(select_unpredictable(hit, last, 0));
        hit
    }

    fn contains(&self, id: u32) -> bool {
        self.objects.get(id as usize).is_some_and(|object| self.is_resident(object.stamp))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policies::lru::Recency;
    use crate::testing::{Trace, by_bytes};
    use crate::{Capacity, Keeps};

    #[test]
    fn sums_of_sizes_give_the_hits_of_a_queue() {
        let mut trace = Trace::skewed(60_000, 400);
        for scale in [1, 1 << 40] {
            trace.sizes.iter_mut().for_each(|size| *size *= scale);
            for capacity in [1, 20, 31, 300, 3000, 9000].map(|bytes| bytes * scale) {
                let config = trace.config(Capacity::Bytes(capacity));
                let mut summed = (form(&config).build)(&config, Keeps::Residents);
                let mut queued = by_bytes(Recency::<false>::default(), capacity);
                assert!(trace.replay(&mut *summed, 500) == trace.replay(&mut *queued, 500));
                assert!((0..400).all(|id| summed.contains(id) == queued.contains(id)));
            }
        }
    }
}
