//! What a real cache implements to be timed, and how an event becomes its calls.

use std::sync::{Mutex, MutexGuard, PoisonError};

use missmark_policy::Action;

/// A real cache, to be timed beside the simulated policies.
///
/// Each request is a call of [`get`](Self::get) and, if that misses, one of
/// [`insert`](Self::insert). The cache keeps to its capacity by itself.
///
/// Keys are the trace's own where those are all numbers. Otherwise each object gets a distinct,
/// well-mixed number.
pub trait Cache: Send {
    /// Looks a key up, and says whether it is cached.
    fn get(&mut self, key: u64) -> bool;

    /// Offers a key that missed. `size` is its bytes, at least 1, or just 1 when the capacity
    /// counts objects. In a key-value workload it is also called for a write, whose key may be cached.
    fn insert(&mut self, key: u64, size: u64);

    /// Takes a key out, if it is cached, and returns `true`. Only a key-value workload needs it,
    /// and first tries it on a spare cache: the default says `false`, for a cache that cannot.
    fn remove(&mut self, _key: u64) -> bool {
        false
    }
}

/// A [`Cache`] that several threads can use at once. Two of them can miss the same key, and both
/// insert it.
pub trait SharedCache: Send + Sync {
    /// As [`Cache::get`].
    fn get(&self, key: u64) -> bool;

    /// As [`Cache::insert`].
    fn insert(&self, key: u64, size: u64);

    /// As [`Cache::remove`].
    fn remove(&self, _key: u64) -> bool {
        false
    }
}

/// One thread's way to a shared cache, which it owns or borrows.
pub(crate) struct Client<P>(pub P);

impl<P: std::ops::Deref<Target: SharedCache> + Send> Cache for Client<P> {
    fn get(&mut self, key: u64) -> bool {
        self.0.get(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        self.0.insert(key, size);
    }

    fn remove(&mut self, key: u64) -> bool {
        self.0.remove(key)
    }
}

/// A cache for one thread, shared behind a lock that each call takes.
pub(crate) struct Locked<C>(pub Mutex<C>);

impl<C> Locked<C> {
    fn lock(&self) -> MutexGuard<'_, C> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<C: Cache> SharedCache for Locked<C> {
    fn get(&self, key: u64) -> bool {
        self.lock().get(key)
    }

    fn insert(&self, key: u64, size: u64) {
        self.lock().insert(key, size);
    }

    fn remove(&self, key: u64) -> bool {
        self.lock().remove(key)
    }
}

/// Some events, as a real cache gets them. `sizes` and `actions` are empty if they play no part.
#[derive(Clone, Copy)]
pub(crate) struct Events<'a> {
    pub keys: &'a [u64],
    pub sizes: &'a [u64],
    pub actions: &'a [Action],
}

impl Events<'_> {
    /// Makes the calls of one event. Returns whether it hit, which means something only of a request.
    #[inline(always)]
    pub fn serve(&self, at: usize, cache: &mut (impl Cache + ?Sized)) -> bool {
        let (key, size) = (self.keys[at], self.sizes.get(at).map_or(1, |&size| size.max(1)));
        let action = self.actions.get(at).copied().unwrap_or_default();
        if action.is_request() {
            let hit = cache.get(key);
            let has_new_size = action.is_resized() && !self.sizes.is_empty();
            if hit && has_new_size || !hit && !action.stays_out() {
                cache.insert(key, size);
            }
            return hit;
        }
        if action.kind() == Action::STORE {
            cache.insert(key, size);
        } else if action.is_removal() {
            cache.remove(key);
        }
        true
    }
}
