//! Files written by version 1 of the packed and the recording format must stay readable.

use std::path::Path;

use crate::support::Folder;

#[test]
fn version_1_files_hold_the_tables_that_they_were_made_from() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures");
    let fixture = |name: String| std::fs::read_to_string(fixtures.join(name)).unwrap();
    let folder = Folder::new();
    for (table, footprint) in [("numbers", 5_000_004_609_u64), ("texts", 26_003)] {
        for storage in ["compressed", "raw"] {
            let name = format!("{table}-v1-{storage}.mmt");
            std::fs::copy(fixtures.join(&name), folder.path(&name)).unwrap();
            assert_eq!(folder.read(&name)[8..12], [1, 0, 0, 0], "{name}");
            let csv = folder.ok(&format!("convert {name} --to csv -o -"));
            assert_eq!(csv, fixture(format!("{table}.csv")), "{name}");
            let rows = folder.rows(&format!("run {name} -p lru -s 100%,100%bytes"));
            assert_eq!([&rows[0]["capacity"], &rows[1]["capacity"]], [4, footprint], "{name}");
        }
    }
}

#[test]
fn a_version_1_recording_has_its_accesses_and_its_names() {
    let folder = Folder::new();
    folder.write("t", include_bytes!("../../../../fixtures/sweep-v1.mmr"));
    for (unit, group) in [("function", "sweep"), ("line", "sweep.c:5"), ("object", "sweep")] {
        let rows = folder.rows(&format!("cpu t --l1d 4KiB,4,64 --by {unit}"));
        assert_eq!(rows[0]["group"], group);
        assert!((768..=770).contains(&rows[0]["misses"].as_u64().unwrap()), "{rows:?}");
    }
    // The lines, the stack and the code.
    assert_eq!(folder.counts("run t --block-size 64 -p lru -s 1000")[0].1, 256 + 1 + 2);
}
