//! Conversations whose later turns list only their new blocks, as Dynamo and AIPerf write them.

use std::sync::Arc;

use ahash::AHashMap;

use super::{Blocks, NoTime, Time};

#[derive(Clone)]
struct Session {
    /// The blocks of the session's latest prompt.
    blocks: Blocks,
    time: Time,
}

/// Each session by its id. They are shared, since every block of the file needs them all as they
/// stood at its start.
#[derive(Clone, Default)]
pub struct Sessions(AHashMap<Arc<str>, Arc<Session>>);

impl Sessions {
    /// Notes a turn that lists its whole prompt, and returns its time.
    pub fn start(&mut self, id: &str, blocks: &Blocks, time: Time) -> Time {
        let session = Session { blocks: blocks.clone(), time: time.clone() };
        self.0.insert(id.into(), Arc::new(session));
        time
    }

    /// Puts the session's blocks so far before a turn's new ones, and returns the turn's time. The
    /// session may be one of those from `earlier` in the file.
    pub fn extend(&mut self, earlier: &Self, id: &str, blocks: &mut Blocks, delay: Time) -> Time {
        let Some(session) = self.0.get(id).or_else(|| earlier.0.get(id)) else {
            return self.start(id, blocks, delay);
        };
        blocks.ids.splice(..0, session.blocks.ids.iter().copied());
        blocks.lines.splice(..0, session.blocks.lines.iter().cloned());
        let time = match (&session.time, delay) {
            (Ok(before), Ok(delay)) => Ok(before + delay),
            (Err(NoTime::Missing), delay) | (_, delay @ Err(_)) => delay,
            (Err(bad), _) => Err(bad.clone()),
        };
        self.start(id, blocks, time)
    }

    /// These sessions, with the `changed` ones in place of their earlier states.
    pub fn with(&self, changed: Self) -> Self {
        let mut all = self.clone();
        all.0.extend(changed.0);
        all
    }
}
