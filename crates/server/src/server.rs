//! A server and its version.

use std::fmt;
use std::str::FromStr;

use crate::{Encoding, Makeup, slabs};

/// A kind of server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    /// Redis.
    Redis,
    /// Valkey.
    Valkey,
    /// memcached.
    Memcached,
}

type Version = (u16, u16);

/// Each product's name, and the versions that were set against the real server. The first is the default.
const PRODUCTS: [(Product, &str, &[Version]); 3] = [
    (Product::Redis, "redis", &[(7, 0), (8, 8)]),
    (Product::Valkey, "valkey", &[(9, 1)]),
    (Product::Memcached, "memcached", &[(1, 6)]),
];

/// A server, as far as its memory depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Server {
    /// Which it is.
    pub product: Product,
    /// Its major and minor version.
    pub version: (u16, u16),
    /// The step between its allocator's small sizes: 8 or 16.
    pub quantum: u8,
    /// The bytes of its limit that hold no key.
    pub overhead: u64,
    /// As [`Facts::unreported`](crate::Facts::unreported).
    pub unreported: u16,
}

impl Server {
    /// What it allocates for an object of this size.
    #[inline]
    pub fn bytes(self, size: u64, makeup: Makeup, has_ttl: bool) -> u64 {
        if self.product != Product::Memcached {
            return self.redis_bytes(size, makeup, has_ttl);
        }
        let (class, chunks) = slabs::class_of(
            size + slabs::HEADER * u64::from(makeup.encoding != Encoding::Measured),
        );
        slabs::CHUNKS[class] * chunks
    }

    /// A warning if this version has not been set against the real server.
    pub fn doubt(self) -> Option<String> {
        let checked = PRODUCTS[self.product as usize].2;
        let names: Vec<_> =
            checked.iter().map(|&version| Self { version, ..self }.to_string()).collect();
        (!checked.contains(&self.version)).then(|| {
            format!(
                "the layout of {self} is a guess; sizes were checked against {} only",
                names.join(" and ")
            )
        })
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = ["Redis", "Valkey", "memcached"][self.product as usize];
        write!(f, "{name} {}.{}", self.version.0, self.version.1)
    }
}

/// From `redis`, `valkey:9` or `redis:7.0.15`.
impl FromStr for Server {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (name, version) =
            text.trim().split_once(':').map_or((text.trim(), None), |it| (it.0, Some(it.1)));
        let &(product, _, checked) =
            PRODUCTS.iter().find(|it| name.eq_ignore_ascii_case(it.1)).ok_or(())?;
        let numbers: Result<Vec<u16>, _> =
            version.iter().flat_map(|it| it.split('.')).map(str::parse).collect();
        let version = match numbers.map_err(drop)?[..] {
            [] => checked[0],
            [major] => checked.iter().copied().find(|it| it.0 == major).unwrap_or((major, 0)),
            [major, minor, ..] => (major, minor),
        };
        // Debian builds Redis 7.0 with the system's jemalloc, and the makers' own has a quantum of 8.
        let quantum = if (product, version) == (Product::Redis, (7, 0)) { 16 } else { 8 };
        let overhead = match product {
            Product::Redis => 1_000_000,
            Product::Valkey => 1_150_000,
            Product::Memcached => 0,
        };
        Ok(Self { product, version, quantum, overhead, unreported: 0 })
    }
}
