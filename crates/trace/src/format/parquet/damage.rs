//! The `parquet` crate panics on some damaged files. Here that becomes an ordinary error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::errors::{ParquetError, Result};

use crate::Problem;
use crate::text::printable;

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Runs a call into the crate. After an error, what it worked on must not be used again.
pub fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T, String> {
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_CONTAINED.get() {
                usual(panic);
            }
        }));
    });
    IS_CONTAINED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CONTAINED.set(false);
    match outcome {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(ParquetError::General(why) | ParquetError::EOF(why))) => Err(why),
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err("its parts do not fit together".to_owned()),
    }
}

pub fn damaged(place: &str, why: &str) -> Problem {
    Problem::new(format!("this Parquet file is damaged in {place}: {}", printable(why.as_bytes())))
}
