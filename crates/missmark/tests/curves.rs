//! LRU's one-pass curve and the short search, against simulation.

use missmark::{Curve, Row, Sweep, Trace};
use rand::{Rng, SeedableRng};

/// Reads, writes and deletes with TTLs. A few objects are huge, and some change size if `resizes`.
fn trace(seed: u64, rows: usize, objects: u64, resizes: bool) -> Trace {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut text = "time,key,op,size,ttl\n".to_owned();
    for at in 0..rows {
        let key = (random.random::<f64>().powi(3) * objects as f64) as u64;
        let usual = if key % 41 == 7 { 900 } else { key * 7 % 30 };
        let size =
            if resizes && random.random_ratio(1, 6) { random.random_range(0..60) } else { usual };
        let op = ["set", "set", "del"].get(random.random_range(0..12)).unwrap_or(&"get");
        text += &format!("{},{key},{op},{size},{}\n", at / 10, [0, 3, 50][key as usize % 3]);
    }
    Trace::from_bytes("t.csv", text.into_bytes())
}

fn workloads() -> [Sweep; 6] {
    let (plain, kv) = (Sweep::new(), Sweep::new().kv(true));
    [
        plain.clone(),
        plain.clone().warmup("30%").front("fifo@3"),
        plain.writes(missmark::Writes::Back),
        kv.clone(),
        kv.clone().overhead(5).warmup(77).front("lru@90B"),
        kv.no_fill(true),
    ]
}

#[test]
fn the_curve_has_the_rows_of_simulation() {
    let objects = [1, 2, 3, 10, 40, 150, 9000].map(|it| it.to_string());
    let bytes = [1, 29, 64, 899, 900, 905, 1000, 2500, 6000, 90_000].map(|it| format!("{it}B"));
    for seed in 0..6 {
        // Long enough for the stamps to be renumbered several times.
        let trace = trace(seed, 16_000, [8, 60, 400][seed as usize % 3], seed >= 3);
        for (nth, sweep) in workloads().into_iter().enumerate() {
            let sweep = sweep.policies(["lru"]).sizes(objects.iter().chain(&bytes));
            let curve = Curve::new(sweep.clone()).run(&trace).unwrap().outcome.rows;
            for (found, simulated) in curve.iter().zip(sweep.run(&trace).unwrap()) {
                assert_eq!(found.fields(), simulated.fields(), "seed {seed}, workload {nth}");
            }
        }
    }
}

/// Checks each answer against runs at its size and at the one below.
fn answers(sweep: Sweep, in_bytes: bool, target: f64, trace: &Trace) -> Vec<Row> {
    let curve =
        Curve::new(sweep.clone().policies(["lru", "s3fifo"])).in_bytes(in_bytes).target(target);
    let answers = curve.answers_only(true).run(trace).unwrap().smallest;
    for answer in &answers {
        let (size, unit) = (answer.row.capacity.amount(), if in_bytes { "B" } else { "" });
        let sizes = [size - 1, size].map(|it| format!("{it}{unit}"));
        let rows = sweep.clone().policies([&answer.row.policy]).sizes(sizes).run(trace).unwrap();
        assert_eq!(rows[1].fields(), answer.row.fields());
        assert!(answer.reached && rows[1].miss_ratio() <= target && rows[0].miss_ratio() > target);
    }
    answers.into_iter().map(|answer| answer.row).collect()
}

#[test]
fn an_answer_reaches_the_target_and_the_size_below_does_not() {
    for resizes in [false, true] {
        let trace = trace(9, 3000, 200, resizes);
        for (sweep, in_bytes) in
            workloads().into_iter().flat_map(|it| [(it.clone(), false), (it, true)])
        {
            answers(sweep, in_bytes, 0.8, &trace);
        }
    }
}

#[test]
fn on_a_long_trace_the_answers_are_the_same_without_the_curve_and_on_any_threads() {
    let requests = (0..530_000_u64).map(|at| at * at % 1009 % (at % 97 + 1));
    let trace = Trace::from_sized_keys(requests.map(|key| (key, 10 + key)));
    let alone = answers(Sweep::new().threads(1), true, 0.3, &trace);
    let curve = Curve::new(Sweep::new().policies(["lru", "s3fifo"]).threads(3)).in_bytes(true);
    let with_curve = curve.target(0.3).run(&trace).unwrap();
    assert_eq!(with_curve.outcome.rows.len(), 64);
    assert!(with_curve.smallest.iter().map(|answer| &answer.row).eq(&alone));
}
