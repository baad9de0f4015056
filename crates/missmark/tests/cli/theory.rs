//! `bounds`, `adversary`, `list-update` and `rent-or-buy`.

use crate::support::Folder;

#[test]
fn bounds_show_phases_windows_and_who_has_no_guarantee() {
    let folder = Folder::new();
    // The phases are a b c a, d b a, and c d a.
    let row = &folder.rows("bounds letters.keys -p lru -s 3 --warmup 3")[0];
    for (field, value) in
        [("misses", 4), ("optimal", 2), ("phases", 3), ("new_pages", 5), ("shortest_window", 4)]
    {
        assert_eq!(row[field], value, "{field}");
    }
    let lengths: Vec<_> = folder
        .rows("bounds letters.keys -s 3 --phases")
        .iter()
        .map(|row| row["length"].clone())
        .collect();
    assert_eq!(lengths, [4, 3, 3]);
    assert_eq!(folder.rows("bounds letters.keys --working-set")[2]["shortest_window"], 4);
    assert!(folder.ok("bounds letters.keys -p clock -s 3").contains("no guarantee"));
    assert!(folder.ok("report letters.keys -s 3 -o -").contains("misses ≤ k · phases"));
}

#[test]
fn an_adversarys_requests_can_be_saved_and_a_person_can_play() {
    let folder = Folder::new();
    folder.ok("adversary -p fifo -s 2 --requests 5 -o worst.keys");
    assert_eq!(folder.read("worst.keys"), b"1\n2\n3\n1\n2\n");
    let played = folder.pipe(b"1 2\n9 3 1\nq\n2\n", "adversary --play -s 2").ok();
    assert_eq!(
        played.lines().last(),
        Some("1: miss  cache [1 3]  misses 4, optimum 3, ratio 1.33")
    );
}

#[test]
fn a_time_to_live_is_priced_by_position_or_by_time() {
    let folder = Folder::new();
    let costs = |clock| -> Vec<_> {
        let rows = folder.rows(&format!(
            "rent-or-buy web.csv --rent 0.5 --buy 1.5 --buy-on never,best --clock {clock}"
        ));
        rows.iter().map(|row| row["cost"].as_f64().unwrap()).collect()
    };
    // The gaps are 2, 3 and 3 requests, or 2, 3 and 4 days begun.
    assert_eq!((costs("position"), costs("time")), (vec![4.0, 4.0], vec![4.5, 4.5]));
}

#[test]
fn impossible_arguments_are_refused() {
    let cases = [
        ("adversary --kind working-set -s 2 --growth 1,2,4", "jumps"),
        ("adversary --kind working-set -s 3 --growth 1,2,2,3,4", "concave"),
        ("adversary --kind working-set -s 4 --growth 1,2,3", "reach 5"),
        ("adversary -p belady", "offline"),
        ("rent-or-buy --rent 0 --buy 5", "above 0"),
        ("list-update letters.keys -p optimal --items 9", "8 items"),
        ("list-update letters.keys --items 4", "\"a\" is not an item"),
        ("list-update --worst-case mtf --items 4 --requests 9", "is competitive"),
        ("bounds web.csv -p lru -s 1KiB", "equal sizes"),
    ];
    let folder = Folder::new();
    cases.iter().for_each(|(line, word)| folder.run(line).refused(&[word]));
}
