//! The built-in policies, one file each.

pub(crate) mod belady;
pub(crate) mod belady_bypass;
mod belady_slots;
pub(crate) mod clock;
pub(crate) mod fifo;
pub(crate) mod fwf;
pub(crate) mod gdsf;
mod greedy_dual;
pub(crate) mod hyperbolic;
pub(crate) mod lfu;
pub(crate) mod lfu_perfect;
pub(crate) mod lfuda;
pub(crate) mod lifo;
pub(crate) mod lirs;
pub(crate) mod lru;
pub(crate) mod lru_k;
pub(crate) mod marking;
pub(crate) mod mru;
pub(crate) mod random;
pub(crate) mod random_marking;
pub(crate) mod wtinylfu;
