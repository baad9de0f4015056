//! How far each request is from its object's next, found by walking a trace backward.

use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};

use crate::NextUseColumn;
use crate::packed::planes::Value;

const AHEAD: usize = 24;

/// The flag on the id of an event that ends a life. What comes before it is not needed again.
const ENDS: u32 = 1 << 31;

/// Marks the ids for [`LastSeen::step_back`]. An event without an object gets an id that is none.
pub fn mark(ids: &mut [u32], actions: &[Action]) {
    for (id, &action) in ids.iter_mut().zip(actions) {
        *id |= if action == Action::IDLE_DELETE {
            u32::MAX
        } else {
            ENDS * u32::from(action.ends_a_life())
        };
    }
}

/// For each object, how many requests from the end its nearest request so far was; 0 for none.
pub enum LastSeen {
    Narrow(Array<u32>),
    Wide(Array<u64>),
}

impl LastSeen {
    pub fn new(requests: u64, objects: usize) -> Self {
        match u32::try_from(requests) {
            Ok(_) => Self::Narrow(Array::zeroed(objects)),
            Err(_) => Self::Wide(Array::zeroed(objects)),
        }
    }

    pub fn memory(requests: u64, objects: u64) -> u64 {
        footprint(objects * if u32::try_from(requests).is_ok() { 4 } else { 8 })
    }

    /// Works out the next uses of `ids`, which `later` requests follow.
    pub fn step_back(&mut self, ids: &[u32], later: u64, next_uses: &mut NextUseColumn) {
        let NextUseColumn { low, high } = next_uses;
        low.resize(ids.len(), 0);
        high.clear();
        let low = &mut low[..ids.len()];
        match self {
            Self::Narrow(seen) => {
                step_back(seen, ids, later, |at, next_use| low[at] = next_use as u32)
            }
            Self::Wide(seen) => step_back(seen, ids, later, |at, next_use| {
                low[at] = next_use as u32;
                if next_use >> 32 != 0 {
                    high.resize(ids.len(), 0);
                    high[at] = (next_use >> 32) as u32;
                }
            }),
        }
    }
}

fn step_back<T: Value>(
    seen: &mut [T],
    ids: &[u32],
    mut from_end: u64,
    mut set: impl FnMut(usize, u64),
) {
    for (at, &id) in ids.iter().enumerate().rev() {
        if let Some(&coming) = ids.get(at.wrapping_sub(AHEAD)) {
            prefetch(seen, (coming & !ENDS) as usize);
        }
        from_end += 1;
        let here = T::truncated(if id & ENDS == 0 { from_end } else { 0 });
        let seen = seen.get_mut((id & !ENDS) as usize);
        let next = seen.map_or(0, |seen| std::mem::replace(seen, here).widened());
        set(at, std::hint::select_unpredictable(next == 0, 0, from_end - next));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn next_uses_are_right_across_and_beyond_32_bits() {
        let far = 1 << 32;
        let (mut last_seen, mut next_uses) = (LastSeen::new(far + 10, 3), NextUseColumn::default());
        last_seen.step_back(&[0, 1, 0], 0, &mut next_uses);
        assert_eq!(next_uses.get(0..3, &mut vec![]), [2, 0, 0]);
        last_seen.step_back(&[1, 2, 2, 2, 2, 0], far - 2, &mut next_uses);
        assert_eq!(next_uses.get(0..6, &mut vec![]), [far + 2, 1, 1, 1, 0, far - 4]);
    }
}
