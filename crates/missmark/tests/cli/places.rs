//! Misses by function and line, from recordings of real programs.

use std::collections::BTreeMap;

use crate::record::compile;
use crate::support::{Folder, has_tool};

const CACHES: &str = "--l1i 16KiB,4,64 --l1d 16KiB,4,64 --l2 128KiB,8,64";
/// The lines that `places.c` sweeps.
const LINES: u64 = 1 << 14;

fn with_the_program() -> Option<Folder> {
    let folder = has_tool("valgrind").then(Folder::new)?;
    compile(&folder, "places", include_str!("programs/places.c"));
    Some(folder)
}

/// Each group's misses at one level.
fn misses(folder: &Folder, line: &str, level: &str) -> BTreeMap<String, u64> {
    let rows = folder.rows(line).into_iter().filter(|row| row["level"] == level);
    rows.map(|row| (row["group"].as_str().unwrap().to_owned(), row["misses"].as_u64().unwrap()))
        .collect()
}

fn assert_sweeps(misses: u64, sweeps: u64) {
    assert!((sweeps * LINES..sweeps * LINES + 5).contains(&misses), "{misses} for {sweeps}");
}

#[test]
fn threads_children_and_wrappers_are_followed() {
    let Some(folder) = with_the_program() else { return };
    let ran = folder.run("record -o t.mmr -- env ./places fork");
    assert!(ran.ok().is_empty() && !ran.stderr.contains("warning"), "{ran:?}");
    let functions = misses(&folder, &format!("cpu t.mmr {CACHES} --by function"), "l1d");
    let lines = misses(&folder, &format!("cpu t.mmr {CACHES} --by line"), "l1d");
    for (function, line, sweeps) in [("in_main", 16, 5), ("in_thread", 17, 3), ("in_child", 18, 2)]
    {
        assert_sweeps(functions[function], sweeps);
        assert_sweeps(lines[&format!("places.c:{line}")], sweeps);
    }
    // In a cache that holds all, a thread finds the lines of its process, and a child does not.
    let roomy = misses(&folder, "cpu t.mmr --l1d 64MiB,16,64 --by function --top 9999", "l1d");
    assert_sweeps(roomy["in_thread"], 0);
    assert_sweeps(roomy["in_child"], 1);
}

#[test]
fn the_groups_add_up_and_no_shortcut_changes_a_count() {
    let Some(folder) = with_the_program() else { return };
    folder.ok("record -o t.mmr -- ./places");
    for policy in ["fifo", "random"] {
        let cpu = format!("cpu t.mmr --l1i 1KiB,2,32 --l1d 1KiB,4,32 -p {policy}");
        assert_eq!(folder.rows(&cpu), folder.rows(&format!("{cpu} --limit 1000000000")));
    }
    for work in [
        "-p lru,ship,belady",
        "--count cachegrind",
        "--classify",
        "--inclusive --prefetch l2:ip-stride",
        "--count cachelab --warmup 10%",
    ] {
        let cpu = format!("cpu t.mmr {CACHES} {work}");
        // Under a limit, no access is left out.
        let whole = folder.rows(&format!("{cpu} --limit 1000000000"));
        let groups = folder.rows(&format!("{cpu} --by object --top 1"));
        assert_eq!(groups.len(), 2 * whole.len());
        for (row, parts) in whole.iter().zip(groups.chunks(2)) {
            assert_eq!(parts[1]["group"], "(other)");
            for count in ["accesses", "misses"] {
                assert_eq!(
                    row[count],
                    parts.iter().map(|it| it[count].as_u64().unwrap()).sum::<u64>()
                );
            }
        }
    }
}

#[test]
fn a_function_misses_as_under_cachegrind() {
    let Some(folder) = with_the_program() else { return };
    let theirs = "valgrind -q --tool=cachegrind --cache-sim=yes --cachegrind-out-file=counts \
        --I1=16384,4,64 --D1=16384,4,64 --LL=131072,8,64 ./places";
    folder.shell(theirs).ok();
    let cpu = format!(
        "cpu {CACHES} --count cachegrind --by function --callgrind profile --csv -- ./places"
    );
    let ours = folder.ok(&cpu);
    let counts = String::from_utf8(folder.read("counts")).unwrap();
    let profile = String::from_utf8(folder.read("profile")).unwrap();
    let sum = |text: &str, function: &str, columns: &[usize]| -> u64 {
        let lines = text.lines().skip_while(|it| !it.ends_with(function)).skip(1);
        let lines = lines.take_while(|it| it.starts_with(|first: char| first.is_ascii_digit()));
        lines
            .flat_map(|it| {
                columns.iter().map(|&at| it.split(' ').nth(at).unwrap().parse::<u64>().unwrap())
            })
            .sum()
    };
    for function in ["in_main", "in_thread"] {
        let (accesses, misses) = (sum(&counts, function, &[4, 7]), sum(&counts, function, &[5, 8]));
        assert!(
            ours.contains(&format!("l1d,{function},{accesses},{misses},")),
            "{accesses} {misses} {ours}"
        );
        assert_eq!(sum(&profile, function, &[4]), misses);
    }
}

#[test]
fn a_crash_keeps_the_recording_and_stripped_code_has_offsets() {
    let Some(folder) = with_the_program() else { return };
    let ran =
        folder.shell("strip places; ulimit -c 0; $MISSMARK record -o t.mmr -- ./places crash");
    assert!(ran.ok().is_empty() && ran.stderr.contains("SIGSEGV"), "{ran:?}");
    let groups = misses(&folder, &format!("cpu t.mmr {CACHES} --by function --top 2"), "l1d");
    assert_sweeps(groups.iter().filter(|it| it.0.starts_with("places+0x")).map(|it| it.1).sum(), 8);
    let ran = folder.run("cpu t.mmr --by function");
    assert!(
        ran.stderr.contains("no symbols for code in") && ran.stderr.contains("places"),
        "{ran:?}"
    );
}

#[test]
fn a_limit_stops_a_program_that_is_replayed_at_once() {
    if has_tool("valgrind") {
        let folder = Folder::new();
        folder.write("endless", "while :; do :; done");
        assert!(folder.ok("cpu --limit 500000 -- sh endless").contains("500,000 accesses"));
        folder.run("cpu --warmup 10% -- sh endless").refused(&["twice"]);
        folder.run("cpu -- no-such-program").refused(&["no such program"]);
    }
}

#[test]
fn a_trace_without_names_is_grouped_by_instruction_alone() {
    let folder = Folder::new();
    folder.write("t.lackey", " L 900,1\nI  a0,4\n L 100,1\n S 200,1\nI  b0,4\n L 100,1\n");
    let groups = misses(&folder, "cpu t.lackey --l1d 1KiB,4,64 --by instruction", "l1d");
    assert_eq!(
        Vec::from_iter(groups),
        [("(none)".into(), 1), ("0xa0".into(), 2), ("0xb0".into(), 0)]
    );
    assert!(folder.ok("cpu -- t.lackey").contains("6 accesses"));
    folder.run("cpu t.lackey --by line").refused(&["names no line", ".mmr"]);
    folder.run("cpu t.lackey --top 3").refused(&["--top needs --by"]);
    folder.write("u.lackey", " L 900,1\n");
    folder.run("cpu u.lackey --by instruction").refused(&["names none"]);
}
