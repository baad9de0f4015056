//! 3L-Cache. What its trees have learnt is not worked out a second time: the model takes each victim as
//! given, and checks only that it was resident and that the hits follow.

use std::collections::VecDeque;

use crate::choice::next_choice;
use crate::eviction::{Eviction, EvictionLoop};
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "3l-cache",
    offline: false,
    unit_only: false,
    resident_bytes: 0,
    object_bytes: 0,
    build: |limit, parameters| {
        parameters.text("goal", "bytes");
        EvictionLoop::boxed(limit, AnyVictim)
    },
};

struct AnyVictim;

impl Eviction for AnyVictim {
    fn admit(&mut self, _: Request, _: u64) {}

    fn next_victim(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        next_choice(choices)
    }

    fn evict(&mut self, _: u64) {}
}
