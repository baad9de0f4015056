//! `record`, with the real valgrind and strace.

use std::process::Command;

use crate::support::{Folder, Ran, has_tool};

pub fn compile(folder: &Folder, name: &str, source: &str) {
    folder.write(&format!("{name}.c"), source);
    folder.shell(&format!("cc -O1 -g -w -pthread -o {name} {name}.c")).ok();
}

/// The reads and writes of files in the folder, as `name action offset length`.
fn transfers(folder: &Folder, log: &str) -> Vec<String> {
    let home = format!("{}/", folder.path("").canonicalize().unwrap().display());
    let text = String::from_utf8(folder.read(log)).unwrap();
    assert!(text.starts_with("fio version 3 iolog\n"));
    let own = text.lines().filter_map(|line| Some(line.split_once(&home)?.1.to_owned()));
    own.filter(|line| line.split(' ').count() == 4).collect()
}

/// The command that records files, through missmark's own tool and through strace.
fn file_recorders() -> impl Iterator<Item = String> {
    let tools = [("valgrind", ""), ("strace", "1")].into_iter().filter(|it| has_tool(it.0));
    tools.map(|(_, no_tool)| {
        format!("MISSMARK_NO_TOOL={no_tool} $MISSMARK record --files -q -o t.fio --")
    })
}

#[test]
fn the_touches_of_mapped_files_stand_among_the_calls() {
    for record in file_recorders() {
        let folder = Folder::new();
        compile(&folder, "mapped", include_str!("programs/mapped.c"));
        folder.write("data", [0; 5 * 4096]);
        let ran = folder.shell(&format!("{record} ./mapped"));
        let mut expected = "data read 4096 4096, data read 7 1, data write 8192 4096, \
            data read 0 4096, data read 4096 4096, data read 16384 4096";
        if record.contains("TOOL=1") {
            expected = "data read 7 1";
            assert!(ran.stderr.contains("/data into memory"), "{ran:?}");
        }
        assert_eq!(
            transfers(&folder, "t.fio").join(", "),
            format!("{expected}, journal write 0 1, journal#2 write 0 1")
        );
    }
}

#[test]
fn programs_are_among_the_files_only_if_asked_for() {
    if has_tool("valgrind") {
        let folder = Folder::new();
        compile(&folder, "matrix", include_str!("programs/matrix.c"));
        for (flag, is_there) in [("", false), ("--libraries", true)] {
            let ran = folder.run(&format!("record --files {flag} -o t.fio -- ./matrix"));
            assert!(ran.stderr.contains("innodb"), "{ran:?}");
            assert_eq!(
                transfers(&folder, "t.fio").contains(&"matrix read 4096 4096".to_owned()),
                is_there
            );
        }
    }
}

#[test]
fn without_a_compiler_another_tool_records() {
    for (tool, work) in [("lackey", "-o t.mmr"), ("strace", "--files -o t.fio")] {
        if has_tool("valgrind") && has_tool("strace") {
            let record =
                format!("CC=absent XDG_CACHE_HOME=$PWD/cache $MISSMARK record {work} -- true");
            let ran = Folder::new().shell(&record);
            assert!(
                ran.ok().is_empty() && ran.stderr.contains(&format!("{tool} records instead")),
                "{ran:?}"
            );
            assert!(ran.stderr.contains("apt install gcc"), "{ran:?}");
        }
    }
}

#[test]
fn a_recording_gives_the_misses_of_cachegrind() {
    if !has_tool("valgrind") {
        return;
    }
    let folder = Folder::new();
    compile(&folder, "matrix", include_str!("programs/matrix.c"));
    let recorded = folder.shell("$MISSMARK record -o matrix.trace -- ./matrix");
    assert!(folder.read("matrix.trace").starts_with(b"\x28\xb5\x2f\xfd"));
    assert!(!recorded.stderr.contains("warning"), "{recorded:?}");
    let theirs = folder.shell(
        "valgrind --tool=cachegrind --cache-sim=yes --cachegrind-out-file=counts \
         --I1=16384,4,64 --D1=16384,4,64 --LL=131072,8,64 ./matrix",
    );
    assert_eq!(recorded.ok(), theirs.ok());
    let rows = folder.rows(
        "cpu matrix.trace --count cachegrind --l1i 16KiB,4,64 --l1d 16KiB,4,64 --l2 128KiB,8,64",
    );
    for (row, label) in rows.iter().zip(["I1  misses:", "D1  misses:", "LL misses:"]) {
        let figure = theirs.stderr.split_once(label).unwrap().1.split_whitespace().next().unwrap();
        let (theirs, ours): (f64, _) =
            (figure.replace(',', "").parse().unwrap(), row["misses"].as_f64().unwrap());
        assert!(theirs > 500.0 && (ours / theirs - 1.0).abs() <= 0.02, "{label} {ours} {theirs}");
    }
}

#[test]
fn the_program_keeps_its_streams_and_its_status_is_reported() {
    for (tool, flag) in
        [("valgrind", ""), ("strace", "--files")].into_iter().filter(|it| has_tool(it.0))
    {
        let folder = Folder::new();
        folder.write("script", "read word; echo out $word; echo err $word >&2; exit 3");
        let ran = folder.pipe(b"hello\n", &format!("record {flag} -o t.zst -- sh script"));
        assert_eq!(ran.ok(), "out hello\n", "{tool}");
        assert!(ran.stderr.starts_with("err hello\nsh exited with status 3.\n"), "{ran:?}");
        assert!(folder.counts("run t.zst -p lru -s 10")[0].0 > 0);
    }
}

#[test]
fn a_limit_or_an_interruption_ends_an_endless_program_and_keeps_the_trace() {
    let ways = [("", "zst"), ("", "mmr"), ("--files", "zst")];
    for (flag, end) in ways.into_iter().filter(|_| has_tool("valgrind")) {
        let folder = Folder::new();
        folder.write("stubborn", "trap '' TERM; while :; do echo >>file; done");
        let ran = folder.run(&format!("record {flag} --limit 300 -o t.{end} -- sh stubborn"));
        assert!(ran.ok().is_empty() && ran.stderr.contains("(300 "), "{ran:?}");

        folder.write("patient", "echo started; while :; do :; done");
        let mut child =
            folder.command(&format!("record {flag} -o u.{end} -- sh patient")).spawn().unwrap();
        std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0; 8]).unwrap();
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
        let ran = Ran::new("record", child.wait_with_output().unwrap());
        assert!(ran.ok().is_empty() && ran.stderr.contains("interrupted"), "{ran:?}");
        assert!(folder.counts(&format!("run u.{end} -p lru -s 10"))[0].0 > 0);
    }
}

#[test]
fn a_wrapper_that_hides_the_program_is_pointed_out() {
    if has_tool("valgrind") {
        let ran = Folder::new().run("record -o t.zst -- env true");
        assert!(ran.ok().is_empty() && ran.stderr.contains("replaced itself"), "{ran:?}");
    }
}

#[test]
fn every_way_to_an_offset_is_followed() {
    for record in file_recorders() {
        let folder = Folder::new();
        compile(&folder, "offsets", include_str!("programs/offsets.c"));
        folder.write("log", [b'x'; 70]);
        let ran = folder.shell(&format!("{record} ./offsets"));
        assert_eq!(ran.ok() + &ran.stderr, "");
        let expected = "data write 0 1000, data read 100 1, data read 500 2, data read 101 3, \
        data write 600 4, data read 104 5, data read 109 6, data write 115 7, data write 2000 8, \
        data write 2008 9, data read 2007 10, data read 0 11, data read 11 12, log write 70 13, \
        data read 300 14, log write 0 14, log write 83 15";
        assert_eq!(transfers(&folder, "t.fio").join(", "), expected);
    }
}

#[test]
fn a_shells_redirections_are_followed_from_where_they_stand() {
    for record in file_recorders() {
        let folder = Folder::new();
        folder.write("script", "head -c 3 >&3; echo a; echo bc >&2; echo def");
        folder.write("old", "12345");
        folder
            .shell(&format!(
                "{{ read first; echo 1234; {record} sh script; }} <letters.keys >out 2>&1 3>>old"
            ))
            .ok();
        let mut found = transfers(&folder, "t.fio");
        found.retain(|line| !line.starts_with("script"));
        let expected = [
            "letters.keys read 2 3",
            "old write 5 3",
            "out write 5 2",
            "out write 7 3",
            "out write 10 4",
        ];
        assert_eq!(found, expected);
        assert_eq!(folder.read("out"), b"1234\na\nbc\ndef\n");
    }
}

#[test]
fn pipelines_are_recorded_however_their_calls_interleave() {
    for record in file_recorders() {
        let folder = Folder::new();
        let times = if record.contains("TOOL=1") { 20 } else { 2 };
        folder.write("script", "cat letters.keys | sort | uniq | wc -l\n".repeat(times));
        let ran = folder.shell(&format!("{record} sh script"));
        assert_eq!(ran.ok() + &ran.stderr, "4\n".repeat(times));
        let mut found = transfers(&folder, "t.fio");
        found.retain(|line| !line.starts_with("script"));
        assert_eq!(found, vec!["letters.keys read 0 20"; times]);
    }
}

#[test]
fn the_names_of_a_hard_link_are_one_file() {
    for record in file_recorders() {
        let folder = Folder::new();
        folder.shell("printf 12345 >a; ln a b; cp a copy").ok();
        let script = "cat a b copy; echo >>b; echo >>a";
        let ran = folder.shell(&format!("{record} sh -c '{script}'"));
        assert_eq!(ran.ok() + &ran.stderr, "12345".repeat(3));
        let expected = ["a read 0 5", "a read 0 5", "copy read 0 5", "a write 5 1", "a write 6 1"];
        assert_eq!(transfers(&folder, "t.fio"), expected);
    }
}

#[test]
fn what_cannot_be_recorded_is_refused_and_leaves_no_file() {
    let folder = Folder::new();
    let before = folder.names();
    folder
        .shell("PATH=/nowhere $MISSMARK record -o t -- /bin/sh")
        .refused(&["apt install valgrind"]);
    folder
        .shell("PATH=/nowhere $MISSMARK record --files -o t -- /bin/sh")
        .refused(&["apt install strace"]);
    folder.run("record -o - -- true").refused(&["belongs to the program"]);
    if has_tool("valgrind") {
        folder.run("record -o t -- ./letters.keys").refused(&["letters.keys", "not executable"]);
        folder.run("record -o t.mmt -- true").refused(&["t.mmt", ".lackey.zst"]);
        folder.run("record -o no/t -- true").refused(&["no/t", "cannot create"]);
    }
    assert_eq!(folder.names(), before);
}
