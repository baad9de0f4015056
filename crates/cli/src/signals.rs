//! Ending on a signal without leaving files behind.

use std::io::{self, IsTerminal};
use std::sync::Arc;

use missmark_trace::write::remove_unfinished_files;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// A thread of its own waits for the signal, so that the program stops at once even while it is
/// blocked on a pipe or deep in a batch.
pub fn clean_up_on_termination() {
    // Caught, a file size limit becomes an error from `write`, as a full disk is.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    // `nohup` takes the terminal away, and then a hang-up must stay ignored.
    let hang_up = io::stderr().is_terminal().then_some(SIGHUP);
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM].into_iter().chain(hang_up)) else {
        return;
    };
    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            // Dying of the signal itself tells a calling shell to stop too.
            let _ = remove_unfinished_files(|| emulate_default_handler(signal));
        }
    });
}
