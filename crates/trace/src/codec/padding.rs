//! Zeros after the last frame, with which `bsdtar` and tapes fill their last block.

use std::io::{self, BufRead};

use crate::input::Input;

/// The largest block that `bsdtar` writes. More zeros stand where frames are missing, as in a
/// download that was given its full length and then stopped.
const MOST_BYTES: u64 = 4 << 20;

/// Whether the file ends after the frame just read, perhaps with padding.
pub fn is_at_end(input: &mut Input) -> io::Result<bool> {
    // No frame starts with a zero.
    if input.fill_buf()?.first().is_some_and(|&byte| byte != 0) {
        return Ok(false);
    }
    let zeros = input.discard_zeros()?;
    if !input.fill_buf()?.is_empty() {
        return Err(io::Error::other("there are zeros between its frames"));
    }
    if zeros > MOST_BYTES {
        return Err(io::Error::other(format!("it ends in {zeros} zeros, too many for padding")));
    }
    Ok(true)
}
