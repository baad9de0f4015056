//! A decompressor by itself, for benchmarks.

use std::io::Cursor;
use std::sync::Arc;

use super::Codec;
use crate::input::Input;
use crate::{Batching, Problem, limits};

/// Streams a compressed file through its decompressor, and counts the bytes that come out.
pub fn decompress_all(file: Arc<[u8]>) -> Result<u64, Problem> {
    let mut input = Input::of_reader(Cursor::new(file), None);
    let codec =
        Codec::recognise(&mut input)?.ok_or_else(|| Problem::new("it is not compressed"))?;
    let mut output = codec.decode(input, Batching::default())?;
    while let len @ 1.. = output.peek(limits::LINE_BYTES).len() {
        output.skip(len);
    }
    output.failure().map(|()| output.offset())
}
