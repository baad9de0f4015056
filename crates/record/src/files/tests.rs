use missmark_trace::Scratch;

use super::*;
use crate::Recording;

fn in_hex(path: &str) -> String {
    path.bytes().map(|byte| format!("\\x{byte:02x}")).collect()
}

/// The transfers and warnings for a log of `pid call` lines, with its paths in plain text. `~` is
/// a folder in which `log` has 110 bytes at the end.
fn recorded(log: &str) -> (Vec<String>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path().canonicalize().unwrap();
    std::fs::write(home.join("log"), [0; 110]).unwrap();
    let output = home.join("out.fio");
    let recording = Recording {
        keeps_output: true,
        command: &[],
        limit: u64::MAX,
        scratch: Scratch::new(None, 0),
        interrupted: &Default::default(),
    };
    let mut files = FileRecorder::starting_from(
        Kernel::new(Iolog::new(&recording, &output).unwrap()),
        Process::default(),
    );
    let home = home.to_str().unwrap();
    for line in log.lines() {
        let (pid, call) = line.trim().split_once(' ').unwrap();
        let mut text = format!("{pid} 1.000000 ");
        for (at, part) in call.split('~').enumerate() {
            let end = if at == 0 { 0 } else { part.find(['>', '"']).unwrap() };
            let path = if at == 0 { String::new() } else { format!("{home}{}", &part[..end]) };
            text += &in_hex(&path);
            text += &part[end..];
        }
        files.take(text.as_bytes()).unwrap();
    }
    files.drain().unwrap();
    let mut warnings = files.omissions();
    warnings.extend(files.finish(End::Program, ExitStatus::default()).unwrap());
    let text = std::fs::read_to_string(output).unwrap();
    let transfers = text.lines().filter(|line| line.split(' ').count() == 5);
    (transfers.map(|line| line.replace(&format!("0 {home}/"), "")).collect(), warnings)
}

#[test]
fn a_child_that_runs_early_finds_its_parent_among_several() {
    let (transfers, warnings) = recorded(
        r#"1 fork() = 2
           1 open("~/a", O_RDONLY) = 3<~/a>
           2 open("~/b", O_RDONLY) = 3<~/b>
           2 lseek(3<~/b>, 50, SEEK_SET) = 50
           1 vfork( <unfinished ...>
           2 clone(child_stack=NULL, flags=SIGCHLD <unfinished ...>
           3 read(3<~/b>, ""..., 10) = 10
           4 read(3<~/a>,  <unfinished ...>
           3 +++ exited with 0 +++
           4 <... read resumed>""..., 9) = 7
           2 <... clone resumed>, child_tidptr=0x7f) = 3
           1 <... vfork resumed>) = 4
           1 read(3<~/a>, ""..., 9) = -1 EINTR (Interrupted system call)
           1 read(3<~/a>, ""..., 9) = 9
           2 read(3<~/b>, ""..., 1) = 1"#,
    );
    assert_eq!(transfers, ["b read 50 10", "a read 0 7", "a read 7 9", "b read 60 1"]);
    assert!(warnings.is_empty());
}

#[test]
fn a_number_that_another_thread_takes_during_a_close_stays_open() {
    let (transfers, warnings) = recorded(
        r#"1 open("~/a", O_RDONLY) = 3<~/a>
           1 clone3({flags=CLONE_VM|CLONE_FILES, exit_signal=0} => {parent_tid=[2]}, 88) = 2
           1 close(3<~/a> <unfinished ...>
           2 open("~/b c#", O_RDONLY) = 3<~/b c#>
           1 <... close resumed>) = 0
           1 read(3<~/b c#>, ""..., 4) = 4"#,
    );
    assert_eq!((transfers, warnings), (vec!["b%20c%23 read 0 4".to_owned()], vec![]));
}

#[test]
fn appends_are_placed_by_the_final_size_or_a_later_call() {
    let (transfers, warnings) = recorded(
        r#"1 open("~/old", O_WRONLY|O_APPEND) = 3<~/old>
           1 write(3<~/old>, ""..., 4) = 4
           1 rename("~/old", "~/log") = 0
           1 pwrite64(3<~/log>, ""..., 6, 0) = 6
           1 open("~/old", O_WRONLY|O_CREAT|O_APPEND, 0666) = 4<~/old>
           1 write(4<~/old>, ""..., 5) = 5
           1 fstat(4<~/old>, {st_mode=S_IFREG|0644, st_size=25, ...}) = 0
           1 unlink("~/old") = 0"#,
    );
    assert_eq!(transfers, ["old write 100 4", "old write 104 6", "old#2 write 20 5"]);
    assert!(warnings.is_empty());
}

#[test]
fn an_offset_that_cannot_be_known_is_owned_up_to() {
    for log in [
        r#"1 open("~/log", O_WRONLY|O_APPEND) = 3<~/log>
           1 write(3<~/log>, ""..., 4) = 4
           1 ftruncate(3<~/log>, 110) = 0"#,
        r#"1 open("~/log", O_WRONLY|O_TRUNC|O_APPEND) = 3<~/log>
           1 write(3<~/log>, ""..., 4) = 4"#,
        r#"1 write(7<~/log>, ""..., 4) = 4"#,
    ] {
        let (transfers, warnings) = recorded(log);
        assert_eq!(transfers, ["log write 0 4"]);
        assert!(warnings[0].contains("/log are guesses"), "{log}");
    }
}

#[test]
fn calls_that_fail_or_never_return_change_nothing() {
    let (transfers, warnings) = recorded(
        r#"1 open("~/a", O_RDONLY) = 3<~/a>
           1 fork() = 2
           1 close(-1 <unfinished ...>
           2 read(3<~/a>,  <unfinished ...>
           1 <... close resumed>) = -1 EBADF (Bad file descriptor)
           2 <... read resumed> <unfinished ...>) = ?
           2 +++ killed by SIGKILL +++
           1 read(3<~/a>, 0x7ffc, 4) = ? ERESTARTSYS (To be restarted if SA_RESTART is set)
           1 read(3<~/a>, ""..., 4) = 4
           1 read(3<~/a>,  <detached ...>"#,
    );
    assert_eq!((transfers, warnings), (vec!["a read 0 4".to_owned()], vec![]));
}

#[test]
fn lines_that_are_not_understood_are_counted_and_the_rest_is_kept() {
    let (transfers, warnings) = recorded(
        r#"1 open("~/a", O_RDONLY) = 3<~/a>
           1 something new
           strace: a message
           1 pread64(3<~/a>) = 9
           1 <... read resumed>""..., 9) = 9
           1 read(3<~/a>, ""..., 4) = 4"#,
    );
    assert_eq!((transfers, warnings.len()), (vec!["a read 0 4".to_owned()], 1));
    assert!(warnings[0].starts_with("4 of strace's lines"), "{warnings:?}");
    assert!(warnings[0].contains("something new"), "{warnings:?}");
}

#[test]
fn a_range_of_descriptors_is_closed_as_its_flags_say() {
    // The last descriptor has come over a socket, with the number of one that was closed.
    let (transfers, warnings) = recorded(
        r#"1 open("~/a", O_RDONLY) = 3<~/a>
           1 dup(3<~/a>) = 4<~/a>
           1 clone(child_stack=NULL, flags=CLONE_FILES) = 2
           2 close_range(3, 4, CLOSE_RANGE_UNSHARE) = 0
           1 close_range(3, 4, CLOSE_RANGE_CLOEXEC) = 0
           1 close_range(3, 4, 0) = -1 ENOSYS (Function not implemented)
           1 read(4<~/a>, ""..., 1) = 1
           1 close_range(4, 4294967295, 0) = 0
           1 read(3<~/a>, ""..., 2) = 2
           2 pread64(3<~/b>, ""..., 3, 30) = 3
           1 pread64(4<~/c>, ""..., 4, 40) = 4"#,
    );
    assert_eq!(transfers, ["a read 0 1", "a read 1 2", "b read 30 3", "c read 40 4"]);
    assert!(warnings.is_empty());
}

#[test]
fn calls_with_hidden_paths_are_counted_and_make_later_offsets_guesses() {
    let (transfers, warnings) = recorded(
        r#"1 open("~/a", O_RDONLY) = 3<~/a>
           1 read(3<~/a>, ""..., 1) = 1
           1 read(3, 0x7ffc, 2) = 2
           1 openat(AT_FDCWD, 0x561f, O_RDWR) = 4
           1 sendfile(4, 3, 0x7ffc, 1) = 1
           1 rename(0x561f, 0x562f) = 0
           1 read(3<~/a>, ""..., 4) = 4"#,
    );
    assert_eq!(transfers, ["a read 0 1", "a read 0 4"]);
    assert!(warnings[0].starts_with("the paths in 3 of the program's calls"), "{warnings:?}");
    assert!(warnings[1].contains("/a are guesses") && warnings.len() == 2, "{warnings:?}");
}

#[test]
fn a_link_is_followed_however_its_file_is_named() {
    let (transfers, warnings) = recorded(&format!(
        r#"1 open("~/a", O_RDWR|O_CREAT|O_EXCL) = 3<~/a>
           1 link("~/a", "~/b") = 0
           1 linkat(AT_FDCWD, "~/a", AT_FDCWD, "~/c", AT_SYMLINK_FOLLOW) = 0
           1 linkat(3<~/a>, "", AT_FDCWD, "~/d", AT_EMPTY_PATH) = 0
           1 linkat(AT_FDCWD, "{}", AT_FDCWD, "~/e", AT_SYMLINK_FOLLOW) = 0
           1 pread64(4<~/b>, ""..., 1, 0) = 1
           1 pread64(5<~/c>, ""..., 1, 0) = 1
           1 pread64(6<~/d>, ""..., 1, 0) = 1
           1 pread64(7<~/e>, ""..., 1, 0) = 1"#,
        in_hex("/proc/self/fd/3")
    ));
    assert_eq!((transfers, warnings), (vec!["a read 0 1".to_owned(); 4], vec![]));
}

#[test]
fn a_link_made_after_a_call_does_not_join_its_files() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b] = ["a", "b"].map(|name| folder.path().join(name));
    std::fs::File::create(&a).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    let mut lagging = file_table::FileTable::default();
    // Longer than the times on files can lag behind the clock.
    std::thread::sleep(std::time::Duration::from_millis(20));
    std::fs::hard_link(&a, &b).unwrap();
    assert_ne!(lagging.find(&a), lagging.find(&b));
    let mut later = file_table::FileTable::default();
    assert_eq!(later.find(&a), later.find(&b));
}
