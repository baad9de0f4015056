//! What a recording knows of its server.

use serde::{Deserialize, Serialize};

use crate::{Product, Server};

/// A server's version and settings, and what it counted while it was recorded.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Facts {
    /// As in `redis:7.0.15`.
    pub server: String,
    /// The step between its allocator's small sizes, or 0 if that is not known.
    pub quantum: u8,
    /// The bytes that it takes for itself, its clients and its replication.
    pub overhead: u64,
    /// The thousandths by which its keys took more than `MEMORY USAGE` and its tables account for.
    pub unreported: u16,
    /// Its `maxmemory`; 0 for no limit.
    pub maxmemory: u64,
    /// Its `maxmemory-policy`.
    pub policy: String,
    /// Its `maxmemory-samples`, or 0 if that is not known.
    pub samples: u64,
    /// When its collections leave their compact encodings.
    pub limits: Limits,
    /// The rise in its `keyspace_hits`.
    pub hits: u64,
    /// The rise in its `keyspace_misses`.
    pub misses: u64,
}

/// The most members, and the longest member, that each compact encoding takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Limits {
    /// Of a hash.
    pub hash: [u32; 2],
    /// Of a set of strings, in the versions that have a compact one.
    pub set: [u32; 2],
    /// Of a sorted set.
    pub sorted_set: [u32; 2],
    /// The most members of a set of integers.
    pub integers: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { hash: [512, 64], set: [128, 64], sorted_set: [128, 64], integers: 512 }
    }
}

impl Facts {
    /// The server, unless the facts are damaged.
    pub fn server(&self) -> Option<Server> {
        let usual: Server =
            self.server.parse().ok().filter(|it: &Server| it.product != Product::Memcached)?;
        let quantum = if matches!(self.quantum, 8 | 16) { self.quantum } else { usual.quantum };
        let overhead = self.overhead.clamp(usual.overhead, 1 << 48);
        Some(Server { quantum, overhead, unreported: self.unreported.min(1000), ..usual })
    }
}
