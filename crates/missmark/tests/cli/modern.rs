//! Parameters, `-p all`, windows, and misses as a trace.

use crate::support::{Folder, squeezed};

#[test]
fn all_runs_each_policy_at_the_sizes_that_suit_it_and_each_agrees_with_its_model() {
    let folder = Folder::new();
    folder.ok("generate mix --requests 20000 --objects 2000 --object-size 1..500 -o t.mmt");
    let listed = folder.rows("policies");
    let rows = folder.rows("verify t.mmt -p all,3l-cache -s 100,9KB");
    let by_bytes = listed.iter().filter(|policy| policy["bytes"] == true).count();
    assert!(by_bytes < listed.len());
    assert_eq!(rows.len(), listed.len() + by_bytes);
    assert!(rows.iter().all(|row| row["agree"] == true));
}

#[test]
fn a_family_stands_for_its_policies() {
    let folder = Folder::new();
    let names = |rows: Vec<serde_json::Value>| -> Vec<_> {
        rows.iter().map(|it| it["policy"].clone()).collect()
    };
    let mut listed = folder.rows("policies");
    listed.retain(|policy| policy["family"] == "systems");
    assert_eq!(listed.len(), 8);
    assert_eq!(names(folder.rows("run letters.keys -p Systems -s 3")), names(listed));
    folder.run("run letters.keys -p clasic").refused(&["did you mean classic?"]);
}

#[test]
fn parameters_are_listed_labelled_and_checked() {
    let folder = Folder::new();
    assert!(folder.ok("policies").contains("small=0.1"));
    let rows = folder.rows("run letters.keys -p SLRU:segments=1,lru -s 3");
    assert_eq!(
        (&rows[0]["policy"], &rows[0]["misses"]),
        (&"slru:segments=1".into(), &rows[1]["misses"])
    );
    folder.run("run letters.keys -p wtinylfu:windw=0.1").refused(&["did you mean window?"]);
    folder.run("run letters.keys -p s3fifo:small=1").refused(&["below 1"]);
}

#[test]
fn windows_start_after_the_warmup_and_the_last_may_be_short() {
    let folder = Folder::new();
    let line = "run letters.keys -p lru,fifo -s 3 --warmup 1 --every 4";
    assert_eq!(folder.counts(line), [(4, 3), (4, 3), (1, 0), (4, 3), (4, 1), (1, 0)]);
    assert_eq!(folder.rows(line)[2]["start"], 10);
    assert!(squeezed(&folder.ok(line)).contains(&"6 75.00% 25.00%".to_owned()));
}

#[test]
fn misses_keep_their_keys_sizes_times_and_operations() {
    let folder = Folder::new();
    let expected = "time,key,size,op\n4,/c,300,read\n5,/b,200,write\n6,/a,100,read\n";
    folder.ok("run web.csv -p lru -s 2 --warmup 2 --write-misses fixed.csv");
    folder
        .pipe(&folder.read("web.csv"), "run - -p lru -s 70% --warmup 2 --write-misses spooled.mmt")
        .ok();
    assert_eq!(folder.read("fixed.csv"), expected.as_bytes());
    assert_eq!(folder.ok("convert spooled.mmt -o - --to csv"), expected);
    folder.run("run web.csv -s 2 --write-misses two.csv").refused(&["one policy"]);
    folder.run("run web.csv -p lru -s 2 --write-misses web.csv").refused(&["never overwritten"]);
}

#[test]
fn a_long_run_writes_exactly_its_misses() {
    let folder = Folder::new();
    folder.ok("generate zipf --requests 400000 --object-size 1..900 -o t.mmt");
    let misses =
        folder.counts("run t.mmt -p belady -s 1%bytes --write-misses m.oracleGeneral")[0].1;
    assert_eq!(folder.counts("run m.oracleGeneral -p lru -s 1")[0].0, misses);
}
