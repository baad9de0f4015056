//! What must hold for every policy in the registry. All inputs come from fixed seeds.

mod agreement;
mod by_hand;
mod departures;
mod forgetting;
mod groups;
mod invariants;
mod optimality;
mod recipes;
mod reference;
mod replay;
mod traces;
mod uniformity;
mod workloads;
