//! Growable zeroed arrays, prefetching, and the memory that the system allows. Internal to
//! missmark: nothing here is a stable API.

mod allowance;
mod array;
mod prefetch;
mod system;

pub use allowance::default_budget;
pub use array::{Array, footprint, held_by_this_thread};
pub use prefetch::prefetch;
pub use system::{is_signal_ignored, return_freed_memory};
