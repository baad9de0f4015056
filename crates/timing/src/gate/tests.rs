use super::*;
use crate::Contender;
use crate::entry::Reading;
use crate::testing::{Scripted, costly, with_timed_trace};

/// Nine requests of 10 ms each: 100 a second. Six of them miss.
const COST: u64 = 10_000_000;

fn gate() -> Gate {
    Gate { runs: 3, patience: 5.0, ..Gate::default() }
}

/// A process whose every run gives the same.
struct Steady {
    misses: u64,
    speed: u64,
    latency: u64,
}

impl Runner for Steady {
    fn takes_probes(&self) -> bool {
        true
    }

    fn run(&mut self, _: usize, probe: Probe) -> Result<Option<Reading>, Error> {
        let value = if let Probe::Latency(_) = probe { self.latency } else { self.speed };
        Ok(Some(Reading { misses: self.misses, value }))
    }
}

fn steady(misses: u64, speed: u64) -> Steady {
    Steady { misses, speed, latency: COST }
}

/// The verdict, and how often the other side was started.
fn in_turns(gate: Gate, has_model: bool, other: impl Fn(u64) -> Steady + Sync) -> (Change, u64) {
    let (clock, mut starts) = (Scripted::stepping(|_| 0), 0);
    let mut contender = costly(&clock, COST, COST, 3);
    if let Contender::Cache(cache) = &mut contender {
        cache.twin.take_if(|_| !has_model);
    }
    let start = || {
        starts += 1;
        Ok((None, other(starts)))
    };
    let change =
        with_timed_trace(contender, &clock, |timed| gate.in_turns(timed, &[], start))[0].change();
    (change, starts)
}

#[test]
fn a_clear_result_takes_eight_starts() {
    assert_eq!(in_turns(gate(), true, |_| steady(6, 109)), (Change::Fine, 8));
    assert_eq!(in_turns(gate(), true, |_| steady(6, 112)), (Change::Slower, 8));
    assert_eq!(in_turns(gate(), true, |_| steady(7, 100)), (Change::Count, 8));
}

#[test]
fn one_lucky_process_decides_nothing() {
    let first_at = |first, rest| move |start| steady(6, if start == 1 { first } else { rest });
    assert_eq!(in_turns(gate(), true, first_at(300, 100)), (Change::Fine, 12));
    assert_eq!(in_turns(gate(), true, first_at(90, 125)), (Change::Slower, 12));
    assert_eq!(
        in_turns(gate(), true, |start| steady(6, 80 + 60 * (start % 2))),
        (Change::Unclear, 21)
    );
}

#[test]
fn the_hit_ratio_may_rise_and_may_fall_within_the_tolerance() {
    let tolerant = || Gate { hit_tolerance: Some(0.12), ..gate() };
    for (gate, has_model, their_misses, change) in [
        (gate(), false, 9, Change::Fine),
        (gate(), false, 5, Change::HitRatio),
        (tolerant(), true, 5, Change::Fine),
        (tolerant(), true, 4, Change::HitRatio),
    ] {
        assert_eq!(in_turns(gate, has_model, |_| steady(their_misses, 100)).0, change);
    }
}

#[test]
fn the_tail_is_gated_only_when_asked() {
    let with_tail = |latency| move |_| Steady { latency, ..steady(6, 100) };
    let watchful = || Gate { tail_threshold: Some(0.25), ..gate() };
    assert_eq!(in_turns(gate(), true, with_tail(COST / 2)).0, Change::Fine);
    assert_eq!(in_turns(watchful(), true, with_tail(COST / 2)).0, Change::Tail);
    assert_eq!(in_turns(watchful(), true, with_tail(COST * 9 / 10)).0, Change::Fine);
}

#[test]
fn a_slower_machine_is_not_taken_for_a_slower_build() {
    let measure = |step, [hit, miss]: [u64; 2], earlier: Option<&Baseline>| {
        let (clock, gate) =
            (Scripted::stepping(step), Gate { tail_threshold: Some(0.25), ..gate() });
        with_timed_trace(costly(&clock, hit, miss, 3), &clock, |timed| {
            gate.with_baseline(timed, earlier)
        })
    };
    let earlier = measure(|_| 100, [COST; 2], None).0;
    let change = |step, costs| measure(step, costs, Some(&earlier)).1[0].change();
    assert_eq!(change(|_| 100, [COST; 2]), Change::Fine);
    assert_eq!(change(|_| 100, [COST * 12 / 10; 2]), Change::Slower);
    assert_eq!(change(|_| 120, [COST * 12 / 10; 2]), Change::Unclear);
    assert_eq!(change(|_| 100, [COST * 2, COST / 2]), Change::Tail);
}
