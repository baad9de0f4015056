//! Weighted keys in the order of their arrival.

use std::collections::{BTreeMap, HashMap};

use crate::memory::{hashed, sorted};

/// A queue from which any key can be removed. Weights add up in 128 bits, since several lists
/// together may exceed any capacity.
#[derive(Default)]
pub(crate) struct Queue {
    by_arrival: BTreeMap<u64, (u64, u128)>,
    arrivals: HashMap<u64, u64>,
    pushes: u64,
    weight: u128,
}

impl Queue {
    /// The most memory that one key takes.
    pub(crate) const BYTES: u64 = sorted::<(u64, (u64, u128))>() + hashed::<(u64, u64)>();

    pub(crate) fn weight(&self) -> u128 {
        self.weight
    }

    pub(crate) fn count(&self) -> u64 {
        self.arrivals.len() as u64
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.arrivals.is_empty()
    }

    pub(crate) fn contains(&self, key: u64) -> bool {
        self.arrivals.contains_key(&key)
    }

    pub(crate) fn oldest(&self) -> Option<u64> {
        self.by_arrival.first_key_value().map(|(_, &(key, _))| key)
    }

    pub(crate) fn oldest_weight(&self) -> Option<u128> {
        self.by_arrival.first_key_value().map(|(_, &(_, weight))| weight)
    }

    /// Oldest first.
    pub(crate) fn keys(&self) -> Vec<u64> {
        self.by_arrival.values().map(|&(key, _)| key).collect()
    }

    /// Adds a key that is not in the queue, as the newest.
    pub(crate) fn push(&mut self, key: u64, weight: u128) {
        self.pushes += 1;
        let earlier = self.arrivals.insert(key, self.pushes);
        assert!(earlier.is_none(), "object {key} is queued twice");
        self.by_arrival.insert(self.pushes, (key, weight));
        self.weight += weight;
    }

    /// Takes the key out, if it is there, and returns its weight.
    pub(crate) fn remove(&mut self, key: u64) -> Option<u128> {
        let (_, weight) = self.by_arrival.remove(&self.arrivals.remove(&key)?)?;
        self.weight -= weight;
        Some(weight)
    }

    /// Takes out the oldest key, with its weight.
    pub(crate) fn pop(&mut self) -> (u64, u128) {
        let (_, (key, weight)) = self.by_arrival.pop_first().expect("the queue is not empty");
        self.arrivals.remove(&key);
        self.weight -= weight;
        (key, weight)
    }

    /// Makes the key the newest, if it is there.
    pub(crate) fn renew(&mut self, key: u64) {
        if let Some(weight) = self.remove(key) {
            self.push(key, weight);
        }
    }

    pub(crate) fn move_oldest_to(&mut self, other: &mut Self) {
        let (key, weight) = self.pop();
        other.push(key, weight);
    }
}
