//! Signals, full disks, and an input that shrinks.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use crate::support::{Folder, Ran};

/// A conversion that has started its output and now waits on a pipe that stays open.
fn stuck_converting(folder: &Folder, output: &str) -> Child {
    stuck(folder, folder.command(&format!("convert - -o {output} --temp-dir .")))
}

fn stuck(folder: &Folder, mut conversion: Command) -> Child {
    let mut child = conversion.stdin(Stdio::piped()).spawn().unwrap();
    // Far more than recognition and the pipe hold, so the output exists when this returns.
    child.stdin.as_mut().unwrap().write_all("1\n2\n3\n4\n".repeat(1 << 20).as_bytes()).unwrap();
    assert!(folder.names().iter().any(|name| name.ends_with(".partial")));
    child
}

#[test]
fn an_interrupt_or_termination_stops_it_and_leaves_nothing() {
    for (name, number, output) in [("INT", 2, "out.mmt"), ("TERM", 15, "out.oracleGeneral.zst")] {
        let folder = Folder::new();
        let before = folder.names();
        let mut child = stuck_converting(&folder, output);
        let _still_open = child.stdin.take();
        folder.shell(&format!("kill -{name} {}", child.id())).ok();
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(folder.names(), before);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_hang_up_stops_it_and_leaves_nothing_unless_it_is_ignored() {
    let folder = Folder::new();
    let before = folder.names();
    let hung_up = |wrapper: &[&str]| {
        let mut command = Command::new(wrapper[0]);
        command.args(&wrapper[1..]).arg(env!("CARGO_BIN_EXE_missmark"));
        command.args(["convert", "-", "-o", "out.mmt"]).current_dir(folder.path(""));
        command.stdout(Stdio::null()).stderr(Stdio::null());
        let child = stuck(&folder, command);
        folder.shell(&format!("kill -HUP {}", child.id())).ok();
        child
    };
    // The tests themselves may be running under nohup.
    let mut child = hung_up(&["env", "--default-signal=HUP"]);
    let _still_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().signal(), Some(1));
    assert_eq!(folder.names(), before);
    assert!(hung_up(&["nohup"]).wait().unwrap().success());
    assert_eq!(folder.counts("run out.mmt -p lru -s 4"), [(4 << 20, 4)]);
}

#[test]
fn a_kill_leaves_the_outputs_name_as_it_was() {
    let folder = Folder::new();
    let mut child = stuck_converting(&folder, "out.mmt");
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!folder.path("out.mmt").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    folder.run("convert web.csv -o /dev/full --to csv").refused(&["/dev/full", "No space left"]);
    folder.shell("$MISSMARK run web.csv >/dev/full").refused(&["standard output", "No space left"]);
}

#[test]
fn a_disk_that_fills_midway_leaves_nothing_and_keeps_the_old_file() {
    let folder = Folder::new();
    folder.ok("generate uniform --requests 3000000 --objects 50000 -o big.keys");
    folder.write("out.mmt", "older");
    let before = folder.names();
    let capped = |line: &str| folder.shell(&format!("ulimit -f 100; $MISSMARK {line}"));
    capped("convert big.keys -o out.mmt").refused(&["out.mmt", "cannot write"]);
    capped("run big.keys -s 1% --memory 64MiB --temp-dir .")
        .refused(&["temporary file", "--temp-dir"]);
    assert_eq!((folder.names(), folder.read("out.mmt")), (before, b"older".to_vec()));
}

#[test]
fn an_input_that_shrinks_while_it_is_mapped_is_an_error() {
    for (name, level) in [("in.keys", 0), ("in.keys.zst", 1), ("in.mmt", 0), ("in.mmt", 1)] {
        let folder = Folder::new();
        folder.ok(&format!("generate uniform --requests 5000000 --level {level} -o {name}"));
        let line = format!("convert {name} -o - --to keys --threads 1");
        let mut child = folder.command(&line).spawn().unwrap();
        // It has written its first few MiB of thirty, and cannot go on until they are read.
        let mut output = child.stdout.take().unwrap();
        output.read_exact(&mut [0]).unwrap();
        File::options().write(true).open(folder.path(name)).unwrap().set_len(5000).unwrap();
        std::io::copy(&mut output, &mut std::io::sink()).unwrap();
        Ran::new(&line, child.wait_with_output().unwrap()).refused(&[name, "shrank"]);
    }
}
