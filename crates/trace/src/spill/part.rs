//! The keys that share some bits of their hash, which are few enough to be interned in memory.

use missmark_message::{Reason, advise};

use super::streams::{Disk, Stream};
use crate::intern::MISSING;
use crate::{Interner, KeyList, Problem, TraceError};

/// The keys of the requests, or of the invalidations, in the trace's order, and then an id for
/// each.
#[derive(Default)]
pub struct Mentions {
    pub keys: Stream,
    pub ids: Stream,
}

#[derive(Default)]
pub struct Part {
    pub requests: Mentions,
    /// The keys of invalidations, which are only looked up.
    pub invalidations: Mentions,
    /// For each of the part's own ids, the trace's.
    pub trace_ids: Stream,
    /// How many of the part's ids have one of the trace's so far.
    pub numbered: u32,
}

impl Part {
    /// Gives each mention an id that counts from 0 within the part.
    pub fn intern(&mut self, disk: &Disk, allowance: u64) -> Result<(), TraceError> {
        let (mut interner, mut keys, mut ids) =
            (Interner::default(), KeyList::default(), Vec::new());
        let fault = |problem: Problem| problem.of("the trace");
        for (mentions, adds) in [(&mut self.requests, true), (&mut self.invalidations, false)] {
            while mentions.keys.has_more(disk)? {
                keys.clear();
                ids.clear();
                while keys.memory() < 1 << 16 && mentions.keys.has_more(disk)? {
                    keys.push(mentions.keys.read_key(disk)?);
                }
                if interner.memory(keys.keys().len(), keys.text.len()) > allowance {
                    let cause = advise!(
                        "even a 256th of its keys does not fit the memory budget; raise {MEMORY}"
                    );
                    return Err(fault(Problem::new(cause).because(Reason::Memory)));
                }
                match adds {
                    true => interner.intern(keys.keys(), &mut ids).map_err(fault)?,
                    false => interner.find_all(keys.keys(), &mut ids),
                }
                ids.iter().try_for_each(|&id| mentions.ids.write_id(id, disk))?;
            }
            mentions.keys.rewind();
            mentions.ids.seal(disk)?;
        }
        Ok(())
    }

    /// Replaces the ids within the part by the trace's.
    pub fn translate(&mut self, disk: &Disk) -> Result<(), TraceError> {
        self.trace_ids.seal(disk)?;
        let trace_ids = (0..self.numbered).map(|_| self.trace_ids.read_id(disk));
        let trace_ids = trace_ids.collect::<Result<Vec<_>, _>>()?;
        self.trace_ids = Stream::default();
        for mentions in [&mut self.requests, &mut self.invalidations] {
            let mut own = std::mem::take(&mut mentions.ids);
            own.rewind();
            while own.has_more(disk)? {
                let id = trace_ids.get(own.read_id(disk)? as usize).copied().unwrap_or(MISSING);
                mentions.ids.write_id(id, disk)?;
            }
            mentions.ids.seal(disk)?;
        }
        Ok(())
    }
}
