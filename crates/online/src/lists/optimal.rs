//! The exact offline optimum, by keeping the least cost of ending in each order of the list.

use std::collections::HashMap;

/// Eight items have 40,320 orders.
pub const MOST_ITEMS: u32 = 8;
/// The costs that [`potential`] may keep: one for each order at each request.
const MOST_KEPT: usize = 1 << 26;

pub struct Optimum {
    /// Every order of the items, starting with the initial one.
    orders: Vec<Vec<u8>>,
    /// For each order, those one swap away.
    neighbours: Vec<Vec<u32>>,
    /// For each order, the least cost of serving the requests so far and ending in it. The overall
    /// least is subtracted, so that each fits a byte.
    costs: Vec<u8>,
}

fn place(order: &[u8], item: u32) -> u8 {
    order.iter().position(|&it| u32::from(it) == item).map_or(0, |at| at as u8 + 1)
}

/// A bit for each pair of items that is the other way round than in the initial order.
fn inverted_pairs(order: &[u8]) -> u64 {
    let pairs = order
        .iter()
        .enumerate()
        .flat_map(|(at, &first)| order[at..].iter().map(move |&second| (first, second)));
    pairs
        .filter(|(first, second)| first > second)
        .map(|(first, second)| 1 << (8 * first + second))
        .sum()
}

impl Optimum {
    pub fn new(items: usize) -> Self {
        let mut orders = vec![(0..items as u8).collect::<Vec<_>>()];
        let (mut numbers, mut neighbours) = (HashMap::from([(orders[0].clone(), 0)]), Vec::new());
        while let Some(order) = orders.get(neighbours.len()).cloned() {
            let swap = |at| {
                let mut swapped = order.clone();
                swapped.swap(at - 1, at);
                *numbers.entry(swapped.clone()).or_insert_with(|| {
                    orders.push(swapped);
                    orders.len() as u32 - 1
                })
            };
            neighbours.push((1..items).map(swap).collect());
        }
        let costs = orders.iter().map(|order| inverted_pairs(order).count_ones() as u8).collect();
        Self { orders, neighbours, costs }
    }

    /// Serves a request, and returns by how much the least cost rose.
    pub fn serve(&mut self, item: u32) -> u8 {
        self.costs
            .iter_mut()
            .zip(&self.orders)
            .for_each(|(cost, order)| *cost += place(order, item));
        let mut settled = false;
        while !std::mem::replace(&mut settled, true) {
            for at in (0..self.costs.len()).chain((0..self.costs.len()).rev()) {
                let by_a_swap =
                    self.neighbours[at].iter().map(|&other| self.costs[other as usize] + 1).min();
                if let Some(cost) = by_a_swap.filter(|&cost| cost < self.costs[at]) {
                    (self.costs[at], settled) = (cost, false);
                }
            }
        }
        let least = self.costs.iter().copied().min().unwrap_or(0);
        self.costs.iter_mut().for_each(|cost| *cost -= least);
        least
    }
}

/// One request, under move-to-front and under one optimal schedule.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The item.
    pub item: u32,
    /// What move-to-front paid.
    pub cost: i64,
    /// What the optimum paid, with its swaps before the request.
    pub optimal: i64,
    /// Twice the inversions between the two lists afterwards.
    pub potential: i64,
    /// By how much that rose.
    pub rise: i64,
}

impl Step {
    /// Whether the step keeps to the inequality by which move-to-front is proved 4-competitive.
    pub fn holds(&self) -> bool {
        self.cost + self.rise <= 4 * self.optimal
    }
}

/// The steps of the potential argument, for up to [`MOST_ITEMS`] items. If there are too many
/// requests, the error is the most that it can take.
pub fn potential(items: u32, requests: &[u32]) -> Result<Vec<Step>, usize> {
    let mut optimum = Optimum::new(items as usize);
    let most = (MOST_KEPT / optimum.orders.len()).min(100_000);
    if requests.len() > most {
        return Err(most);
    }
    let remember = |&item: &u32| {
        let before = optimum.costs.clone();
        optimum.serve(item);
        before
    };
    let history: Vec<_> = requests.iter().map(remember).collect();
    let pairs: Vec<_> = optimum.orders.iter().map(|order| inverted_pairs(order)).collect();
    let swaps = |from: u64, to: u64| i64::from((from ^ to).count_ones());
    // From the end back, the order in which the optimum serves each request.
    let mut schedule: Vec<usize> = Vec::new();
    for (&item, costs) in requests.iter().zip(&history).rev() {
        let onward = |at: usize| schedule.last().map_or(0, |&next| swaps(pairs[at], pairs[next]));
        let total =
            |&at: &usize| i64::from(costs[at] + place(&optimum.orders[at], item)) + onward(at);
        schedule.push((0..pairs.len()).min_by_key(total).unwrap_or(0));
    }
    let (mut list, mut held, mut before) = (optimum.orders[0].clone(), 0, 0);
    let step = |(&item, &order): (&u32, &usize)| {
        let found = place(&list, item);
        list[..found.into()].rotate_right(1);
        let optimal = swaps(std::mem::replace(&mut held, pairs[order]), pairs[order])
            + i64::from(place(&optimum.orders[order], item));
        let potential = 2 * swaps(inverted_pairs(&list), held);
        Step {
            item,
            cost: 2 * i64::from(found) - 1,
            optimal,
            potential,
            rise: potential - std::mem::replace(&mut before, potential),
        }
    };
    Ok(requests.iter().zip(schedule.iter().rev()).map(step).collect())
}
