//! Who causes the misses, what they cost, and how to split the memory.

use rand::{Rng, SeedableRng};
use serde_json::Value;

use crate::support::Folder;

/// Three tenants, whose keys are read by two clients. One tenant scans.
fn tenants() -> Folder {
    let (folder, mut rng) = (Folder::new(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    let line = |at: u32| {
        let (tenant, key, cost) = match rng.random_range(0..3) {
            0 => ("scan", at, 1.0),
            1 => ("user", rng.random_range(0..20), 2.5),
            _ => ("<b>page", rng.random_range(0..60_u32).pow(2) / 60, 40.0),
        };
        let op = ["set", "del"].get(rng.random_range(0..12)).unwrap_or(&"get");
        let client = ["web", "job"][rng.random_range(0..2)];
        format!("{at},{tenant}:{key},{},{op},{client},{cost}\n", 10 + key % 7)
    };
    let lines: String = (0..4000).map(line).collect();
    folder.write("t.csv", format!("time,key,size,op,client,latency\n{lines}"));
    folder
}

fn sum(rows: &[Value], field: &str) -> f64 {
    rows.iter().map(|row| row[field].as_f64().unwrap()).sum()
}

#[test]
fn the_groups_add_up_and_a_packed_copy_has_the_same() {
    let folder = tenants();
    folder.ok("convert t.csv --by column:client --cost-col latency -o t.mmt");
    for work in [
        "-s 30",
        "-s 400B --kv --warmup 500",
        "-s 30 --writes back",
        "-s 30 --front lru@5",
        "-s 30 --ops read",
    ] {
        for by in ["prefix", "column:client --top 1", "regex:(\\d)$"] {
            let run = |file, by: &str| {
                let mut rows = folder
                    .rows(&format!("verify {file} -p landlord --cost-col latency {work} {by}"));
                rows.iter_mut().for_each(|row| row["trace"] = Value::Null);
                rows
            };
            let (whole, groups) = (run("t.csv", ""), run("t.csv", &format!("--by {by}")));
            for field in ["requests", "misses", "cost", "missed_cost"] {
                assert_eq!(sum(&groups, field), sum(&whole, field), "{field}, {work}, {by}");
            }
            assert!((0.8..=1.0001).contains(&sum(&groups, "room_share")), "{work}, {by}");
            assert_eq!(run("t.mmt", &format!("--by {by}")), groups, "{work}, {by}");
        }
    }
}

#[test]
fn a_group_misses_under_the_split_as_its_own_trace_does() {
    let folder = tenants();
    let table = String::from_utf8(folder.read("t.csv")).unwrap();
    for (policy, size, work) in
        [("lru", "50", ""), ("s3fifo", "600B", "--kv"), ("belady", "40", "")]
    {
        let rows =
            folder.rows(&format!("run t.csv --by prefix --split -p {policy} -s {size} {work}"));
        assert!(sum(&rows, "allotted") <= size.trim_end_matches('B').parse().unwrap());
        for row in &rows {
            let (group, unit) =
                (row["group"].as_str().unwrap(), if size.ends_with('B') { "B" } else { "" });
            assert_eq!(row["allotted"] == 0, group == "scan", "{row}");
            let own = table.lines().filter(|it| it.starts_with("time") || it.contains(group));
            folder.write("own.csv", own.collect::<Vec<_>>().join("\n"));
            let alone = || {
                folder
                    .counts(&format!("run own.csv -p {policy} -s {}{unit} {work}", row["allotted"]))
            };
            assert_eq!(
                row["misses"],
                if group == "scan" { row["requests"].clone() } else { alone()[0].1.into() }
            );
        }
    }
    assert!(
        folder
            .ok("run t.csv --by prefix --split -p lru -s 50")
            .contains("a cache for each group is better")
    );
}

#[test]
fn costs_by_group_are_those_of_the_column_and_choose_the_best() {
    let folder = tenants();
    let by_group =
        folder.rows("run t.csv --by prefix --cost <b>page=40,user=2.5 -p landlord -s 30");
    assert_eq!(by_group, folder.rows("run t.csv --by prefix --cost-col latency -p landlord -s 30"));
    let table =
        folder.ok("run t.csv --cost-col latency -p lfu:admit=random:chance=0,lru,landlord -s 30");
    assert!(
        table.lines().any(|line| line.contains("landlord") && line.contains("best")),
        "{table}"
    );
    let bounds = "bounds t.csv -p landlord -s 30 --cost-col";
    assert_eq!(folder.rows(&format!("{bounds} latency"))[0]["guaranteed"], true);
    assert_eq!(folder.rows(&format!("{bounds} time"))[0]["guaranteed"], false);
}

#[test]
fn stats_and_the_report_show_the_groups() {
    let folder = tenants();
    assert!(folder.ok("stats t.csv").contains("--by prefix"));
    let rows = folder.rows("stats t.csv --by prefix");
    assert_eq!(rows.iter().find(|row| row["group"] == "user").unwrap()["objects"], 20);
    let page = folder.ok("report t.csv --by prefix -o -");
    assert!(
        page.contains("&lt;b&gt;page") && !page.contains("<b>page") && page.contains("allotted")
    );
    assert_eq!(folder.rows("mrc t.csv --by prefix --target 50%").len(), 3);
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let folder = tenants();
    folder.write("bad.csv", "key,ms\na,1\nb,-2\n");
    folder.run("run bad.csv --cost-col ms").refused(&["line 3", "cost", "-2"]);
    folder.run("run t.csv --by regex:a(b").refused(&["unclosed", "character 2"]);
    folder.run("run t.csv --by regex:ab").refused(&["parentheses"]);
    folder.run("run t.csv --by prefix --cost usr=2").refused(&["usr", "user"]);
    folder.run("run t.csv --split").refused(&["--by"]);
    folder.ok("convert t.csv -o plain.mmt");
    folder.run("run plain.mmt --by column:client").refused(&["client", "convert"]);
    folder.write("many.keys", (0..65_537).map(|at| format!("g{at}:a\n")).collect::<String>());
    folder.run("run many.keys --by prefix -p lru -s 1").refused(&["65,536"]);
}
