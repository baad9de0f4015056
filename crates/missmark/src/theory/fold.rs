//! A task made of closures, for the one-off measurements of the theory.

use missmark_replay::{PlacedChunk, Task};

use crate::Error;

type Feed<'a, S> = dyn FnMut(&mut S, PlacedChunk<'_>) -> Result<(), Error> + Send + 'a;
type Memory<'a, S> = dyn Fn(Option<&S>, u64) -> u64 + Send + 'a;

/// A task that folds the requests into a state, and keeps only what `finish` makes of that.
pub struct Fold<'a, S, R> {
    what: &'static str,
    memory: Box<Memory<'a, S>>,
    start: Box<dyn Fn() -> S + Send + 'a>,
    feed: Box<Feed<'a, S>>,
    finish: fn(S) -> R,
    state: Option<S>,
    result: Option<R>,
}

impl<'a, S, R> Fold<'a, S, R> {
    pub fn new(
        what: &'static str,
        memory: impl Fn(Option<&S>, u64) -> u64 + Send + 'a,
        start: impl Fn() -> S + Send + 'a,
        feed: impl FnMut(&mut S, PlacedChunk<'_>) -> Result<(), Error> + Send + 'a,
        finish: fn(S) -> R,
    ) -> Self {
        Self {
            what,
            memory: Box::new(memory),
            start: Box::new(start),
            feed: Box::new(feed),
            finish,
            state: None,
            result: None,
        }
    }

    pub fn into_result(self) -> R {
        self.result.expect("a replay of a trace, which is never empty, finishes every task")
    }
}

impl<S: Send, R: Send> Task for Fold<'_, S, R> {
    fn describe(&self) -> String {
        self.what.to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        (self.memory)(self.state.as_ref(), objects)
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        (self.feed)(self.state.get_or_insert_with(&self.start), placed)
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.result = self.state.take().map(self.finish);
        Ok(())
    }

    fn abandon(&mut self) {
        self.state = None;
    }
}

pub fn tasks<T: Task>(tasks: &mut [T]) -> impl Iterator<Item = &mut dyn Task> {
    tasks.iter_mut().map(|task| task as _)
}
