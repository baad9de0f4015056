use std::hint::black_box;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::sync::atomic::Ordering::SeqCst;

use libc::{SIGBUS, c_int, c_void, siginfo_t};

use super::*;

const LEN: usize = 1 << 18;
const SCENARIO: &str = "MISSMARK_TEST_SIGBUS";

static CALLS: AtomicUsize = AtomicUsize::new(0);

fn file_of_ones() -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&[1; LEN]).unwrap();
    // A write in the same tick of the clock would leave the time as it is.
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    file
}

extern "C" fn plain_handler(_: c_int) {
    CALLS.fetch_add(1, SeqCst);
}

extern "C" fn info_handler(_: c_int, info: *mut siginfo_t, _: *mut c_void) {
    // SAFETY: an `SA_SIGINFO` handler is given a valid `siginfo_t`.
    CALLS.fetch_add(usize::from(unsafe { (*info).si_signo } == SIGBUS), SeqCst);
}

/// Sets the `earlier` action, maps a file, and meets two foreign signals of this `kind`. After each
/// it prints the calls of the earlier handler, once a fault in a mapping has been survived.
fn meet_foreign_signals(earlier: &str, kind: &str) {
    let action = match earlier {
        "default" => Some((libc::SIG_DFL, 0)),
        "ignore" => Some((libc::SIG_IGN, 0)),
        "plain" => Some((plain_handler as *const () as usize, 0)),
        "one-shot" => Some((plain_handler as *const () as usize, libc::SA_RESETHAND)),
        "info" => Some((info_handler as *const () as usize, libc::SA_SIGINFO)),
        _ => None,
    };
    // SAFETY: zeros are a valid `sigaction` and `rlimit`, and each handler suits its flags.
    unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &std::mem::zeroed());
        if let Some((handler, flags)) = action {
            let action =
                libc::sigaction { sa_sigaction: handler, sa_flags: flags, ..std::mem::zeroed() };
            libc::sigaction(SIGBUS, &action, std::ptr::null_mut());
        }
    }
    for _ in 0..2 {
        let file = file_of_ones();
        // SAFETY: the file is this test's own, and the fault is what it is after.
        let (own, foreign) = (Mapping::new(&file).unwrap(), unsafe { Mmap::map(&file).unwrap() });
        file.set_len(0).unwrap();
        if kind == "fault" {
            black_box(foreign[0]);
        } else {
            // SAFETY: the call has no preconditions.
            unsafe { libc::raise(SIGBUS) };
        }
        assert_eq!(black_box(own[LEN - 1]), 0);
        assert!(own.watch.has_faulted());
        println!("<{}>", CALLS.load(SeqCst));
    }
}

#[test]
fn a_foreign_bus_error_does_what_it_would_have_done_and_leaves_the_handler() {
    // A handler belongs to the whole process, so each scenario runs in one of its own.
    if let Ok(scenario) = std::env::var(SCENARIO) {
        let (earlier, kind) = scenario.split_once(' ').unwrap();
        return meet_foreign_signals(earlier, kind);
    }
    for (scenario, calls, dies) in [
        ("info sent", "12", false),
        ("plain sent", "12", false),
        ("ignore sent", "00", false),
        ("default sent", "", true),
        ("one-shot sent", "1", true),
        // Rust's handler lets one signal pass, and installs the default action.
        ("rust sent", "0", true),
        ("ignore fault", "", true),
        ("default fault", "", true),
        ("one-shot fault", "", true),
        ("rust fault", "", true),
    ] {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["a_foreign_bus_error", "--nocapture"]).env(SCENARIO, scenario);
        let output = test.output().unwrap();
        let stdout = String::from_utf8(output.stdout).unwrap();
        let found: String = stdout.split('<').skip(1).map(|rest| &rest[..1]).collect();
        assert_eq!(
            (&*found, output.status.signal()),
            (calls, dies.then_some(SIGBUS)),
            "{scenario}"
        );
    }
}

#[test]
fn a_file_that_is_overwritten_fails_the_check_even_if_it_grows() {
    for (offset, len) in [(LEN / 2, 1), (0, 2 * LEN), (LEN - 1, 2)] {
        let file = file_of_ones();
        let mapping = Mapping::new(&file).unwrap();
        mapping.check().unwrap();
        file.write_all_at(&vec![2; len], offset as u64).unwrap();
        assert!(mapping.check().unwrap_err().cause.contains("overwritten"), "{offset}");
    }
}

#[test]
fn a_file_that_is_being_appended_to_passes_the_check() {
    let file = file_of_ones();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| (0..100_000).try_for_each(|_| (&file).write_all(b"key\n")));
        while !writer.is_finished() {
            let mapping = Mapping::new(&file).unwrap();
            (0..20).for_each(|_| mapping.check().unwrap());
        }
    });
    assert_eq!(Mapping::new(&file).unwrap().len(), LEN + 400_000);
}
