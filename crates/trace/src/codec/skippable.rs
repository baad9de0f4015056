//! Skippable frames, which zstd and lz4 share.

use std::io;

use crate::input::Input;

/// Passes over every skippable frame at the front, and says whether there was one.
pub fn pass(input: &mut Input) -> io::Result<bool> {
    let mut found = false;
    while let [0x50..=0x5f, 0x2a, 0x4d, 0x18] = input.peek(4) {
        let [_, _, _, _, len @ ..] = input.take_array::<8>()?;
        input.discard(u32::from_le_bytes(len).into())?;
        found = true;
    }
    Ok(found)
}

/// Whether these last bytes of a file are the start of a skippable frame's magic number.
pub fn is_cut_magic(bytes: &[u8]) -> bool {
    matches!(bytes, [0x50..=0x5f] | [0x50..=0x5f, 0x2a] | [0x50..=0x5f, 0x2a, 0x4d])
}
