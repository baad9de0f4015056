//! A pass in order over parsed blocks, for a format whose records depend on those before them.

use std::any::Any;

use crate::{Problem, Records};

/// Holds what a format must remember from block to block, and from file to file of one trace.
pub trait Resolver: Any + Send {
    /// Turns what the parser made of the next block into its final records.
    fn resolve(&mut self, records: &mut Records) -> Result<(), Problem>;

    /// About how many bytes the resolver holds.
    fn memory(&self) -> u64;
}

/// Lets the next file of a trace go on where the one before ended, if both are of one format.
pub fn hand_on(before: Option<&mut Box<dyn Resolver>>, next: Option<&mut Box<dyn Resolver>>) {
    let kind = |resolver: &dyn Resolver| (resolver as &dyn Any).type_id();
    if let (Some(before), Some(next)) = (before, next)
        && kind(&**before) == kind(&**next)
    {
        std::mem::swap(before, next);
    }
}
