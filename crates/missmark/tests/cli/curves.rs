//! `mrc`, sampling, the lower bound and `stats`.

use crate::support::Folder;

fn with_a_skewed_trace() -> Folder {
    let folder = Folder::new();
    folder.ok("generate zipf --alpha 0.9 --requests 400000 --objects 60000 --object-size 10..900 -o t.mmt");
    folder
}

#[test]
fn the_curve_has_the_counts_of_simulated_lru_in_both_units() {
    let folder = with_a_skewed_trace();
    let sweep = "t.mmt -p lru -s 5000,1,900000,10%,500B,1KB,3%bytes,1GiB --warmup 150001";
    assert_eq!(folder.rows(&format!("mrc {sweep}")), folder.rows(&format!("run {sweep}")));
    let spread = folder.rows("mrc t.mmt");
    assert_eq!((spread.len(), &spread[31]["capacity"]), (32, &spread[31]["misses"]));
}

#[test]
fn a_target_gives_the_smallest_cache_that_reaches_it() {
    let folder = with_a_skewed_trace();
    for row in folder.rows("mrc t.mmt -p lru,belady --target 30%") {
        let (policy, size) = (row["policy"].as_str().unwrap(), row["capacity"].as_u64().unwrap());
        let around = folder.counts(&format!("run t.mmt -p {policy} -s {},{size}", size - 1));
        assert!(around[0].1 > 120_000 && around[1].1 <= 120_000, "{row}");
    }
    assert_eq!(folder.rows("mrc t.mmt --target 1%")[0]["reached"], false);
}

#[test]
fn a_hit_ratio_is_a_target_too_and_the_saving_is_on_lru_even_if_that_is_not_named() {
    let folder = Folder::new();
    // FIFO hits exactly half with room for 3, and LRU needs 4.
    let row = &folder.rows("mrc letters.keys -p fifo --target-hit 50%")[0];
    assert_eq!(
        (&row["capacity"], &row["size"], &row["saving"]),
        (&3.into(), &"3".into(), &0.25.into())
    );
    assert!(
        folder
            .ok("mrc letters.keys -p fifo --target-hit 50%")
            .contains("3 objects  25% less than lru")
    );
    folder.write("ten.keys", "a\n".repeat(10));
    let rows = folder.rows("mrc ten.keys letters.keys --target-hit 90%");
    assert_eq!([&rows[0]["reached"], &rows[1]["reached"]], [true, false]);
}

#[test]
fn the_anomaly_is_pointed_out() {
    let trace = "1 2 3 4 1 2 5 1 2 3 4 5 ".replace(' ', "\n");
    let text = Folder::new().pipe(trace.as_bytes(), "mrc - -p lru,fifo,random -s 1..5").ok();
    assert!(
        text.ends_with(
            "\nBelady's anomaly: fifo misses more with 4 objects (10) than with 3 (9).\n"
        ),
        "{text}"
    );
}

#[test]
fn by_bytes_a_curve_and_its_target_agree_with_run_when_sizes_change() {
    let folder = Folder::new();
    // Each object is admitted as one byte, and a hit keeps that size.
    folder
        .write("t.csv", format!("key,size\n{}", "a,1\na,900\nb,1\nb,900\nc,1\nc,900\n".repeat(50)));
    let sweep = "t.csv -p lru,fifo -s 1B,2B,3B,1000B";
    assert_eq!(folder.rows(&format!("mrc {sweep}")), folder.rows(&format!("run {sweep}")));
    let rows = folder.rows("mrc t.csv --bytes --target 10% -p lru,fifo");
    let answers: Vec<_> = rows.iter().map(|row| [&row["capacity"], &row["misses"]]).collect();
    assert_eq!(answers, [[3, 3]; 2]);
    assert!(rows.iter().all(|row| row["reached"] == true && row.get("estimated").is_none()));
}

#[test]
fn a_target_has_one_row_for_each_unit_however_the_sizes_are_ordered() {
    let folder = with_a_skewed_trace();
    let rows = |sizes| folder.rows(&format!("mrc t.mmt -p lru,fifo --target 30% -s {sizes}"));
    assert_eq!(rows("10,1KB,100%,1GB").len(), 4);
    assert_eq!(rows("10,1KB,100%,1GB"), rows("10,100%,1KB,1GB"));
}

#[test]
fn a_sample_estimates_the_whole_and_warns_when_it_is_thin() {
    let folder = with_a_skewed_trace();
    let sweep = "t.mmt -p lru,fifo -s 10000,2MB --warmup 10%";
    let sampled = folder.run(&format!("run {sweep} --sample 0.2 --json"));
    assert!(!sampled.stderr.contains("trust"), "{sampled:?}");
    for (estimate, truth) in sampled.rows().iter().zip(folder.rows(&format!("run {sweep}"))) {
        let same = |field| estimate[field] == truth[field];
        assert!(estimate["estimated"] == true && same("requests") && same("capacity"));
        assert!(
            (estimate["miss_ratio"].as_f64().unwrap() - truth["miss_ratio"].as_f64().unwrap())
                .abs()
                < 0.02
        );
    }
    let answer = folder.ok("mrc t.mmt --target 30% --sample 0.2");
    assert!(answer.lines().nth(4).is_some_and(|line| line.starts_with("lru  ~")), "{answer}");
    assert!(folder.run("mrc t.mmt -s 500 --sample 1%").stderr.contains("too few to trust"));
    folder.run("run letters.keys --sample 0.000001").refused(&["--sample"]);
}

#[test]
fn no_policy_goes_below_the_lower_bound() {
    let rows = with_a_skewed_trace().rows("run t.mmt -p lower-bound,belady,gdsf,s3fifo -s 5%bytes");
    for field in ["misses", "missed_bytes"] {
        assert!(rows[1..].iter().all(|row| row[field].as_u64() > rows[0][field].as_u64()));
    }
    assert!(rows[0]["misses"].as_u64() > Some(60_000) && rows[0].get("heuristic").is_none());
}

#[test]
fn stats_count_what_is_there() {
    let row = &Folder::new().rows("stats web.csv")[0];
    let expected = [
        ("requests", 6),
        ("objects", 3),
        ("one_hit_objects", 1),
        ("skipped", 1),
        ("writes", 2),
        ("bytes", 1000),
        ("footprint", 600),
        ("size_p50", 100),
        ("reuse_p50", 3),
    ];
    expected.iter().for_each(|(field, value)| assert_eq!(row[field], *value, "{field}"));
    assert_eq!(row["time_span"], 5.0);
    let alpha = with_a_skewed_trace().rows("stats t.mmt")[0]["zipf_alpha"].as_f64().unwrap();
    assert!((alpha - 0.9).abs() < 0.03, "{alpha}");
}

#[test]
fn figures_have_a_line_and_a_legend_entry_for_each_series() {
    let folder = Folder::new();
    for command in ["mrc", "bench --runs 1"] {
        folder.ok(&format!("{command} letters.keys -p lru,belady --plot out.svg"));
        let svg = String::from_utf8(folder.read("out.svg")).unwrap();
        assert!(
            svg.starts_with("<svg")
                && svg.contains("belady")
                && svg.matches("data-series=\"1\"").count() >= 2
        );
    }
    folder.run("mrc letters.keys --plot out.png").refused(&[".svg"]);
}
