//! Reads mixed with writes, removals, offers and changes of size.

use std::collections::{HashMap, VecDeque};

use missmark_memory::held_by_this_thread;
use missmark_model::exhaustive::{Step, fewest_missed_reads};
use missmark_policy::{Action, Capacity, Mode, Recipe, Requests, Setup};
use rand::Rng;

use crate::recipes::{plain, varied};
use crate::replay::model_of;
use crate::traces::{PATTERNS, Sizes, Trace, seeded};

/// Gives each request of the trace an action, and the next uses that go with those.
fn mix(trace: &mut Trace, rng: &mut impl Rng, kinds: &[Action]) -> Vec<Action> {
    let (reads, mut sizes) = (rng.random_range(0.3..0.95), HashMap::new());
    let mut actions = Vec::new();
    for (&id, size) in trace.ids.iter().zip(&mut trace.sizes) {
        let action = if rng.random_bool(reads) {
            Action::READ
        } else {
            kinds[rng.random_range(0..kinds.len())]
        };
        let latest = sizes.entry(id).or_insert(*size);
        if action.is_removal() || rng.random_ratio(3, 4) {
            *size = *latest;
        }
        let is_resized = std::mem::replace(latest, *size).max(1) != (*size).max(1);
        actions.push(action.resized(is_resized && kinds.contains(&Action::STORE)));
    }
    for (at, next_use) in trace.next_uses.iter_mut().enumerate() {
        *next_use *= u64::from(!actions[at + *next_use as usize].ends_a_life());
    }
    actions
}

/// The answers and the random choices.
fn replay(
    recipe: &Recipe,
    setup: &Setup,
    trace: &Trace,
    actions: &[Action],
) -> (Vec<bool>, Vec<u32>) {
    let (before, objects) = (held_by_this_thread(), trace.objects);
    let (mut simulator, mut hits, mut choices) =
        (recipe.build(setup).unwrap(), vec![false; trace.len()], Vec::new());
    let Trace { ids, sizes, next_uses, .. } = trace;
    simulator.replay(
        Requests { ids, sizes, next_uses, actions, objects, ..Requests::default() },
        &mut hits,
    );
    simulator.take_choices(&mut choices);
    let allowed = recipe.state_bytes(&Setup { objects: objects as u64, ..*setup });
    assert!(
        (held_by_this_thread() - before) as u64 <= allowed,
        "{} outgrows its estimate",
        recipe.label()
    );
    (hits, choices)
}

fn assert_agree(recipe: &Recipe, setup: &Setup, trace: &Trace, actions: &[Action]) {
    let (hits, choices) = replay(recipe, &Setup { record_choices: true, ..*setup }, trace, actions);
    let mut model = model_of(recipe, setup.capacity);
    let mut choices = VecDeque::from(choices);
    for (at, (&action, &hit)) in actions.iter().zip(&hits).enumerate() {
        let request = trace.model_request(at);
        let key = request.key;
        let was_resident = model.holds(key);
        let expected = match action.kind() {
            Action::OFFER => model.offer(request, &mut choices).map(|admitted| !admitted),
            _ if action.is_removal() => Ok(model.remove(key)),
            _ => {
                if setup.mode == Mode::Removals {
                    model.resize(request);
                }
                match was_resident || !action.stays_out() {
                    true => model.access(request, &mut choices).map(|_| was_resident),
                    false => Ok(false),
                }
            }
        };
        if action.is_removal() || action.stays_out() && !was_resident {
            model.skip();
        }
        if !(recipe.is_offline() && action.ends_a_life()) {
            assert_eq!(
                Ok(hit),
                expected,
                "{} with {setup:?}, event {at}: {action:?}",
                recipe.label()
            );
        }
    }
}

const KEY_VALUE: [Action; 4] = [Action::STORE, Action::STORE, Action::DELETE, Action::EXPIRY];

#[test]
fn every_policy_agrees_with_its_model() {
    for seed in 0..200 {
        let mut rng = seeded(seed);
        let (mode, kinds) = match seed % 4 {
            0 => (Mode::Actions, vec![Action::OFFER, Action::WRITE.staying_out(true)]),
            1 => (Mode::Removals, [&KEY_VALUE[..], &[Action::READ.staying_out(true)]].concat()),
            _ => (Mode::Removals, KEY_VALUE.to_vec()),
        };
        let mut trace = Trace::short(&mut rng);
        let actions = mix(&mut trace, &mut rng, &kinds);
        for capacity in trace.capacities(&mut rng) {
            let recipes = [plain(capacity), varied(capacity, &mut rng)].concat();
            for recipe in recipes.iter().filter(|it| !(it.is_offline() && mode == Mode::Actions)) {
                assert_agree(
                    recipe,
                    &Setup { mode, ..Setup::new(capacity, seed) },
                    &trace,
                    &actions,
                );
            }
        }
    }
}

#[test]
fn removals_on_long_traces_leave_nothing_behind() {
    for (seed, capacity) in
        (0..).zip([Capacity::Objects(700), Capacity::Bytes(9000), Capacity::Objects(30)])
    {
        let mut rng = seeded(seed);
        let objects = if capacity.amount() < 100 { 60 } else { 2500 };
        let mut trace = Trace::generate(
            &mut rng,
            PATTERNS[seed as usize % 2],
            Sizes::Changing,
            60_000,
            objects,
        );
        let actions = mix(&mut trace, &mut rng, &KEY_VALUE);
        for recipe in plain(capacity) {
            assert_agree(
                &recipe,
                &Setup { mode: Mode::Removals, ..Setup::new(capacity, seed) },
                &trace,
                &actions,
            );
        }
    }
}

#[test]
fn belady_equals_exhaustive_search() {
    for seed in 0..300 {
        let mut rng = seeded(seed);
        let keys: Vec<u64> =
            (0..rng.random_range(1..=24)).map(|_| rng.random_range(0..6)).collect();
        let mut trace = Trace::new(&keys, vec![1; keys.len()]);
        let actions = mix(&mut trace, &mut rng, &KEY_VALUE);
        let step = |(&key, &action)| match action {
            Action::READ => Step::Read(key),
            Action::STORE => Step::Write(key),
            _ => Step::Remove(key),
        };
        let steps: Vec<_> = keys.iter().zip(&actions).map(step).collect();
        for slots in 1..=4 {
            let setup = Setup { mode: Mode::Removals, ..Setup::new(Capacity::Objects(slots), 0) };
            let (hits, _) = replay(&"belady".parse().unwrap(), &setup, &trace, &actions);
            let misses =
                actions.iter().zip(hits).filter(|(it, hit)| it.is_request() && !hit).count();
            assert_eq!(
                misses as u64,
                fewest_missed_reads(&steps, slots as usize),
                "{steps:?} in {slots}"
            );
        }
    }
}
