//! Policies with seeded parameters and admission filters, as a user would write them.

use missmark_policy::{ADMISSION, Allowed, Capacity, Recipe, Spec};
use rand::Rng;

use crate::replay::policies_for;
use crate::traces::spread;

/// Every value of `admit`.
fn filters() -> &'static [&'static str] {
    match ADMISSION.iter().find(|parameter| parameter.name == "admit").unwrap().allowed {
        Allowed::Words(words) => words,
        other => panic!("admit takes {other}"),
    }
}

/// Each policy with its defaults.
pub fn plain(capacity: Capacity) -> Vec<Recipe> {
    policies_for(capacity).map(Recipe::from).collect()
}

/// Each online policy behind each filter, `all` among them, with random parameters.
pub fn behind_each_filter(capacity: Capacity, rng: &mut impl Rng) -> Vec<Recipe> {
    let online = policies_for(capacity).filter(|spec| !spec.offline);
    let pairs = online.flat_map(|spec| filters().iter().map(move |filter| (spec, filter)));
    pairs.map(|(spec, filter)| vary(spec, filter, capacity, rng)).collect()
}

/// Each policy once, with random parameters and, if it is online, a random filter.
pub fn varied(capacity: Capacity, rng: &mut impl Rng) -> Vec<Recipe> {
    let recipe = |spec| {
        let filter = filters()[rng.random_range(0..filters().len())];
        vary(spec, filter, capacity, rng)
    };
    policies_for(capacity).map(recipe).collect()
}

fn vary(spec: &Spec, filter: &str, capacity: Capacity, rng: &mut impl Rng) -> Recipe {
    let mut text = spec.name.to_owned();
    for parameter in spec.parameters {
        if rng.random_ratio(3, 4) {
            text += &format!(":{}={}", parameter.name, value(parameter.allowed, rng));
        }
    }
    if !text.parse::<Recipe>().unwrap().is_offline() {
        text += &format!(":admit={filter}");
        if filter == "random" && rng.random() {
            text += &format!(":chance={}", value(Allowed::Share(1), rng));
        }
        if matches!(capacity, Capacity::Bytes(_)) && rng.random_ratio(1, 4) {
            text += &format!(":max-size={}", value(Allowed::Bytes, rng));
        }
    }
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Favours the bounds, and values small enough to matter on a short trace.
fn value(allowed: Allowed, rng: &mut impl Rng) -> String {
    let at_bound = rng.random_ratio(1, 5);
    match allowed {
        Allowed::Whole(low, high) if at_bound => if rng.random() { low } else { high }.to_string(),
        Allowed::Whole(low, high) => (low + spread(rng, (high - low).min(20) + 1) - 1).to_string(),
        Allowed::Share(high) if at_bound => if rng.random() { 0 } else { high }.to_string(),
        Allowed::Share(high) => {
            format!("{}.{:02}", spread(rng, high) - 1, rng.random_range(0..100))
        }
        Allowed::Part if at_bound => if rng.random() { "0.001" } else { "0.999" }.to_owned(),
        Allowed::Part => format!("0.{:02}", rng.random_range(1..100)),
        Allowed::Bytes => format!("{}B", spread(rng, 20) << if at_bound { 32 } else { 0 }),
        Allowed::Words(words) => words[rng.random_range(0..words.len())].to_owned(),
    }
}
