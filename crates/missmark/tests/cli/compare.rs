//! `compare`, and the ways to name many traces.

use crate::support::{Folder, LETTERS, squeezed};

/// With room for 3, FIFO misses 5, 9 and 3 times, and LRU 7, 10 and 3.
fn with_three_traces() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("set/more")).unwrap();
    folder.write("set/a.keys", LETTERS);
    folder.write("set/b.keys", "1 2 3 4 1 2 5 1 2 3 4 5 ".replace(' ', "\n"));
    folder.write("set/more/c.keys", "x\ny\nz\nx\n");
    folder.write("set/README.txt", "three\ntraces\n");
    folder.write("set/.hidden", "1\n");
    folder
}

#[test]
fn reductions_are_over_the_larger_count_and_ties_win() {
    let rows = with_three_traces().rows("compare set -p fifo,lru,belady -s 3");
    let figures =
        |name: &str| rows.iter().map(|row| row[name].as_f64().unwrap()).collect::<Vec<_>>();
    assert_eq!((figures("traces"), figures("wins")), (vec![3.0; 3], vec![3.0, 1.0, 0.0]));
    for (name, expected) in [
        ("mean_reduction", (-2.0 / 7.0 - 0.1) / 3.0),
        ("median_reduction", -0.1),
        ("p75_reduction", -0.05),
        ("mean_miss_ratio", (0.7 + 10.0 / 12.0 + 0.75) / 3.0),
    ] {
        assert!((figures(name)[1] - expected).abs() < 1e-12, "{name}: {rows:?}");
    }
}

#[test]
fn equal_parameters_and_sizes_have_one_row_and_the_baseline_need_not_be_named() {
    let folder = with_three_traces();
    let rows =
        folder.rows("compare set -p S3FIFO,s3fifo:small=0.10/0.50 -s 50%,50.0% --versus LRU");
    let labels = rows.iter().map(|row| {
        format!("{} {} {} {}", row["policy"], row["size"], row["versus"], row["traces"])
    });
    assert_eq!(
        labels.map(|it| it.replace('"', "")).collect::<Vec<_>>(),
        ["s3fifo 50% lru 3", "s3fifo:small=0.5 50% lru 3"]
    );
    folder.run("compare set --versus lur").refused(&["did you mean lru"]);
    let sizes =
        folder.rows("run web.csv -p lru -s 1kib,2..3").into_iter().map(|row| row["size"].clone());
    assert_eq!(sizes.collect::<Vec<_>>(), ["1kib", "2", "3"]);
}

#[test]
fn the_answer_comes_first_and_there_are_boxes() {
    let folder = with_three_traces();
    let ran = folder.run("compare set -p fifo,lru -s 3 --versus lru --plot boxes.svg");
    let verdict = "At 3, fifo misses 12.9% less than lru on average, and is best on 3 of 3 traces.";
    assert!(
        squeezed(&ran.ok()).contains(&verdict.to_owned()) && ran.stdout.contains('█'),
        "{ran:?}"
    );
    assert!(ran.stderr.contains("not taken for traces: set/README.txt"));
    assert_eq!(String::from_utf8(folder.read("boxes.svg")).unwrap().matches("<circle").count(), 2);
}

#[test]
fn a_bad_trace_is_named_and_loses_only_its_own_rows() {
    let folder = with_three_traces();
    folder.write("bad.csv", "key,size\na,1\nb,x\n");
    for command in ["run", "verify", "mrc", "compare", "report -o page.html"] {
        let json = if command.starts_with("report") { "" } else { "--json" };
        let line = format!(
            "$MISSMARK {command} bad.csv web.csv absent.csv set/a.keys -p fifo -s 1KiB {json} --keep-going"
        );
        let ran = folder.shell(&format!("{line}; test $? = 2"));
        assert!(json.is_empty() || ran.rows().len() == 1, "{ran:?}");
        let words = ["bad.csv, line 3", "absent.csv", "set/a.keys: size", "3 of 4 traces failed"];
        assert!(words.iter().all(|it| ran.stderr.contains(it)), "{ran:?}");
    }
    assert!(String::from_utf8(folder.read("page.html")).unwrap().contains("Left out: bad.csv"));
    folder.run("run web.csv bad.csv -p lur --keep-going").refused(&["lur"]);
}

#[test]
fn a_list_gives_each_trace_its_own_options_however_it_was_saved() {
    let folder = with_three_traces();
    folder.write("set/two words.csv", "u,v\n1,7\n2,7\n3,8\n");
    let list = "\u{feff}# traces\r\n\r\ntwo words.csv --key-col 'v'\r\n\"two words.csv\"\t--key-col=u\r\nmore\r\na.keys --limit 4";
    let wide: Vec<_> = list.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [list.as_bytes(), &wide] {
        folder.write("set/list", saved);
        assert_eq!(
            folder.counts("run --list set/list --limit 3 -p lru -s 9"),
            [(3, 2), (3, 3), (3, 3), (4, 3)]
        );
    }
    folder.write("set/list", "a.keys\nb.keys --sizes 3\n");
    folder.run("run --list set/list").refused(&["set/list, line 2", "--sizes"]);
}
