use crate::support::Folder;

#[test]
fn a_loop_has_its_closed_form_misses() {
    let folder = Folder::new();
    folder.ok("generate loop --requests 200_011 --objects 11 -o t.mmt");
    // One object too many: LRU always misses, and after the first lap Belady misses every tenth.
    let expected = [200_011, 11, 11 + 20_000, 11].map(|misses| (200_011, misses));
    assert_eq!(folder.counts("run t.mmt -p lru,belady -s 10,11"), expected);
}

#[test]
fn a_scan_never_hits() {
    let folder = Folder::new();
    folder.ok("generate scan --requests 150000 --objects 5 -o t.keys");
    assert_eq!(folder.counts("run t.keys -p lru -s 150000"), [(150_000, 150_000)]);
}

#[test]
fn a_seed_gives_the_same_file_on_any_threads() {
    let folder = Folder::new();
    for (kind, name) in [("zipf", "t.mmt"), ("uniform", "t.keys.zst"), ("mix", "t.oracleGeneral")] {
        let made = |seed, threads| {
            let flags = format!("--requests 300000 --seed {seed} --threads {threads}");
            folder.ok(&format!("generate {kind} {flags} -o {name}"));
            folder.read(name)
        };
        let first = made(1, 1);
        assert!(first == made(1, 3), "{kind} depends on the threads");
        assert!(first != made(2, 1), "{kind} ignores the seed");
    }
}

#[test]
fn senseless_settings_leave_no_file() {
    let folder = Folder::new();
    folder.run("generate zipf --alpha -1 -o t.mmt").refused(&["alpha"]);
    folder.run("generate zipf --requests 0 -o t.mmt").refused(&["--requests", "at least 1"]);
    assert_eq!(folder.names(), ["letters.keys", "web.csv"]);
}
