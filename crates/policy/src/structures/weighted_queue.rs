//! A [`LogQueue`] that knows its total weight, and keeps its members' [`Membership`] up to date.

use super::{HasMembership, LogQueue, Membership, ObjectTable};

/// `NUMBER` is the queue number that the [`ObjectTable`] holds for its members. Their total weight
/// must fit in 64 bits.
#[derive(Default)]
pub(crate) struct WeightedQueue<const NUMBER: u32> {
    order: LogQueue,
    weight: u64,
}

impl<const NUMBER: u32> WeightedQueue<NUMBER> {
    #[inline(always)]
    pub fn weight(&self) -> u64 {
        self.weight
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.order.count()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.weight == 0
    }

    #[inline(always)]
    pub fn oldest(&mut self) -> Option<u32> {
        if self.is_empty() { None } else { Some(self.order.oldest()) }
    }

    #[inline(always)]
    pub fn push<R: HasMembership, const BYTES: bool>(
        &mut self,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        self.order.push(id, &mut table.states);
        table.states[id as usize].membership().queue = NUMBER;
        self.weight += table.weight(id);
    }

    /// Moves a member to the back.
    #[inline(always)]
    pub fn renew<R: HasMembership, const BYTES: bool>(
        &mut self,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        self.order.renew(id, &mut table.states);
    }

    /// Moves a member of this queue or of `other` to the back of its own, without a branch.
    #[inline(always)]
    pub fn renew_here_or_in<const OTHER: u32, R: HasMembership, const BYTES: bool>(
        &mut self,
        other: &mut WeightedQueue<OTHER>,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        let is_here = table.states[id as usize].membership().queue == NUMBER;
        std::hint::select_unpredictable(is_here, &mut self.order, &mut other.order)
            .renew(id, &mut table.states);
    }

    #[inline(always)]
    pub fn remove<R: HasMembership, const BYTES: bool>(
        &mut self,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        self.order.remove(table.states[id as usize].membership().position);
        self.clear_membership(id, table);
    }

    /// Removes the oldest member. There must be one.
    #[inline(always)]
    pub fn pop<R: HasMembership, const BYTES: bool>(
        &mut self,
        table: &mut ObjectTable<R, BYTES>,
    ) -> u32 {
        let id = self.order.oldest();
        self.order.remove_oldest();
        if let Some(later) = self.order.upcoming() {
            table.prefetch(later);
        }
        self.clear_membership(id, table);
        id
    }

    #[inline(always)]
    fn clear_membership<R: HasMembership, const BYTES: bool>(
        &mut self,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        table.states[id as usize].membership().queue = Membership::NO_QUEUE;
        table.departures.note(id);
        self.weight -= table.weight(id);
    }
}
