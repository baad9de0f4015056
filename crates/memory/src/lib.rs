//! Growable zeroed arrays and prefetching. Internal to missmark: nothing here is a stable API.

mod array;
mod prefetch;

pub use array::{Array, footprint, held_by_this_thread};
pub use prefetch::prefetch;
