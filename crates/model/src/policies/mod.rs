//! One file a policy.

pub(crate) mod arc;
pub(crate) mod belady;
pub(crate) mod car;
pub(crate) mod clock;
pub(crate) mod fifo;
pub(crate) mod fwf;
pub(crate) mod gdsf;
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
pub(crate) mod s3fifo;
pub(crate) mod sieve;
pub(crate) mod slru;
pub(crate) mod two_queues;
pub(crate) mod wtinylfu;
