use crate::support::{Folder, counts};

#[test]
fn bad_usage_says_what_to_do() {
    let folder = Folder::new();
    for (flags, words) in [
        ("-p lruu", &["lruu", "did you mean lru"][..]),
        ("-s 0", &["0"]),
        ("-s 0.1", &["0.1", "%"]),
        ("-s 1M", &["1M", "MiB"]),
        ("-s 1KiB", &["letters.keys", "no sizes"]),
        ("--warmup 10", &["letters.keys", "--warmup"]),
        ("--format cvs", &["cvs", "--format takes"]),
        ("--ops write", &["letters.keys", "no requests"]),
    ] {
        folder.run(&format!("run letters.keys {flags}")).refused(words);
    }
    folder.run("run web.csv --key-col nope").refused(&["web.csv", "nope"]);
}

#[test]
fn missing_empty_and_unknown_files_are_named() {
    let folder = Folder::new();
    folder.write("empty", "");
    folder.write("header.csv", "key,size\n");
    folder.write("bare", [7, 0, 0, 0, 9, 0, 0, 0]);
    folder.run("run absent.csv").refused(&["absent.csv", "cannot open"]);
    folder.run("head .").refused(&["directory"]);
    folder.run("run empty").refused(&["empty", "no requests"]);
    folder.run("run header.csv").refused(&["header.csv", "no requests"]);
    folder.run("run bare").refused(&["bare", "--format"]);
    assert_eq!(folder.counts("run bare --format u32le -p lru -s 1"), [(2, 2)]);
}

#[test]
fn one_bad_trace_withholds_the_results_of_the_others() {
    let folder = Folder::new();
    folder.write("bad.csv", "key,size\na,1\nb,4k\n");
    folder.run("run web.csv bad.csv -s 1KiB --json").refused(&["bad.csv, line 3", "4k"]);
}

#[test]
fn line_numbers_are_right_many_blocks_in() {
    let folder = Folder::new();
    // Each repeat is four lines: a row, a blank line, and a row of two lines.
    let good = "a,10\r\n\n\"b\nc\",20\n".repeat(200_000);
    let table = format!("key,size\n{good}d,oops\ne,30\n");
    folder.write("t.csv", &table);
    for threads in [1, 4] {
        let line = format!("run t.csv -p lru -s 1KiB --threads {threads}");
        folder.run(&line).refused(&["t.csv, line 800002", "oops", "--skip-bad-lines"]);
    }
    folder.pipe(table.as_bytes(), "run - -p lru -s 1KiB").refused(&["line 800002"]);
    folder.write("t.keys", format!("{}a\0b\n", "some-key\n\n".repeat(300_000)));
    folder.run("run t.keys").refused(&["t.keys, line 600001", "NUL"]);
}

#[test]
fn bad_lines_can_be_skipped_or_left_beyond_the_limit() {
    let folder = Folder::new();
    folder.write("t.csv", "key,size\na,1\nb,1\nc,x\na,1\nd\n");
    let ran = folder.run("run t.csv -p lru -s 1KiB --skip-bad-lines --quiet --json");
    assert_eq!(counts(&ran.rows()), [(3, 2)]);
    assert!(ran.stderr.contains("2 bad lines skipped"), "{ran:?}");
    assert_eq!(folder.counts("run t.csv -p lru -s 1KiB --limit 2"), [(2, 2)]);
}

#[test]
fn cut_files_give_the_byte_and_the_cause() {
    let folder = Folder::new();
    for (name, place) in
        [("t.oracleGeneral", "byte 216"), ("t.mmt", "byte 64"), ("t.keys.zst", "byte ")]
    {
        folder.ok(&format!("convert letters.keys -o {name}"));
        let bytes = folder.read(name);
        folder.write(name, &bytes[..bytes.len() - 3]);
        folder.run(&format!("run {name}")).refused(&[&format!("{name}, {place}"), "truncated"]);
    }
}
