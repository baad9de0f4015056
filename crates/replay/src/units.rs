//! Numbers as people read them.

pub use missmark_message::units::{bytes, counted, grouped};
use missmark_policy::Capacity;

/// A capacity with its unit.
pub fn capacity(capacity: Capacity) -> String {
    match capacity {
        Capacity::Objects(objects) => counted(objects, "object"),
        Capacity::Bytes(amount) => bytes(amount),
    }
}
