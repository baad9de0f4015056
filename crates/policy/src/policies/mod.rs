//! The built-in policies, one file each, and their list.

mod adaptive;
mod arc;
mod arc_stamped;
mod belady;
mod belady_bypass;
mod belady_curve;
mod belady_prompts;
mod belady_size;
mod belady_slots;
mod blind_oracle;
mod cacheus;
mod caffeine;
mod car;
mod clock;
mod clock2q;
mod clock_pro;
mod experts;
mod fifo;
mod fwf;
mod gdsf;
mod greedy_dual;
mod hyperbolic;
mod innodb;
mod landlord;
mod learned;
mod lfu;
mod lfu_perfect;
mod lfu_stamped;
mod lfuda;
mod lhd;
mod lifo;
mod linux;
mod linux_mglru;
mod lirs;
mod lru;
mod lru_bytes;
mod lru_k;
mod marking;
mod maxmemory;
mod memcached;
mod mq;
mod mru;
mod postgres;
mod random;
mod random_marking;
mod redis;
mod s3fifo;
mod second_chance;
mod sides;
mod sieve;
mod size;
mod slru;
mod slru_equal;
mod two_q;
mod window_and_main;
mod wtinylfu;

pub(crate) use belady_prompts::BeladyPrompts;

use crate::Spec;

/// Every built-in policy, by family, in the order shown to users.
pub const POLICIES: &[Spec] = &[
    lru::SPEC,
    mru::SPEC,
    fifo::SPEC,
    lifo::SPEC,
    lfu::SPEC,
    lfu_perfect::SPEC,
    fwf::SPEC,
    clock::SPEC,
    random::SPEC,
    marking::SPEC,
    random_marking::SPEC,
    size::SPEC,
    sieve::SPEC,
    s3fifo::SPEC,
    clock2q::SPEC,
    two_q::SPEC,
    slru::SPEC,
    arc::SPEC,
    car::SPEC,
    lirs::SPEC,
    wtinylfu::SPEC,
    lru_k::SPEC,
    lfuda::SPEC,
    gdsf::SPEC,
    landlord::SPEC,
    hyperbolic::SPEC,
    clock_pro::SPEC,
    mq::SPEC,
    lhd::SPEC,
    experts::SPEC,
    cacheus::SPEC,
    learned::SPEC,
    blind_oracle::SPEC,
    blind_oracle::MARKER_SPEC,
    blind_oracle::GUARD_SPEC,
    second_chance::SPEC,
    postgres::SPEC,
    innodb::SPEC,
    linux::SPEC,
    linux_mglru::SPEC,
    redis::SPEC,
    redis::LFU_SPEC,
    caffeine::SPEC,
    belady::SPEC,
    belady_bypass::SPEC,
    belady_size::SPEC,
];

/// The policies of Redis and Valkey, and then memcached's. They run only under their servers.
pub static SERVER_POLICIES: [&[Spec]; 2] = [&maxmemory::SPECS, &[memcached::SPEC]];
