//! Ending on a signal without leaving files behind.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use missmark_memory::is_signal_ignored;
use missmark_trace::write::remove_unfinished_files;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// The signals that ask the program to end.
fn terminating() -> impl Iterator<Item = i32> {
    // Caught, a file size limit becomes an error from `write`, as a full disk is.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    // Under `nohup` a hang-up must stay ignored.
    [SIGINT, SIGTERM].into_iter().chain((!is_signal_ignored(SIGHUP)).then_some(SIGHUP))
}

/// For a command that ends in its own way.
pub fn flag_on_termination() -> Arc<AtomicBool> {
    let flag = Arc::<AtomicBool>::default();
    terminating().for_each(|signal| _ = signal_hook::flag::register(signal, flag.clone()));
    flag
}

/// A thread of its own waits for the signal, so that the program stops at once even while it is
/// blocked on a pipe or deep in a batch.
pub fn clean_up_on_termination() {
    let Ok(mut signals) = Signals::new(terminating()) else { return };
    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            // Dying of the signal itself tells a calling shell to stop too.
            let _ = remove_unfinished_files(|| emulate_default_handler(signal));
        }
    });
}
