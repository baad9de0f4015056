//! What Redis, Valkey and memcached allocate for an object. Internal to missmark: nothing here is a
//! stable API.
//!
//! A log gives each write a size and a [`Makeup`], which hold for any server. A [`Server`] turns those
//! into bytes, by the layout of its version (`redis`, `slabs`).

mod facts;
mod makeup;
mod redis;
mod server;
pub mod slabs;

pub use facts::{Facts, Limits};
pub use makeup::{Encoding, Makeup};
pub use redis::{listpack_entry, string_bytes};
pub use server::{Product, Server};
