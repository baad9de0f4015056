//! List update: a request for the item at position i costs i, and a swap of neighbours 1.
//!
//! Items are numbered from 0 in their first order. Positions come from rank queries, so no rule
//! walks the list.

mod frequency;
mod optimal;

use missmark_analysis::Stack;
use missmark_memory::Array;

use frequency::FrequencyCount;
use optimal::Optimum;
pub use optimal::{MOST_ITEMS, Step, potential};

/// How a list is reordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// It is never reordered.
    Static,
    /// The item moves to the front.
    MoveToFront,
    /// It swaps with its predecessor.
    Transpose,
    /// It moves forward past the items with fewer requests.
    FrequencyCount,
    /// As cheaply as can be done knowing all requests.
    Optimal,
}

impl Rule {
    /// Every rule.
    pub const ALL: [Self; 5] =
        [Self::Static, Self::MoveToFront, Self::Transpose, Self::FrequencyCount, Self::Optimal];

    /// The name that users give.
    pub fn name(self) -> &'static str {
        ["static", "mtf", "transpose", "frequency-count", "optimal"][self as usize]
    }

    /// Request number `at` of the input on which the rule is not competitive, if there is one.
    pub fn worst_request(self, items: u32, requests: u64, at: u64) -> Option<u32> {
        match self {
            Self::Static => Some(items - 1),
            Self::Transpose => Some((items - 1).saturating_sub(at as u32 % 2)),
            // No item ever has more requests than one before it, so nothing moves.
            Self::FrequencyCount => Some((at / requests.div_ceil(items.into())) as u32),
            Self::MoveToFront | Self::Optimal => None,
        }
    }
}

enum ListState {
    Static,
    MoveToFront(Box<Stack>),
    /// Each item's position, and the item at each position. Both are stored xor their index, so
    /// that zeroed arrays are the initial order.
    Transpose(Array<u32>, Array<u32>),
    FrequencyCount(FrequencyCount),
    Optimal(Optimum),
}

/// A list under one rule, and its cost so far.
pub struct List {
    state: ListState,
    cost: u128,
}

impl List {
    /// A list that starts with `items`; more may join at the back, each at its first request.
    /// [`Rule::Optimal`] must have all from the start, and at most [`MOST_ITEMS`].
    pub fn new(rule: Rule, items: u32) -> Self {
        let state = match rule {
            Rule::Static => ListState::Static,
            Rule::MoveToFront => {
                let (mut stack, mut unused) = (Box::<Stack>::default(), Vec::new());
                let last_first: Vec<_> = (0..items).rev().collect();
                last_first
                    .chunks(1 << 13)
                    .for_each(|ids| stack.distances(ids, items as usize, &mut unused));
                ListState::MoveToFront(stack)
            }
            Rule::Transpose => ListState::Transpose(Array::new(), Array::new()),
            Rule::FrequencyCount => ListState::FrequencyCount(FrequencyCount::default()),
            Rule::Optimal => ListState::Optimal(Optimum::new(items as usize)),
        };
        Self { state, cost: 0 }
    }

    /// The most bytes held for this many items.
    pub fn memory(rule: Rule, items: u64) -> u64 {
        (4 << 20) + items * [0, 16, 8, 72, 0][rule as usize]
    }

    /// Serves requests for items below `items`.
    pub fn serve(&mut self, requests: &[u32], items: usize) {
        let cost: u128 = match &mut self.state {
            ListState::Static => requests.iter().map(|&item| u128::from(item) + 1).sum(),
            ListState::MoveToFront(stack) => {
                let mut places = Vec::with_capacity(requests.len());
                stack.distances(requests, items, &mut places);
                // An item that has just joined is behind all that came before it.
                let place = |(&place, &item): (&u64, &u32)| {
                    if place == 0 { u64::from(item) + 1 } else { place }
                };
                places.iter().zip(requests).map(|it| u128::from(2 * place(it) - 1)).sum()
            }
            ListState::Transpose(places, at_place) => {
                places.grow(items);
                at_place.grow(items);
                let serve = |&item: &u32| {
                    let place = places[item as usize] ^ item;
                    let Some(before) = place.checked_sub(1) else { return 1 };
                    let other = at_place[before as usize] ^ before;
                    (places[item as usize], places[other as usize]) =
                        (before ^ item, place ^ other);
                    (at_place[before as usize], at_place[place as usize]) =
                        (item ^ before, other ^ place);
                    u128::from(place) + 2
                };
                requests.iter().map(serve).sum()
            }
            ListState::FrequencyCount(list) => {
                requests.iter().map(|&item| u128::from(list.serve(item))).sum()
            }
            ListState::Optimal(optimum) => {
                requests.iter().map(|&item| u128::from(optimum.serve(item))).sum()
            }
        };
        self.cost += cost;
    }

    /// The cost so far.
    pub fn cost(&self) -> u128 {
        self.cost
    }
}
