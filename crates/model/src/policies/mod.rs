//! One file a policy, and their list.

mod arc;
mod belady;
mod belady_size;
mod cacheus_rate;
mod car;
mod clock;
mod clock_pro;
mod experts;
mod fifo;
mod fwf;
mod gdsf;
mod hyperbolic;
mod innodb;
mod lfu;
mod lfu_perfect;
mod lfuda;
mod lhd;
mod lifo;
mod linux;
mod lirs;
mod lru;
mod lru_k;
mod marking;
mod mq;
mod mru;
mod postgres;
mod random;
mod random_marking;
mod redis;
mod s3fifo;
mod sieve;
mod size;
mod slru;
mod two_queues;
mod wtinylfu;

use crate::registry::Twin;

pub(crate) const TWINS: &[Twin] = &[
    lru::TWIN,
    mru::TWIN,
    fifo::TWIN,
    lifo::TWIN,
    lfu::TWIN,
    lfu_perfect::TWIN,
    fwf::TWIN,
    clock::TWIN,
    random::TWIN,
    marking::TWIN,
    random_marking::TWIN,
    sieve::TWIN,
    s3fifo::TWIN,
    two_queues::TWIN,
    slru::TWIN,
    arc::TWIN,
    car::TWIN,
    lirs::TWIN,
    wtinylfu::TWIN,
    lru_k::TWIN,
    lfuda::TWIN,
    gdsf::TWIN,
    hyperbolic::TWIN,
    clock::SECOND_CHANCE_TWIN,
    postgres::TWIN,
    innodb::TWIN,
    linux::TWIN,
    redis::TWIN,
    redis::LFU_TWIN,
    wtinylfu::CAFFEINE_TWIN,
    clock_pro::TWIN,
    mq::TWIN,
    lhd::TWIN,
    experts::TWIN,
    experts::CACHEUS_TWIN,
    size::TWIN,
    belady::TWIN,
    belady::BYPASS_TWIN,
    belady_size::TWIN,
];
