//! Runs traces written as letters. In the outcome a hit shows its letter and a miss a dot.

use crate::{IllegalChoice, Limit, NextUses, Request, build};

pub(crate) fn by_objects(name: &str, capacity: u64, trace: &str) -> String {
    following(name, capacity, trace, "").unwrap()
}

pub(crate) fn by_bytes(name: &str, capacity: u64, trace: &[(char, u64)]) -> String {
    run(name, Limit::Bytes(capacity), trace, "").unwrap()
}

/// Runs a randomized policy, which must use up all of `victims`.
pub(crate) fn following(
    name: &str,
    capacity: u64,
    trace: &str,
    victims: &str,
) -> Result<String, IllegalChoice> {
    let trace: Vec<_> = trace.chars().map(|letter| (letter, 1)).collect();
    run(name, Limit::Objects(capacity), &trace, victims)
}

fn run(
    name: &str,
    limit: Limit,
    trace: &[(char, u64)],
    victims: &str,
) -> Result<String, IllegalChoice> {
    let letters: Vec<_> = trace.iter().map(|&(letter, _)| letter).collect();
    let next_uses = NextUses::new(&letters);
    let mut choices = victims.chars().map(u32::from).collect();
    let mut parts = name.split(':');
    let name = parts.next().unwrap();
    let pairs = parts.map(|part| part.split_once('=').unwrap());
    let parameters: Vec<_> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    let mut model = build(name, &parameters, limit).unwrap();
    let mut outcome = String::new();
    for (position, &(letter, size)) in trace.iter().enumerate() {
        let request = Request { key: letter.into(), size, next_use: next_uses.after(position) };
        outcome.push(if model.access(request, &mut choices)? { letter } else { '.' });
    }
    assert!(choices.is_empty(), "victims left over: {choices:?}");
    Ok(outcome)
}
