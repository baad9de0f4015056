//! Competitive analysis of paging, list update and rent or buy. Internal to missmark: only what
//! the `missmark` library re-exports is a stable API. All of it is for objects of equal size, and
//! exact but for the rounding of floating-point expectations.

mod adversary;
mod guarantees;
pub mod lists;
mod phases;
mod rent;
mod window;

pub use adversary::{Adversary, Duel, Game, play};
pub use guarantees::{Check, Facts, harmonic};
pub use phases::{Phase, Phases};
pub use rent::{Prices, Seasons, Strategy};
pub use window::ShortestWindow;
