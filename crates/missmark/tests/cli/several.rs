//! Several files: side by side, or joined by `--concat`.

use crate::support::Folder;

#[test]
fn traces_that_share_the_cores_keep_their_order_and_counts() {
    let folder = Folder::new();
    let names: Vec<_> = (1..=5).map(|seed| format!("{seed}.mmt")).collect();
    for (seed, name) in (1..).zip(&names) {
        folder.ok(&format!("generate zipf --seed {seed} --requests {} -o {name}", 600_000 / seed));
    }
    let alone: Vec<_> = names.iter().flat_map(|name| folder.rows(&format!("run {name}"))).collect();
    assert_eq!(folder.rows(&format!("run {} --threads 3", names.join(" "))), alone);
}

#[test]
fn one_bad_trace_among_several_gives_no_results() {
    let folder = Folder::new();
    folder.write("bad.csv", "key,size\na,1\nb,x\n");
    folder.run("run web.csv bad.csv web.csv -s 1KiB").refused(&["bad.csv, line 3"]);
    folder.run("run - -").refused(&["only once"]);
}

#[test]
fn joined_files_share_their_keys_whatever_their_formats() {
    let folder = Folder::new();
    folder.write("more.csv", "key,size\nd,1\ne,1\n");
    folder.ok("convert more.csv -o more.mmt");
    let files = "letters.keys more.mmt more.csv letters.keys --concat -p lru,belady";
    assert_eq!(folder.counts(&format!("run {files} -s 100%")), [(24, 5); 2]);
    assert_eq!(folder.counts(&format!("run {files} -s 9 --limit 11")), [(11, 4); 2]);
    folder.run("run web.csv letters.keys --concat -s 1KiB").refused(&["letters.keys", "no sizes"]);
    folder.run("convert web.csv more.csv -o out.mmt").refused(&["--concat"]);
}
