//! Each result of the theory, on seeded inputs and against the tuned policies.

use std::collections::HashSet;

use missmark_online::lists::{List, Rule, potential};
use missmark_online::{
    Adversary, Duel, Facts, Phases, Prices, Seasons, ShortestWindow, Strategy, harmonic, play,
};
use missmark_policy::{Capacity, POLICIES, Recipe, Requests, Setup};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const PAGES: usize = 16;

fn misses(policy: &str, k: u64, seed: u64, ids: &[u32]) -> u64 {
    let setup = Setup::new(Capacity::Objects(k), seed);
    let (mut simulator, mut hits) =
        (policy.parse::<Recipe>().unwrap().build(&setup).unwrap(), vec![false; ids.len()]);
    simulator.replay(Requests { ids, objects: PAGES, ..Requests::default() }, &mut hits);
    hits.iter().filter(|hit| !**hit).count() as u64
}

fn distinct(ids: &[u32]) -> u64 {
    ids.iter().collect::<HashSet<_>>().len() as u64
}

fn facts(k: u64, ids: &[u32]) -> Facts {
    let (mut phases, mut window) = (Phases::new(k, 0, false), ShortestWindow::new(k));
    phases.add(ids, PAGES);
    window.add(ids, PAGES);
    let mut facts = Facts::default();
    (facts.capacity, facts.requests, facts.pages) = (k, ids.len() as u64, distinct(ids));
    (facts.optimal, facts.shortest_window) = (misses("belady", k, 0, ids), window.length);
    (facts.phases, facts.new_pages) = (phases.count, phases.new_pages);
    facts.marking_expected = phases.marking_expected[1];
    facts
}

fn requests(random: &mut Random, pages: u32, len: usize) -> Vec<u32> {
    let skew = random.random_range(1..4);
    (0..len).map(|_| (random.random::<f64>().powi(skew) * f64::from(pages)) as u32).collect()
}

fn duel(adversary: Adversary, policy: &str, k: u64) -> Duel {
    play::<(_, String)>(&adversary, &policy.parse().unwrap(), Capacity::Objects(k), 1, |_| Ok(()))
        .unwrap()
}

#[test]
fn every_guarantee_holds_and_the_shortest_window_is_the_shortest() {
    let mut random = Random::seed_from_u64(1);
    for _ in 0..300 {
        let (k, extra) = (random.random_range(1..8), random.random_range(1..5));
        let ids = requests(&mut random, k as u32 + extra, 100);
        let facts = facts(k, &ids);
        let shortest =
            (1..=ids.len()).find(|&len| ids.windows(len).any(|window| distinct(window) > k));
        assert_eq!(facts.shortest_window, shortest.map(|len| len as u64));
        let policies = ["lru", "fifo", "fwf", "marking", "random-marking"];
        let ceilings =
            policies.iter().flat_map(|policy| facts.ceilings(policy, misses(policy, k, 7, &ids)));
        assert!(ceilings.chain(facts.floors()).all(|check| check.holds()), "{k}: {ids:?}");
        assert!(!facts.ceilings("fifo", k * facts.phases + 1)[0].holds());
    }
}

#[test]
fn random_marking_meets_its_exact_expectation() {
    let ids = requests(&mut Random::seed_from_u64(2), 12, 400);
    let mean =
        (0..2000).map(|seed| misses("random-marking", 6, seed, &ids)).sum::<u64>() as f64 / 2000.0;
    assert!((mean - facts(6, &ids).marking_expected).abs() < 0.5, "{mean}");
}

#[test]
fn fifo_passes_the_rate_that_lru_keeps_to() {
    let ids = [1, 0, 2, 0, 3, 0, 4, 0].repeat(500);
    let allowed = facts(4, &ids).alpha().unwrap() * 4000.0 + 8.0;
    assert!(
        misses("fifo", 4, 0, &ids) as f64 > allowed && misses("lru", 4, 0, &ids) as f64 <= allowed
    );
}

#[test]
fn no_online_policy_escapes_an_adversary() {
    for policy in POLICIES.iter().filter(|spec| !spec.offline).map(|spec| spec.name) {
        for adversary in
            [Adversary::Cruel { requests: 5000 }, Adversary::OnlineAdaptive { requests: 5000 }]
        {
            let duel = duel(adversary, policy, 5);
            assert!(duel.misses == 5000 && duel.ratio() > 4.95, "{duel:?}");
        }
        let growth = vec![1, 2, 3, 3, 4, 4, 4, 5];
        assert_eq!(
            duel(Adversary::WorkingSet { requests: 600, growth }, policy, 4).misses,
            300,
            "{policy}"
        );
        let ratio =
            duel(Adversary::Oblivious { requests: 60_000 }, policy, 5).ratio() / harmonic(5);
        assert!(ratio > 0.96 && (policy != "random-marking" || ratio < 1.04), "{policy}: {ratio}");
    }
}

#[test]
fn the_ratios_of_lfu_and_lifo_grow_without_limit() {
    for (policy, repeat) in [("lfu", 10), ("lfu", 1000), ("lifo", 10), ("lifo", 1000)] {
        assert_eq!(duel(Adversary::Frequency { repeat }, policy, 3).ratio(), repeat as f64 / 2.0);
    }
}

fn list_cost(rule: Rule, items: u32, requests: &[u32]) -> u128 {
    let mut list = List::new(rule, items);
    list.serve(requests, items as usize);
    list.cost()
}

#[test]
fn list_costs_are_those_of_walking_a_list() {
    let mut random = Random::seed_from_u64(3);
    for (rule, items) in
        Rule::ALL[..4].iter().flat_map(|&rule| [1, 2, 9, 150].map(|items| (rule, items)))
    {
        let ids = requests(&mut random, items, 6000);
        let (mut list, mut cost): (Vec<_>, _) = ((0..items).map(|item| (item, 0)).collect(), 0);
        for &id in &ids {
            let at = list.iter().position(|entry| entry.0 == id).unwrap();
            list[at].1 += 1;
            let to = match rule {
                Rule::MoveToFront => 0,
                Rule::Transpose => at.saturating_sub(1),
                Rule::FrequencyCount => {
                    (0..at).find(|&before| list[before].1 < list[at].1).unwrap_or(at)
                }
                _ => at,
            };
            list[to..=at].rotate_right(1);
            cost += (2 * at - to + 1) as u128;
        }
        assert_eq!(list_cost(rule, items, &ids), cost, "{rule:?} on {items}");
    }
}

#[test]
fn move_to_front_keeps_within_four_times_the_optimum_at_each_step() {
    let mut random = Random::seed_from_u64(4);
    for items in (1..=6).cycle().take(60) {
        let ids = requests(&mut random, items, 30);
        let (steps, optimal) =
            (potential(items, &ids).unwrap(), list_cost(Rule::Optimal, items, &ids));
        assert!(steps.iter().all(|step| step.holds()));
        assert_eq!(steps.iter().map(|step| step.optimal as u128).sum::<u128>(), optimal);
        assert!(Rule::ALL.iter().all(|&rule| list_cost(rule, items, &ids) >= optimal));
    }
}

#[test]
fn the_other_list_rules_fall_ever_further_behind() {
    for rule in [Rule::Static, Rule::Transpose, Rule::FrequencyCount] {
        for items in [10, 100] {
            let ids: Vec<_> =
                (0..50_000).filter_map(|at| rule.worst_request(items, 50_000, at)).collect();
            assert!(
                list_cost(rule, items, &ids) * 4
                    > u128::from(items) * list_cost(Rule::MoveToFront, items, &ids)
            );
        }
    }
}

#[test]
fn rent_or_buy_agrees_with_trying_every_day_and_season() {
    let mut random = Random::seed_from_u64(5);
    let near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b;
    for _ in 0..200 {
        let prices = Prices { rent: random.random_range(1..6), buy: random.random_range(1..40) };
        let n = prices.break_even();
        let weight = |day: u64| (1.0 - 1.0 / n as f64).powi((n - day) as i32);
        for days in 1..60 {
            let sum: f64 =
                (1..=n).map(|day| weight(day) * prices.cost(Strategy::Day(day), days)).sum();
            assert!(near(
                prices.cost(Strategy::Random, days),
                sum / (1..=n).map(weight).sum::<f64>()
            ));
        }
        for strategy in
            [Strategy::Day(random.random_range(1..50)), Strategy::BreakEven, Strategy::Random]
        {
            let worst = (1..60)
                .map(|days| prices.cost(strategy, days) / prices.optimal(days))
                .fold(0.0, f64::max);
            assert!(near(prices.ratio(strategy).unwrap(), worst), "{prices:?} {strategy:?}");
        }
        let (mut seasons, lengths) = (Seasons::new(prices, &[]), requests(&mut random, 300, 40));
        lengths.iter().for_each(|&days| seasons.add(days.into()));
        let cost =
            |strategy| lengths.iter().map(|&days| prices.cost(strategy, days.into())).sum::<f64>();
        assert_eq!(
            seasons.cost(Strategy::Day(seasons.best_day())),
            (1..302).map(|day| cost(Strategy::Day(day))).fold(f64::MAX, f64::min)
        );
        assert_eq!(seasons.cost(Strategy::Never), cost(Strategy::Never));
    }
    let skis = Prices { rent: 1, buy: 1_000_000 };
    assert!(near(skis.ratio(Strategy::BreakEven).unwrap(), 2.0 - 1e-6));
    assert!((skis.ratio(Strategy::Random).unwrap() - 1.0 / (1.0 - (-1.0_f64).exp())).abs() < 1e-5);
}
