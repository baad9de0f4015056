//! When each request's key comes again.

use std::collections::HashMap;

/// The next use of every request of a trace. Takes 8 bytes a request.
#[derive(Clone, Debug)]
pub struct NextUses {
    positions: Vec<u64>,
}

const NEVER: u64 = u64::MAX;

impl NextUses {
    /// Works them out in one pass, from the last key to the first.
    pub fn new<K: Copy + Into<u64>>(keys: &[K]) -> Self {
        let mut upcoming = HashMap::new();
        let mut positions = vec![NEVER; keys.len()];
        for (position, &key) in keys.iter().enumerate().rev() {
            positions[position] = upcoming.insert(key.into(), position as u64).unwrap_or(NEVER);
        }
        Self { positions }
    }

    /// The position of the next request for the key at `position`, if there is one.
    ///
    /// # Panics
    ///
    /// If `position` is past the end of the trace.
    pub fn after(&self, position: usize) -> Option<u64> {
        Some(self.positions[position]).filter(|&next| next != NEVER)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_request_points_to_the_next_for_its_key() {
        let next_uses = NextUses::new(b"abaab");
        let found: Vec<_> = (0..5).map(|position| next_uses.after(position)).collect();
        assert_eq!(found, [Some(2), Some(4), Some(3), None, None]);
    }
}
