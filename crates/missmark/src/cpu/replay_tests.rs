use missmark_cpu::{Probe, SetPolicy};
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
        // Few enough instructions that each learns something, and two that share a counter.
        let signature = *[0, 0, 0, 1, 2, 3, 0x4001].choose(rng).unwrap();
        Access { signature, ..Access::new(kind, *places.choose(rng).unwrap(), size as u32) }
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
    for piece in accesses.chunks(piece) {
        // A site for each kind of access, so that a miss that is charged to a neighbour shows.
        replay.feed(piece, &Vec::from_iter(piece.iter().map(|it| it.kind as u32))).unwrap();
    }
    let check = |(row, sites): (LevelRow, Vec<missmark_cpu::SiteCounts>)| {
        let sums = sites.iter().fold((0, 0), |sum, it| (sum.0 + it.accesses, sum.1 + it.misses));
        assert_eq!(sums, (row.counts.accesses, row.counts.misses));
        assert!(sites.iter().all(|it| it.misses <= it.accesses));
        let fetches = sites.first().map_or(0, |it| it.accesses);
        match row.level {
            LevelName::L1i => assert_eq!(fetches, sums.0),
            LevelName::L1d | LevelName::Tlb => assert_eq!(fetches, 0),
            _ => {}
        }
        row
    };
    replay.finish(|_, _, _| Ok(())).unwrap().into_iter().map(check).collect()
}

fn all_policies(layout: Layout) -> Settings {
    let policies = parse::policies(&["all".to_owned()], &layout, None).unwrap();
    Settings { policies, ..Settings::new(layout, Scratch::new(None, 1 << 16)) }
}

#[test]
fn every_policy_agrees_with_its_model_under_both_probes() {
    for seed in 0..12 {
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
fn prefetchers_and_inclusion_agree_with_the_model() {
    let mut totals = [0; 3];
    for seed in 0..16 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut settings =
            Settings { seed, classify: true, log: true, ..all_policies(any_layout(rng)) };
        settings.policies.retain(|policy| !policy.offline);
        settings.inclusive = Hierarchy::new().inclusive(true).stepped_by(&settings.layout).is_ok();
        let choices = [None, Some(Prefetcher::NextLine), Some(Prefetcher::IpStride)];
        settings.prefetchers[..4].fill_with(|| *choices.choose(rng).unwrap());
        let mut accesses = any_accesses(rng, 1500);
        for (nth, access) in (0..).zip(accesses.iter_mut().step_by(3)) {
            let address = if seed % 2 == 0 { 192 * (nth % 90) } else { !(128 * (49 - nth % 50)) };
            *access = Access { signature: 9, ..Access::new(AccessKind::Store, address, 1) };
        }
        for row in replay(&settings, rng.random_range(0..2) * 350, &accesses, 700) {
            assert_eq!(row.agreement.as_ref().unwrap().difference, None, "seed {seed}: {row:?}");
            let Counts { useful_prefetches, prefetch_misses, back_invalidations, .. } = row.counts;
            let counts = [useful_prefetches, prefetch_misses, back_invalidations];
            totals = std::array::from_fn(|at| totals[at] + counts[at]);
        }
    }
    assert!(totals.iter().all(|&total| total > 1000), "{totals:?}");
}

#[test]
fn learning_from_instructions_lands_between_lru_and_the_optimum() {
    let layout = Layout::default().with(LevelName::L2, Geometry::cache(1 << 17, 8, 64).unwrap());
    // One instruction loops over three quarters of the cache, while another scans twice as fast.
    let step = |nth: u64| {
        let scanned = (1 << 20) + 2 * nth;
        [(1, nth % 1536), (2, scanned), (2, scanned + 1)].map(|(signature, line)| Access {
            signature,
            ..Access::new(AccessKind::Load, 64 * line, 1)
        })
    };
    let accesses: Vec<_> = (0..60_000).flat_map(step).collect();
    let rows = replay(&all_policies(layout), 0, &accesses, 50_000);
    let [lru, ship, hawkeye, belady] = ["lru", "ship", "hawkeye", "belady"]
        .map(|name| rows.iter().find(|row| row.policy == name).unwrap().counts.misses);
    assert_eq!((lru, belady), (180_000, 121_536));
    assert!([ship, hawkeye].iter().all(|it| (belady..130_000).contains(it)), "{ship} {hawkeye}");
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
    let load = |line| Access::new(AccessKind::Load, 64 * line, 1);
    lines.into_iter().map(load).collect()
}

#[test]
fn the_duel_follows_the_better_insertion() {
    let layout = Layout::default().with(LevelName::L2, Geometry::cache(1 << 19, 8, 64).unwrap());
    let misses = |accesses: &[Access]| {
        let rows = replay(&all_policies(layout), 0, accesses, 50_000);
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
