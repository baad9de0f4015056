//! Settings that are checked when they are built. Each keeps its text, which rows show as it was given.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use crate::cpu::{LevelName, parse_geometry};
use crate::size::{GivenSize, Size};
use crate::sweep::{Chosen, parse_tier, parse_ttl};
use crate::warmup::Warmup;
use crate::{Capacity, Error};

macro_rules! checked {
    ($($(#[$doc:meta])* $name:ident by $check:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $name(String);

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                $check(text).map(|_| Self(text.trim().to_owned()))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl AsRef<str> for $name {
            fn as_ref(&self) -> &str {
                &self.0
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }
    )*};
}

checked! {
    /// A server and perhaps its version, such as `redis` or `valkey:9.1`.
    Server by crate::sweep::server::parse;
    /// For [`Sweep::sizes`](crate::Sweep::sizes): `1000`, `64MiB`, `10%`, `10%bytes` or `1..5`.
    ///
    /// ```
    /// use missmark::{CacheSize, FrontTier, PolicyChoice, Sweep};
    ///
    /// assert!("1M".parse::<CacheSize>().is_err());
    /// let (policy, size): (PolicyChoice, CacheSize) = ("lru".parse()?, "10%".parse()?);
    /// let sweep = Sweep::new().policies([policy]).sizes([size]).front(&"fifo@9".parse::<FrontTier>()?);
    /// assert_eq!(sweep.given_sizes()?, ["10%"]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    CacheSize by GivenSize::list;
    /// For [`Sweep::policies`](crate::Sweep::policies): `lru`, `s3fifo:small=0.1/0.2`, a family or `all`.
    PolicyChoice by check_policy;
    /// For [`Sweep::front`](crate::Sweep::front): a policy and a size, as in `lru@1000`.
    FrontTier by parse_tier;
    /// For [`Sweep::ttl`](crate::Sweep::ttl): `60` in the trace's unit of time, or `5m`.
    TimeToLive by parse_ttl;
    /// For [`Sweep::warmup`](crate::Sweep::warmup): `5000` requests, `10%` of them, or `30m`.
    WarmupLength by Warmup::from_str;
    /// For a cache's [level](crate::cpu::Hierarchy::level): `SIZE,WAYS,LINE`, as in `48KiB,12,64`.
    CacheGeometry by |text| parse_geometry(LevelName::L1d, text);
    /// For the TLB's [level](crate::cpu::Hierarchy::level): `ENTRIES,WAYS,PAGE`, as in `64,4,4KiB`.
    TlbGeometry by |text| parse_geometry(LevelName::Tlb, text);
}

fn check_policy(text: &str) -> Result<(), Error> {
    match text.trim().to_ascii_lowercase().strip_prefix("crate:") {
        Some(name) => missmark_timing::RealCache::of_crate(name).map(drop),
        None => Chosen::Named(text.to_owned()).methods().map(drop),
    }
}

impl TryFrom<Capacity> for CacheSize {
    type Error = Error;

    fn try_from(capacity: Capacity) -> Result<Self, Error> {
        Size::Fixed(capacity).to_string().parse()
    }
}
