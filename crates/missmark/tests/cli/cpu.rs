//! `cpu`, on traces that are worked by hand.

use crate::support::{Folder, squeezed};

/// The named fields of each row, as one text.
fn cpu(trace: &str, options: &str, names: &str) -> Vec<String> {
    let rows =
        Folder::new().pipe(trace.as_bytes(), &format!("cpu - {options} --verify --json")).rows();
    let values = |row: &serde_json::Value| {
        assert_eq!(row["agree"], true);
        names
            .split(' ')
            .map(|name| row[name].to_string().replace('"', ""))
            .collect::<Vec<_>>()
            .join(" ")
    };
    rows.iter().map(values).collect()
}

/// A load of each letter's own line.
fn loads(letters: &str) -> String {
    letters.bytes().map(|letter| format!(" L {:x},1\n", 64 * u64::from(letter - b'a'))).collect()
}

const COUNTS: &str = "level accesses misses evictions writebacks";

#[test]
fn each_policy_takes_its_own_victim() {
    // For e: lru drops b, fifo a, plru c, srrip b, and belady d.
    let misses = |then: &str| {
        cpu(&loads(&format!("abcdae{then}")), "--l1d 256,4,64 -p LRU,fifo,plru,srrip,opt", "misses")
            .join(" ")
    };
    assert_eq!(misses("a"), "5 6 5 5 5");
    assert_eq!(misses("b"), "6 5 5 6 5");
    assert_eq!(misses("c"), "5 5 6 5 5");
    // A scan pushes a line out of lru, but not one that has had a hit out of srrip.
    assert_eq!(cpu(&loads("aabcdefa"), "--l1d 256,4,64 -p lru,srrip", "misses"), ["7", "6"]);
}

#[test]
fn the_three_ways_of_counting() {
    let count = |way| {
        cpu(
            " M 3c,8\n L 40,4\n",
            &format!("--l1d 1KiB,2,64 --l2 4KiB,2,64 --count {way}"),
            "accesses misses",
        )
    };
    assert_eq!(count("lines"), ["5 2", "2 2"]);
    assert_eq!(count("cachegrind"), ["2 1", "1 1"]);
    assert_eq!(count("cachelab"), ["3 2", "2 2"]);
}

#[test]
fn a_write_back_dirties_the_next_level_that_holds_the_line() {
    // Line 0 is still in l1d when l2 drops it, so its write-back passes on to l3.
    let trace = " S 0,1\n L 40,1\n L 80,1\n L c0,1\n L 100,1\n";
    let rows = cpu(trace, "--l1d 128,2,64 --l2 64,1,64 --l3 256,4,64", COUNTS);
    assert_eq!(rows, ["l1d 5 5 3 1", "l2 5 5 4 0", "l3 5 5 1 1"]);
}

#[test]
fn a_miss_asks_for_its_whole_line() {
    assert_eq!(cpu(" L 0,1\n", "--l1d 128,1,128 --l2 256,2,32", "accesses"), ["1", "4"]);
}

#[test]
fn fetches_count_as_instructions_with_or_without_their_cache() {
    let trace = "I  1000,4\nI  1004,4\n L 0,8\nI  1008,4\nI  100c,4\n S 2000,8\n";
    let fields = "level accesses misses mpki";
    assert_eq!(
        cpu(trace, "--l2 1KiB,2,64 --tlb 4,4,4KiB", fields),
        ["l2 2 2 500.0", "tlb 2 2 500.0"]
    );
    assert_eq!(
        cpu(trace, "--l1i 1KiB,2,64 --l3 1KiB,2,64", fields),
        ["l1i 4 1 250.0", "l3 3 3 750.0"]
    );
    assert_eq!(cpu(trace, "--warmup 3 --l1i 1KiB,2,64", fields), ["l1i 2 0 0.0"]);
    assert_eq!(cpu(trace, "--limit 3 --ops read --l1d 1KiB,2,64", fields), ["l1d 1 1 500.0"]);
    assert_eq!(cpu(&loads("a"), "--l1d 1KiB,2,64", "mpki"), ["null"]);
}

#[test]
fn misses_are_put_down_to_a_cause() {
    // Two sets of one way: a and c collide, and after b and d any cache of two lines has lost c.
    let fields = "compulsory_misses capacity_misses conflict_misses";
    assert_eq!(
        cpu(&loads("acabdc"), "--l1d 128,1,64 --classify -p lru,belady", fields),
        ["4 1 1"; 2]
    );
}

#[test]
fn every_address_format_tells_fetches_loads_and_stores_apart() {
    let folder = Folder::new();
    let mut champsim = [0_u64; 8];
    (champsim[0], champsim[2], champsim[4]) = (0x400a00, 0x7ff0c0, 0x7ff080);
    folder.write("t.champsim", champsim.map(u64::to_le_bytes).as_flattened());
    folder.write("t.din", "2 400a00\n0 7ff080\n1 7ff0c0\n");
    folder.write("t.ucsd", "l 0x7ff080 1\ns 0x7ff0c0 1\n");
    folder.write("t.pin", "0x400a00: R 0x7ff080\n0x400a00: W 0x7ff0c0\n");
    for (name, fetches) in [("t.champsim", 2), ("t.din", 2), ("t.ucsd", 0), ("t.pin", 0)] {
        let rows = folder.rows(&format!("cpu {name} {name} --concat --l1i 64,1,64 --l1d 64,1,64"));
        let found = [&rows[0]["accesses"], &rows[1]["misses"], &rows[1]["writebacks"]];
        assert_eq!(found, [fetches, 4, 1], "{name}");
    }
}

#[test]
fn the_table_states_the_default_hierarchy_and_shows_upper_levels_once() {
    let folder = Folder::new();
    folder.write("t.lackey", loads("abab"));
    let table = squeezed(&folder.ok("cpu t.lackey -p lru,belady --warmup 25%"));
    let flags = table[2].strip_prefix("Using the default hierarchy: ").unwrap();
    assert!(folder.ok("cpu --help").contains(flags));
    assert_eq!(table[6], "l1d lru 32 KiB 3 1 33.33% 0 0");
    assert_eq!(table[8], "l3 any 8 MiB 1 1 100.00% 0 0");
    let table = squeezed(&folder.ok("cpu t.lackey --l1d 64,1,64 -p lru,belady"));
    assert_eq!(table[5], "l1d belady 64 B 4 4 100.00% 1.00 3 0");
}

#[test]
fn what_cannot_be_simulated_is_refused() {
    let folder = Folder::new();
    folder.write("t.lackey", loads("abc"));
    folder.write("huge.lackey", loads("abc") + " L 0,99999999\n");
    folder.write("wraps.lackey", loads("abc") + " L ffffffffffffffff,2\n");
    for (line, words) in [
        ("t.lackey --l1d 1000B,8,64", &["1000", "whole number of sets"][..]),
        ("t.lackey --l2 1MiB,8", &["SIZE,WAYS,LINE"]),
        ("t.lackey --tlb 64,5,4096", &["64 entries"]),
        ("t.lackey --l1d 48KiB,12,64 -p plru", &["plru", "l1d has 12"]),
        ("t.lackey -p arc", &["arc", "drrip"]),
        ("t.lackey --l3 64GiB,16,64 --memory 100MiB", &["--memory"]),
        ("t.lackey --l1i 32KiB,8,64", &["--l1d"]),
        ("t.lackey --warmup 3", &["--warmup"]),
        ("web.csv", &["web.csv", "no memory addresses"]),
        ("t.lackey letters.keys --concat", &["letters.keys", "no memory addresses"]),
        ("huge.lackey", &["line 4", "64 KiB"]),
        ("wraps.lackey", &["line 4", "64-bit"]),
    ] {
        folder.run(&format!("cpu {line}")).refused(words);
    }
    assert_eq!(folder.rows("cpu huge.lackey --limit 3")[1]["accesses"], 3);
    assert!(folder.ok("cpu huge.lackey --skip-bad-lines").contains("1 bad line skipped"));
    folder.pipe(loads("abc").as_bytes(), "cpu - --warmup 50%").refused(&["pipe"]);
}

#[test]
fn prefetches_are_counted_apart_from_accesses() {
    const PREFETCHES: &str =
        "accesses misses prefetches useful_prefetches unused_prefetches prefetch_misses";
    let levels = "--l1d 1KiB,4,64 --l2 8KiB,4,64";
    let rows = cpu(&loads("abcx"), &format!("{levels} --prefetch l1d:next-line"), PREFETCHES);
    assert_eq!(rows, ["4 2 4 2 2 0", "2 2 0 0 0 4"]);
    // The third access of an instruction confirms its stride, though another comes between.
    let strided: String =
        (0..6).map(|it| format!("0x10: R {:#x}\n0x20: R 0x9040\n", 192 * it)).collect();
    let rows = cpu(&strided, &format!("{levels} --prefetch l1d:ip-stride"), PREFETCHES);
    assert_eq!(rows[0], "12 4 6 3 3 0");
}

#[test]
fn an_inclusive_level_takes_its_victims_from_above() {
    // The second level never sees the hits on line 0, so it evicts that first, and dirty.
    let trace = " S 0,1\n L 40,1\n L 0,1\n L 80,1\n L 0,1\n";
    let levels = "--l1d 128,2,64 --l2 128,2,64";
    assert_eq!(cpu(trace, levels, COUNTS), ["l1d 5 3 1 0", "l2 3 3 1 0"]);
    let rows =
        cpu(trace, &format!("{levels} --inclusive"), &format!("{COUNTS} back_invalidations"));
    assert_eq!(rows, ["l1d 5 4 1 0 1", "l2 4 4 2 1 0"]);
}

#[test]
fn what_needs_instructions_is_refused_or_left_out_without_them() {
    let policies = cpu(&loads("abc"), "--l1d 256,4,64 -p all", "policy");
    assert!(policies.contains(&"drrip".to_owned()) && !policies.contains(&"ship".to_owned()));
    assert_eq!(cpu("I  0,4\n L 40,1\n", "--l1d 256,4,64 -p ship,hawkeye", "misses"), ["1", "1"]);
    for (options, words) in [
        ("-p all,Hawkeye", "hawkeye needs the address"),
        ("--prefetch l2:ip-stride", "ip-stride needs the address"),
        ("--l1d 256,4,64 --prefetch l2:next-line", "does not have"),
        ("--prefetch l2", "l2:ip-stride"),
        ("--inclusive -p opt", "not defined with --inclusive"),
        ("--inclusive --count cachelab", "--count lines"),
        ("--inclusive --l1d 256,2,128 --l2 1KiB,2,64", "shorter lines"),
    ] {
        Folder::new().pipe(loads("abc").as_bytes(), &format!("cpu - {options}")).refused(&[words]);
    }
}

#[test]
fn addresses_are_read_however_they_are_listed() {
    // A store, a load that evicts its line, and a load of that second line again.
    for (trace, flags) in [
        ("ST 0x1a000\nLD 0x2b000\nLD 0x2b008\n", ""),
        ("writemem 1a000 -5\nreadmem 2b000\nreadmem 2b008\n", ""),
        ("S,0x1a000,4,0x2a\nL,0x2b000,4\nL,0x2b008,4", "--offset-col 2 --size-col 3"),
        (
            "1 1a000\n2 9\n0 2b000\n0 2b008\n",
            "--offset-col 2 --hex --op-names 0=read,1=write,2=skip",
        ),
        (
            "T lba bytes\nWS 1 8\nFF 0 0\nDS 5 64\nRA 2 8\nR 2 8\n",
            "--offset-col lba --offset-unit 512",
        ),
        (
            "{\"op\":\"st\",\"a\":0}\n{\"op\":\"ld\",\"a\":64}\n{\"op\":\"ld\",\"a\":72}\n",
            "--offset-col a",
        ),
    ] {
        assert_eq!(
            cpu(trace, &format!("--l1d 64,1,64 {flags}"), COUNTS),
            ["l1d 3 2 1 1"],
            "{trace}"
        );
    }
    for (trace, flags) in [
        ("1A000\n2B000\n2B008\n", ""),
        ("0x0\n0x40\n0x48\n", ""),
        ("0\n40\n48\n", "--format addresses"),
        ("0\n64\n72\n", "--offset-col 1"),
    ] {
        assert_eq!(
            cpu(trace, &format!("--l1d 64,1,64 {flags}"), COUNTS),
            ["l1d 3 2 1 0"],
            "{trace}"
        );
    }
}

#[test]
fn a_table_can_have_fetches() {
    let flags = "--l1i 64,1,64 --l1d 64,1,64 --offset-col 2 --op-names 7=fetch";
    assert_eq!(cpu("7,0\nR,64\n7,4\n", flags, "level accesses misses"), ["l1i 2 1", "l1d 1 1"]);
}

#[test]
fn a_doubtful_list_of_addresses_names_its_flag() {
    let ran =
        |trace: &str, flags: &str| Folder::new().pipe(trace.as_bytes(), &format!("cpu - {flags}"));
    ran("100000\n200000\n", "").refused(&["--format addresses", "--offset-col 1"]);
    ran("op,address\nR,0x10\n", "").refused(&["--offset-col"]);
    ran("op,address\nR,0x10\nX,0x20\n", "--offset-col 2").refused(&["line 3", "--op-names"]);
    ran("R 0x10\nW 0x20\n0x3", "").refused(&["line 3"]);
    assert!(ran("R 0x10\n", "--hex").stderr.contains("--hex does nothing"));
}
