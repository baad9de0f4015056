//! `explain`, on traces that are worked by hand.

use crate::support::{Folder, squeezed};

#[test]
fn frames_show_victims_marks_the_hand_and_phases() {
    let text = Folder::new().ok("explain letters.keys -p clock,optimal -s 3 -n 6");
    let expected = [
        "request 1 2 3 4 │ 5 6",
        "key a b c a │ d b",
        "",
        "clock >a >a >a >a* │ a >a",
        "· b b b │ d d",
        "· · c c │ >c b",
        "miss ✗ ✗ ✗ │ ✗ ✗",
        "victim │ b c",
        "",
        "belady a a a a │ a a",
        "· b b b │ b b",
        "· · c c │ d d",
        "miss ✗ ✗ ✗ │ ✗",
        "victim │ c",
    ];
    assert_eq!(squeezed(&text)[3..17], expected);
}

#[test]
fn every_policy_misses_as_in_run_and_a_late_start_changes_nothing() {
    let folder = Folder::new();
    folder.ok("generate zipf --requests 300 --objects 40 --object-size 1..9 -o t.mmt");
    for size in ["5", "20B"] {
        let sweep = format!("t.mmt -p all,lru:admit=second-hit -s {size}");
        let (steps, late) = (
            folder.rows(&format!("explain {sweep}")),
            folder.rows(&format!("explain {sweep} --from 291")),
        );
        for ((steps, late), total) in
            steps.chunks(300).zip(late.chunks(10)).zip(folder.rows(&format!("run {sweep}")))
        {
            assert_eq!(total["misses"], steps.iter().filter(|step| step["hit"] == false).count());
            let words = |value: &serde_json::Value| {
                value
                    .as_str()
                    .unwrap_or_default()
                    .split_whitespace()
                    .map(str::to_owned)
                    .collect::<std::collections::BTreeSet<_>>()
            };
            for (step, late) in steps[290..].iter().zip(late) {
                assert!(
                    ["request", "key", "hit", "phase"].iter().all(|it| step[it] == late[it]),
                    "{step} {late}"
                );
                assert!(
                    ["cache", "evicted"].iter().all(|it| words(&step[it]) == words(&late[it])),
                    "{step} {late}"
                );
            }
        }
    }
}

#[test]
fn a_start_beyond_the_first_chunk_has_its_keys_and_victims() {
    let folder = Folder::new();
    folder.write("t.keys", (0..140_000).map(|it| format!("k{it}\n")).collect::<String>());
    let rows = folder.rows("explain t.keys -p fifo -s 1000 --from 131072 -n 2");
    let seen = rows
        .iter()
        .map(|row| format!("{} {} {}", row["key"], row["evicted"], row["phase"]).replace('"', ""));
    assert_eq!(seen.collect::<Vec<_>>(), ["k131071 k130071 132", "k131072 k130072 132"]);
    folder.run("explain letters.keys --from 11").refused(&["10 requests", "--from 11"]);
    folder.run("explain letters.keys -s 2,3").refused(&["one size"]);
}
