use serde_json::json;

use crate::support::{Folder, counts, squeezed};

#[test]
fn a_warmup_by_time_ends_when_that_much_has_passed() {
    let folder = Folder::new();
    let log = "time,key,op\n5000,a,set\n6000,b,get\n64999,a,get\n65000,b,get\n64000,c,get\n";
    folder.write("t.csv", log);
    folder.ok("convert t.csv --time-unit ms -o t.mmt");
    let work = "-p lru -s 9 --warmup 1m";
    for trace in ["t.csv --time-unit ms", "t.mmt", "t.mmt --kv", "t.mmt --sample 1"] {
        assert_eq!(folder.counts(&format!("run {trace} {work}")), [(2, 1)], "{trace}");
    }
    assert_eq!(folder.counts(&format!("bench t.mmt --no-latency {work}")), [(2, 1)]);
    let piped = folder.pipe(log.as_bytes(), &format!("run - --time-unit ms {work} --json"));
    assert_eq!(piped.rows()[0]["requests"], 2);
    folder.run(&format!("run t.csv {work}")).refused(&["--time-unit"]);
    folder.run(&format!("run letters.keys {work}")).refused(&["has none"]);
    folder.run("run t.mmt --warmup 2m").refused(&["longer than the trace"]);
}

#[test]
fn the_table_shows_the_trace_the_best_policy_and_the_ratio_to_belady() {
    let table = Folder::new().ok("run letters.keys -p lru,fifo,belady -s 3");
    let lines = squeezed(&table);
    assert_eq!(lines[..2], ["letters.keys: keys", "10 requests for 4 objects"]);
    let row = |start: &str| lines.iter().find(|line| line.contains(start)).expect(&table);
    assert!(row("lru 7 70.").ends_with("1.40"), "{table}");
    assert!(row("fifo 5 50.").ends_with("1.00 ◀ best online"), "{table}");
    assert!(row("belady 5 50.").ends_with("1.00 optimum"), "{table}");
    assert!(lines.last().unwrap().starts_with("3 simulations in "), "{table}");
    assert!(!table.contains('\x1b'), "a pipe gets no colour");
}

#[test]
fn csv_goes_to_standard_output_and_notes_to_standard_error() {
    let folder = Folder::new();
    let ran = folder.run("run letters.keys -p LRU -s 3 --csv");
    assert_eq!(
        ran.ok(),
        "trace,policy,capacity,unit,requests,misses,miss_ratio,size\nletters.keys,lru,3,objects,10,7,0.7,3\n"
    );
    assert!(ran.stderr.contains("10 requests for 4 objects"), "{ran:?}");
    let quiet = folder.run("run letters.keys -p lru -s 3 --csv --quiet");
    assert_eq!((quiet.ok(), &*quiet.stderr), (ran.stdout, ""));
}

#[test]
fn two_sizes_that_come_to_one_capacity_have_one_row_each() {
    let table = Folder::new().ok("run letters.keys -p lru -s 2,50% --every 5");
    assert_eq!(table.matches("lru").count(), 4, "{table}");
}

#[test]
fn a_json_row_in_bytes_has_the_byte_counts() {
    // Only the second request for /a hits: /c pushes out /b, which then pushes out /a.
    let expected = json!({
        "trace": "web.csv", "policy": "lru", "capacity": 500, "unit": "bytes",
        "requests": 6, "misses": 5, "miss_ratio": 5.0 / 6.0,
        "bytes": 1000, "missed_bytes": 900, "byte_miss_ratio": 0.9, "size": "500B",
    });
    assert_eq!(Folder::new().rows("run web.csv -p lru -s 500B"), [expected]);
}

#[test]
fn rows_follow_trace_then_policy_then_size_as_given() {
    let rows = Folder::new().rows("run web.csv letters.keys -p lru,belady -s 3,2");
    let found: Vec<_> = (rows.iter())
        .map(|row| json!([row["trace"], row["policy"], row["capacity"], row["misses"]]))
        .collect();
    let expected = json!([
        ["web.csv", "lru", 3, 3],
        ["web.csv", "lru", 2, 5],
        ["web.csv", "belady", 3, 3],
        ["web.csv", "belady", 2, 4],
        ["letters.keys", "lru", 3, 7],
        ["letters.keys", "lru", 2, 10],
        ["letters.keys", "belady", 3, 5],
        ["letters.keys", "belady", 2, 7],
    ]);
    assert_eq!(json!(found), expected);
}

#[test]
fn sizes_resolve_to_capacities() {
    let sizes = [
        ("2", 2, "objects"),
        ("99%", 2, "objects"),
        ("0.1%", 1, "objects"),
        ("50%bytes", 300, "bytes"),
        ("1.5kib", 1536, "bytes"),
        ("2KB", 2000, "bytes"),
    ];
    let list = sizes.map(|(size, ..)| size).join(",");
    let rows = Folder::new().rows(&format!("run web.csv -p fifo -s {list}"));
    let found: Vec<_> = rows.iter().map(|row| json!([row["capacity"], row["unit"]])).collect();
    assert_eq!(found, sizes.map(|(_, capacity, unit)| json!([capacity, unit])));
}

#[test]
fn warm_up_and_limit_choose_the_counted_requests() {
    let folder = Folder::new();
    folder.ok("convert letters.keys -o letters.mmt");
    for (flags, expected) in [
        ("--warmup 4", (6, 4)),
        ("--warmup 40%", (6, 4)),
        ("--warmup 9", (1, 0)),
        ("--limit 6", (6, 5)),
        ("--limit 1000", (10, 7)),
        ("--limit 7 --warmup 4", (3, 2)),
        ("--limit 8 --warmup 50%", (4, 3)),
    ] {
        for trace in ["letters.keys", "letters.mmt"] {
            let line = format!("run {trace} -p lru -s 3 {flags}");
            assert_eq!(folder.counts(&line), [expected], "{line}");
        }
    }
}

#[test]
fn a_share_is_of_the_objects_within_the_limit() {
    let folder = Folder::new();
    folder.ok("convert letters.keys -o letters.mmt");
    for trace in ["letters.keys", "letters.mmt"] {
        let rows = folder.rows(&format!("run {trace} -p belady -s 100% --limit 4"));
        assert_eq!((&rows[0]["capacity"], counts(&rows)), (&json!(3), vec![(4, 3)]), "{trace}");
    }
}

#[test]
fn ops_choose_reads_or_writes() {
    let folder = Folder::new();
    folder.ok("convert web.csv -o web.mmt");
    for (ops, expected) in [("all", (6, 6)), ("read", (4, 3)), ("write", (2, 1))] {
        for trace in ["web.csv", "web.mmt"] {
            let line = format!("run {trace} -p lru -s 1 --ops {ops}");
            assert_eq!(folder.counts(&line), [expected], "{line}");
        }
    }
    assert_eq!(folder.counts("run letters.keys -p lru -s 3 --ops read"), [(10, 7)]);
}

#[test]
fn a_delete_is_counted_and_evicts_nothing() {
    let folder = Folder::new();
    assert_eq!(folder.counts("run web.csv -p lru -s 3"), [(6, 3)]);
    assert!(folder.ok("run web.csv").contains("6 requests for 3 objects; 1 delete skipped"));
    assert!(!folder.ok("run web.csv --limit 2").contains("delete"));
}

#[test]
fn keys_are_compared_as_text() {
    let folder = Folder::new();
    folder.write("t.keys", "7\r\n07\n\n +7\n*\n7.0\n  7 \n18446744073709551623");
    assert_eq!(folder.counts("run t.keys -p lru -s 9"), [(6, 5)]);
}

#[test]
fn concat_keeps_the_cache_between_files() {
    let line = "run letters.keys letters.keys --concat -p lru -s 4";
    assert_eq!(Folder::new().counts(line), [(20, 4)]);
}

#[test]
fn a_seed_fixes_the_randomized_policies() {
    let folder = Folder::new();
    folder.ok("generate uniform --requests 20000 --objects 300 -o t.mmt");
    let with =
        |seed| folder.counts(&format!("run t.mmt -p random,random-marking -s 50,99 --seed {seed}"));
    assert_eq!(with(5), with(5));
    assert_ne!(with(5), with(6));
}

#[test]
fn threads_and_formats_never_change_a_count() {
    let folder = Folder::new();
    folder.ok("generate mix --requests 300000 --objects 9000 --object-size 10..9000 -o t.csv");
    folder.ok("convert t.csv -o t.mmt");
    let with = |rest: &str| {
        folder.counts(&format!("run -p lru,random,belady -s 2%,5%bytes --warmup 140000 {rest}"))
    };
    let expected = with("t.csv --threads 1");
    assert_eq!(expected[0].0, 160_000);
    for rest in ["t.csv --threads 4", "t.mmt --threads 1", "t.mmt --threads 3"] {
        assert_eq!(with(rest), expected, "{rest}");
    }
}
