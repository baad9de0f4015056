//! The policies, one file for each kind, and their list.

mod arc;
mod belady;
mod belady_size;
mod cacheus_rate;
mod car;
mod clock;
mod clock_pro;
mod experts;
mod greedy_dual;
mod hyperbolic;
mod innodb;
mod landlord;
mod learned;
mod lfu_perfect;
mod lhd;
mod linux;
mod linux_mglru;
mod lirs;
mod lru_k;
mod marking;
mod maxmemory;
mod memcached;
mod mq;
mod postgres;
mod predicted;
mod random;
mod random_marking;
mod ranked;
mod redis;
mod s3fifo;
mod sieve;
mod slru;
mod two_queues;
mod wtinylfu;

use crate::registry::Twin;

pub(crate) const TWINS: &[Twin] = &[
    ranked::LRU,
    ranked::MRU,
    ranked::FIFO,
    ranked::LIFO,
    ranked::LFU,
    lfu_perfect::TWIN,
    ranked::FWF,
    clock::TWIN,
    random::TWIN,
    marking::TWIN,
    random_marking::TWIN,
    sieve::TWIN,
    s3fifo::TWIN,
    s3fifo::CLOCK2Q_TWIN,
    learned::TWIN,
    predicted::BLIND_ORACLE,
    predicted::PREDICTIVE_MARKER,
    predicted::GUARD,
    two_queues::TWIN,
    slru::TWIN,
    arc::TWIN,
    car::TWIN,
    lirs::TWIN,
    wtinylfu::TWIN,
    lru_k::TWIN,
    greedy_dual::LFUDA,
    greedy_dual::GDSF,
    landlord::TWIN,
    hyperbolic::TWIN,
    clock::SECOND_CHANCE_TWIN,
    postgres::TWIN,
    innodb::TWIN,
    linux::TWIN,
    linux_mglru::TWIN,
    redis::TWIN,
    redis::LFU_TWIN,
    wtinylfu::CAFFEINE_TWIN,
    clock_pro::TWIN,
    mq::TWIN,
    lhd::TWIN,
    experts::TWIN,
    experts::CACHEUS_TWIN,
    ranked::SIZE,
    belady::TWIN,
    belady::BYPASS_TWIN,
    belady_size::TWIN,
];

/// Those of the policies that run only under a server.
pub(crate) const SERVER_TWINS: [&[Twin]; 2] = [&maxmemory::TWINS, &[memcached::TWIN]];
