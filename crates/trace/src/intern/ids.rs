//! Where the id of a new key comes from.

/// Ids count up from 0, but those that have been given back are used first.
#[derive(Default)]
pub struct Ids {
    /// Every id so far is below this.
    pub bound: u32,
    /// The ids that have been given back, with the lowest last.
    pub free: Vec<u32>,
}

impl Ids {
    /// The id that [`take`](Self::take) will give.
    #[inline(always)]
    pub fn peek(&self) -> u32 {
        self.free.last().copied().unwrap_or(self.bound)
    }

    #[inline(always)]
    pub fn take(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.bound += 1;
            self.bound - 1
        })
    }
}
