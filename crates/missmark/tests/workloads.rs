//! Whole workloads, from the file to the row, against plain replays with an LRU list.

use std::collections::HashMap;
use std::fmt::Write;

use missmark::{Output, Policy, Reason, Resources, Row, Sweep, Trace, Writes};
use rand::{Rng, SeedableRng};

/// A time, a key, an operation, a size and a TTL.
type Line = (u64, u64, &'static str, u64, u64);

fn lines(seed: u64, count: usize) -> Vec<Line> {
    let (mut rng, mut time) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed), 10);
    let line = |_| {
        time += rng.random_range(0..2);
        let op =
            ["get", "get", "get", "get", "set", "set", "delete", "expire"][rng.random_range(0..8)];
        let ttl = [0, 3, 40, 900][rng.random_range(0..if op == "get" { 2 } else { 4 })];
        (
            time - rng.random_range(0..3),
            rng.random_range(0..40),
            op,
            10 * rng.random_range(1..3),
            ttl,
        )
    };
    (0..count).map(line).collect()
}

fn table(lines: &[Line]) -> Trace {
    let mut text = "time,key,op,size,ttl\n".to_owned();
    lines.iter().for_each(|(time, key, op, size, ttl)| {
        writeln!(text, "{time},k{key},{op},{size},{ttl}").unwrap()
    });
    Trace::from_bytes("t", text.into_bytes())
}

fn lru(size: &str) -> Sweep {
    Sweep::new().policies(["lru"]).sizes([size])
}

/// The reads, misses, cold misses, writes, deletes and expirations of 200 bytes, with a TTL of 25.
fn plain_key_value(lines: &[Line], fills: bool, warmup: u64) -> [u64; 6] {
    let (mut counts, mut now, mut reads) = ([0; 6], 0, 0);
    let (mut ends, mut latest_ttls, mut cache) =
        (HashMap::new(), HashMap::new(), Vec::<(u64, u64)>::new());
    for &(time, key, op, size, ttl) in lines {
        let mut count = |at: usize, more: bool| counts[at] += u64::from(more && reads >= warmup);
        now = now.max(time);
        ends.extract_if(|_, end| *end <= now).for_each(|_| count(5, true));
        if op == "delete" {
            ends.remove(&key);
        }
        cache.retain(|(key, _)| ends.contains_key(key));
        let (is_alive, place) = (ends.contains_key(&key), cache.iter().position(|it| it.0 == key));
        let is_read = op == "get";
        let facts = [
            is_read,
            is_read && place.is_none(),
            is_read && !is_alive,
            op == "set",
            op == "delete",
        ];
        facts.into_iter().enumerate().for_each(|(at, fact)| count(at, fact));
        reads += u64::from(is_read);
        if op == "set" || (is_read && !is_alive && fills) || (op == "expire" && is_alive && ttl > 0)
        {
            if ttl > 0 {
                latest_ttls.insert(key, ttl);
            }
            let latest = latest_ttls.get(&key).filter(|_| is_read || ttl > 0);
            ends.insert(key, now + latest.unwrap_or(&25));
        }
        if op == "set" || (is_read && (fills || place.is_some())) {
            cache.retain(|it| it.0 != key);
            cache.push((key, size));
            while cache.iter().map(|it| it.1).sum::<u64>() > 200 {
                cache.remove(0);
            }
        }
    }
    counts
}

fn key_value_counts(row: &Row) -> [u64; 6] {
    let kv = row.kv.unwrap();
    [row.requests, row.misses, kv.cold_misses(), kv.writes, kv.deletes, kv.expirations]
}

#[test]
fn a_key_value_cache_counts_as_a_plain_replay_does() {
    for seed in 0..40 {
        let (lines, fills, warmup) = (lines(seed, 3000), seed % 2 == 0, seed % 3 * 100);
        let sweep = lru("200B").kv(true).no_fill(!fills).ttl(25).warmup(warmup);
        let row = &sweep.verify(&table(&lines)).unwrap()[0];
        assert_eq!(key_value_counts(row), plain_key_value(&lines, fills, warmup), "seed {seed}");
        assert!(row.verdict.as_ref().unwrap().agree());
    }
}

#[test]
fn copies_keep_deletes_and_ttls_and_a_limit_counts_reads() {
    let (folder, lines) = (tempfile::tempdir().unwrap(), lines(1, 250_000));
    let last_read = (0..).zip(&lines).filter(|it| it.1.2 == "get").nth(109_999).unwrap().0;
    for name in ["t.mmt", "t.csv"] {
        let (path, sweep) = (folder.path().join(name), lru("200B").kv(true).ttl(25));
        table(&lines).convert(&Output::file(&path), &Resources::new()).unwrap();
        let counts = |trace| key_value_counts(&sweep.run(&trace).unwrap()[0]);
        assert_eq!(counts(Trace::file(&path)), plain_key_value(&lines, true, 0), "{name}");
        assert_eq!(
            counts(Trace::file(&path).limit(110_000)),
            plain_key_value(&lines[..=last_read], true, 0)
        );
    }
}

#[test]
fn a_ttl_of_hours_in_nanoseconds_ends_at_its_time() {
    let folder = tempfile::tempdir().unwrap();
    for minutes in [60, 280, 300, 360, 500_000] {
        let ttl = minutes * 60_000_000_000;
        let lines = [
            (1, 1, "set", 1, ttl),
            (1, 2, "set", 1, 0),
            (1, 2, "expire", 1, ttl),
            (ttl, 1, "get", 1, 0),
            (ttl, 2, "get", 1, 0),
            (ttl + 1, 1, "get", 1, 0),
            (ttl + 1, 2, "get", 1, 0),
        ];
        let copy = |name| {
            let path = folder.path().join(format!("{minutes}.{name}"));
            table(&lines).convert(&Output::file(&path), &Resources::new()).unwrap();
            Trace::file(&path)
        };
        for trace in [table(&lines), copy("mmt"), copy("csv")] {
            let row = &lru("9").kv(true).run(&trace).unwrap()[0];
            assert_eq!((row.requests, row.misses), (4, 2), "{minutes} minutes");
        }
    }
}

#[test]
fn every_policy_is_verified_under_every_workload() {
    let all = Sweep::new().policies(["all"]).sizes(["9", "150B"]);
    let sweeps = [
        all.clone().kv(true),
        all.clone().kv(true).no_fill(true).front("fifo@60B"),
        all.writes(Writes::Around),
    ];
    for row in sweeps.iter().flat_map(|sweep| sweep.verify(&table(&lines(2, 4000))).unwrap()) {
        assert!(row.verdict.as_ref().unwrap().agree(), "{row:?}");
    }
}

#[test]
fn windows_add_up_to_the_whole() {
    let outcome = lru("9").kv(true).every(70).outcome(&table(&lines(3, 2000))).unwrap();
    let sum =
        |at: usize| outcome.windows[0].iter().map(|row| key_value_counts(row)[at]).sum::<u64>();
    assert_eq!(std::array::from_fn(sum), key_value_counts(&outcome.rows[0]));
    assert!(outcome.windows[0].iter().rev().skip(1).all(|row| row.requests == 70));
}

#[test]
fn write_back_writes_each_dirty_object_when_it_leaves() {
    let mut lines = lines(4, 5000);
    lines.retain(|line| matches!(line.2, "get" | "set"));
    let (mut cache, mut reads, mut writes) = (Vec::<(u64, bool)>::new(), 0, 0);
    for &(_, key, op, ..) in &lines {
        let stay = cache.iter().position(|it| it.0 == key).map(|at| cache.remove(at));
        reads += u64::from(stay.is_none() && op == "get");
        cache.push((key, op == "set" || stay.is_some_and(|it| it.1)));
        writes += u64::from(cache.len() > 12 && cache.remove(0).1);
    }
    writes += cache.iter().filter(|it| it.1).count() as u64;
    let backend = lru("12").writes(Writes::Back).run(&table(&lines)).unwrap()[0].backend.unwrap();
    assert_eq!((backend.reads, backend.writes), (reads, writes));
}

fn disk(rows: &str) -> Trace {
    Trace::from_bytes("t", format!("key,offset,size,op\n{rows}").into_bytes())
        .offset_column("offset")
}

#[test]
fn read_ahead_follows_each_volume_and_offers_a_block_once() {
    // On `a` blocks 2, 3 and then 4 are offered. The one read of `b` starts no run.
    let trace = disk("a,0,1,read\nb,4096,1,read\na,4096,1,read\na,4096,1,read\na,8192,1,read\n");
    let outcome = lru("9").read_ahead(2).outcome(&trace).unwrap();
    let (row, backend) = (&outcome.rows[0], outcome.rows[0].backend.unwrap());
    assert_eq!((row.requests, row.misses, backend.prefetched, backend.reads), (5, 3, Some(3), 6));
    assert_eq!(outcome.summary.tally.objects, 4);
}

#[test]
fn a_discard_removes_every_block_that_it_covers() {
    for length in ["8192", "1000000000000000"] {
        let trace = disk(&format!("a,0,12288,write\na,4096,{length},trim\na,0,12288,read\n"));
        let row = &lru("9").kv(true).run(&trace).unwrap()[0];
        assert_eq!((row.requests, row.misses), (3, 2), "{length}");
    }
}

#[test]
fn tiers_see_the_misses_of_the_one_before() {
    let (folder, trace) = (tempfile::tempdir().unwrap(), Trace::demo().limit(200_000));
    let path = folder.path().join("misses.mmt");
    lru("10").write_misses(Output::file(&path)).run(&trace).unwrap();
    let behind = Sweep::new().policies(["arc", "belady"]).sizes([40]);
    let counts =
        |rows: Vec<Row>| rows.iter().map(|row| (row.requests, row.misses)).collect::<Vec<_>>();
    let tiers = behind.clone().front("lru@10").front("fifo@20").run(&trace).unwrap();
    assert_eq!(counts(tiers), counts(behind.front("fifo@20").run(&Trace::file(path)).unwrap()));
}

#[test]
fn what_is_not_defined_is_refused() {
    struct Newest(Vec<u32>);
    impl Policy for Newest {
        fn hit(&mut self, _: u32) {}
        fn evict(&mut self) -> Option<u32> {
            self.0.pop()
        }
        fn admit(&mut self, id: u32, _: u64) {
            self.0.push(id);
        }
    }
    let keys = Trace::from_keys([1, 2, 1]);
    let reason = |sweep: Sweep| sweep.run(&keys).unwrap_err().reason();
    let own = Sweep::new().custom_policy("newest", |_| Newest(Vec::new())).kv(true);
    assert!(own.run(&keys).unwrap_err().to_string().contains("newest"));
    assert_eq!(reason(lru("2").kv(true).ttl(5)), Reason::Unsuited);
    assert_eq!(reason(lru("2").read_ahead(4)), Reason::Unsuited);
    assert_eq!(reason(lru("2").no_fill(true)), Reason::Conflict);
    assert_eq!(reason(lru("2").policies(["lower-bound"]).kv(true)), Reason::Undefined);
    assert_eq!(lru("2").kv(true).bounds(&keys).unwrap_err().reason(), Reason::Undefined);
}

#[test]
fn a_plain_run_says_what_it_leaves_out() {
    let warnings = |sweep: Sweep| sweep.outcome(&table(&lines(5, 200))).unwrap().summary.warnings;
    assert!(warnings(lru("90B"))[0].to_string().contains("deletes, TTLs and changes of size"));
    assert!(warnings(lru("90B").kv(true)).is_empty());
}

#[test]
#[cfg(feature = "report")]
fn a_report_names_a_winner_where_there_is_no_optimum() {
    let curve = missmark::Curve::new(Sweep::new().policies(["lru", "mru"]).kv(true)).in_bytes(true);
    let page = missmark::Report::new(curve).page(&[table(&lines(6, 3000))]).unwrap();
    assert!(page.html.contains("Best: ") && !page.html.contains("(optimum)"));
}

#[test]
fn a_policy_tells_the_time_by_the_trace_unless_it_has_a_rate() {
    // Only by the trace's times is `c` hit over a second after it came, which saves it.
    let trace = Trace::from_bytes("t", *b"time,key\n0,a\n0,b\n0,c\n2,c\n2,d\n2,c\n");
    let rows =
        Sweep::new().policies(["innodb", "innodb:rate=1000"]).sizes([3]).verify(&trace).unwrap();
    assert_eq!([rows[0].misses, rows[1].misses], [4, 5]);
    assert!(rows.iter().all(|row| row.verdict.as_ref().unwrap().agree()));
}
