//! Competitive analysis: what is proven of a policy, and the inputs that hurt it most.
//!
//! [`Sweep::bounds`](crate::Sweep::bounds) sets measured misses beside the guarantees, and
//! [`Sweep::play`](crate::Sweep::play) lets an adversary choose the requests. [`ListUpdate`] and
//! [`RentOrBuy`] are the two other classic online problems.

mod adversary;
mod bounds;
mod fold;
mod list_update;
mod rent_or_buy;

pub use adversary::Game;
#[cfg(feature = "report")]
pub(crate) use bounds::Measures;
pub use bounds::{Bounded, Bounds, Phase, WorkingSet};
pub use list_update::{ListCost, ListUpdate};
pub use missmark_online::lists::{Rule, Step};
pub use missmark_online::{Check, Facts};
pub use rent_or_buy::{RentOrBuy, StrategyCost};
