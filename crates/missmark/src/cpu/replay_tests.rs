use missmark_cpu::{Probe, SET_POLICIES, SetPolicy};
use missmark_trace::{Access, AccessKind, Scratch};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::replay::Replay;
use super::*;

fn any_layout(rng: &mut impl Rng) -> Layout {
    let mut layout = Layout::default();
    while layout.levels().all(|(level, _)| level == LevelName::Tlb) {
        for level in LevelName::ALL {
            let mut pick = |values: &[u64]| *values.choose(rng).unwrap();
            let sets = pick(&[1, 2, 3, 4, 7, 16, 130, 2100]);
            let ways = pick(&[1, 2, 3, 4, 8, 8, 12, 16, 17, 32]);
            let line = pick(&[1, 16, 64, 64, 64, 128]);
            if rng.random_bool(0.6) {
                layout =
                    layout.with(level, Geometry::cache(sets * ways * line, ways, line).unwrap());
            }
        }
    }
    layout
}

/// Accesses near the bottom, the middle and the very top of the address space.
fn any_accesses(rng: &mut impl Rng, count: usize) -> Vec<Access> {
    use AccessKind::*;
    let span = 1_u64 << rng.random_range(8..18);
    let access = |_| {
        let size = *[1, 1, 4, 4, 8, 8, 8, 16, 200].choose(rng).unwrap();
        let offset = rng.random_range(0..span) >> rng.random_range(0..4);
        let places = [offset, offset, 1 << 40 | offset, u64::MAX - offset - (size - 1)];
        let kind = *[Fetch, Fetch, Load, Load, Store, Modify].choose(rng).unwrap();
        Access { address: *places.choose(rng).unwrap(), size: size as u32, kind }
    };
    // As in a program, some come several times in a row.
    (0..count)
        .map(access)
        .enumerate()
        .flat_map(|(at, it)| vec![it; 1 + at % 5 / 3])
        .take(count)
        .collect()
}

fn replay(settings: &Settings, warmup: u64, accesses: &[Access], piece: usize) -> Vec<LevelRow> {
    let mut replay = Replay::new(settings, warmup).unwrap();
    accesses.chunks(piece).for_each(|piece| replay.feed(piece).unwrap());
    replay.finish(|_, _, _| Ok(())).unwrap()
}

fn all_policies(layout: Layout) -> Settings {
    let policies = parse::policies(&["all".to_owned()], &layout).unwrap();
    Settings { policies, ..Settings::new(layout, Scratch::new(None, 1 << 16)) }
}

#[test]
fn every_policy_agrees_with_its_model_under_both_probes() {
    for seed in 0..60 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let counting =
            [Counting::Lines, Counting::Cachegrind, Counting::Cachelab][seed as usize % 3];
        let settings = Settings { counting, seed, classify: true, ..all_policies(any_layout(rng)) };
        let (accesses, warmup) = (any_accesses(rng, 2500), rng.random_range(0..3) * 350);
        let rows = replay(&Settings { log: true, ..settings.clone() }, warmup, &accesses, 700);
        for row in &rows {
            assert_eq!(row.agreement.as_ref().unwrap().difference, None, "seed {seed}: {row:?}");
            let optimum = rows.iter().find(|it| (it.policy, it.level) == ("belady", row.level));
            if warmup == 0 && counting != Counting::Cachegrind {
                assert!(optimum.unwrap().counts.misses <= row.counts.misses, "seed {seed}");
            }
        }
        let portable =
            replay(&Settings { probe: Probe::PORTABLE, ..settings }, warmup, &accesses, 2500);
        let counts = |rows: &[LevelRow]| rows.iter().map(|row| row.counts).collect::<Vec<_>>();
        assert_eq!(counts(&portable), counts(&rows), "seed {seed}");
    }
}

#[test]
fn a_policy_that_is_not_what_it_claims_is_found_out() {
    let layout = Layout::default().with(LevelName::L1d, Geometry::cache(256, 4, 64).unwrap());
    let mut impostor = SetPolicy::LRU;
    impostor.name = "fifo";
    let settings = Settings { policies: vec![impostor], log: true, ..all_policies(layout) };
    let rows = replay(&settings, 0, &loads([0, 1, 2, 3, 0, 4]), 6);
    let difference = rows[0].agreement.clone().unwrap().difference.unwrap();
    assert!(
        difference.contains("line 0x4 that replaces clean line 0x1, and the model"),
        "{difference}"
    );
}

fn loads(lines: impl IntoIterator<Item = u64>) -> Vec<Access> {
    let load = |line| Access { address: 64 * line, size: 1, kind: AccessKind::Load };
    lines.into_iter().map(load).collect()
}

#[test]
fn the_duel_follows_the_better_insertion() {
    let layout = Layout::default().with(LevelName::L2, Geometry::cache(1 << 19, 8, 64).unwrap());
    let misses = |accesses: &[Access]| {
        let rows = replay(&all_policies(layout), 0, accesses, 50_000);
        assert_eq!(rows.len(), SET_POLICIES.len());
        ["srrip", "brrip", "drrip"]
            .map(|name| rows.iter().find(|row| row.policy == name).unwrap().counts.misses)
    };
    // A loop twice the size of the cache defeats `srrip` altogether.
    let [srrip, brrip, drrip] = misses(&loads((0..10).flat_map(|_| 0..16_384)));
    assert!(srrip == 163_840 && brrip < 110_000 && drrip < 115_000, "{brrip} {drrip}");
    // Each line is used again soon, and then never.
    let [srrip, brrip, drrip] = misses(&loads((0..100_000).flat_map(|line| [line + 3072, line])));
    assert!(
        srrip + 20_000 < brrip && drrip < srrip + (brrip - srrip) / 4,
        "{srrip} {brrip} {drrip}"
    );
}
