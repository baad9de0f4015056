use crate::support::Folder;

#[test]
fn the_demo_needs_no_file_and_points_to_the_next_step() {
    let ran = Folder::new().run("demo");
    assert!(ran.ok().starts_with("demo: keys in zstd\n"), "{ran:?}");
    assert!(ran.stdout.contains("best online") && ran.stdout.contains("optimum"), "{ran:?}");
    assert!(ran.stderr.contains("missmark run FILE"), "{ran:?}");
}

#[test]
fn belady_beats_lru_until_everything_fits() {
    let rows = Folder::new().rows("demo -p lru,belady -s 5%,100%");
    let misses = |at: usize| rows[at]["misses"].as_u64().unwrap();
    assert!(misses(2) < misses(0));
    assert_eq!([misses(1), misses(3)], [rows[1]["capacity"].as_u64().unwrap(); 2]);
}
