//! The progress bar, on a real terminal made by util-linux's `script`.
#![cfg(target_os = "linux")]

use crate::support::Folder;

/// The trace comes slowly, so that the job lasts long enough for a bar on any machine.
const SLOW: &str = "for i in 1 2 3 4; do seq 900000; sleep 0.2; done | $MISSMARK run - -p lru -s 9";

#[test]
fn progress_shows_only_on_a_terminal_that_wants_it() {
    let folder = Folder::new();
    if folder.shell("command -v script || true").ok().is_empty() {
        return eprintln!("skipped: `script` is not installed");
    }
    let on_terminal =
        |flags| folder.shell(&format!("TERM=xterm script -qec '{SLOW} {flags}' /dev/null")).ok();
    assert!(on_terminal("").contains("requests/s"));
    let quiet = on_terminal("--quiet");
    assert!(quiet.contains("3,600,000 requests") && !quiet.contains("requests/s"), "{quiet}");
    assert_eq!(folder.shell(SLOW).stderr, "");
}
