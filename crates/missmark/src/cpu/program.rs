//! A program through the hierarchy while it runs, with no file between them.

use std::ffi::OsString;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use missmark_record::{Feed, Recording};
use missmark_replay::refusal;
use missmark_trace::{Location, Stream};

use super::{Hierarchy, Outcome};
use crate::{Error, Trace};

impl Hierarchy {
    /// Runs a program under Valgrind, and replays its accesses as they come. It keeps this process's
    /// input and output.
    ///
    /// ```no_run
    /// use missmark::cpu::{CodeUnit, Hierarchy};
    ///
    /// let outcome = Hierarchy::new().by(CodeUnit::Line).run_program(["sort", "words.txt"])?;
    /// println!("{} misses most", outcome.rows[1].groups[0].name);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn run_program(
        &self,
        command: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Outcome, Error> {
        self.follow(
            &Vec::from_iter(command.into_iter().map(Into::into)),
            &AtomicBool::new(false),
            &Trace::stdin(),
            true,
        )
    }

    /// Once `interrupted` is set, the program is stopped and what there is so far is counted.
    /// The accesses are read with the options of `like`. Without `keeps_output`, what the program
    /// prints goes to standard error.
    #[doc(hidden)]
    pub fn follow(
        &self,
        command: &[OsString],
        interrupted: &AtomicBool,
        like: &Trace,
        keeps_output: bool,
    ) -> Result<Outcome, Error> {
        let program =
            command.first().ok_or_else(|| refusal!(Conflict, "a recording needs a program"))?;
        let (feed, tap) = Feed::with_tap(4);
        let stream: Stream = Arc::new(Mutex::new(Some(Box::new(tap))));
        let mut trace =
            Trace::at(Location::Stream(program.to_string_lossy().into_owned(), stream.clone()));
        trace.0.options = like.0.options.clone();
        self.prepare(&trace, |job| {
            // The replay keeps to the trace's limit itself.
            let recording = Recording {
                command,
                keeps_output,
                limit: u64::MAX,
                scratch: job.budget.scratch(),
                interrupted,
            };
            std::thread::scope(|scope| {
                let recorder =
                    scope.spawn(|| feed.is_wanted().then(|| recording.memory_live(feed)));
                let outcome = job.run(&trace.0);
                // A replay that was refused has not taken the tap, and then no program is started.
                drop(stream.lock().map(|mut it| it.take()));
                let recorded =
                    recorder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                let Some(recorded) = recorded.transpose()? else { return outcome };
                match (outcome, recorded.warnings.first()) {
                    (Err(error), Some(warning)) if error.reason() == crate::Reason::Unsuited => {
                        Err(refusal!(Unsuited, "{}; {warning}", error.message()))
                    }
                    (outcome, _) => Ok(Outcome { recorded: Some(recorded), ..outcome? }),
                }
            })
        })
    }
}
