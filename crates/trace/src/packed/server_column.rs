//! The facts of a recorded server, as JSON in the first chunk. They are known in full only at the end,
//! so they are padded to one length, and the chunk is written again.

use missmark_server::Facts;

use super::chunk::{Builder, Stored};
use super::layout::{ChunkHeader, damaged, encoding, kind};
use crate::Problem;

const BYTES: usize = 2048;

/// The first chunk, with the facts after its other columns.
pub fn chunk_with(
    facts: &Facts,
    (mut builder, header): (Builder, ChunkHeader),
) -> Result<Vec<u8>, Problem> {
    let text = serde_json::to_vec(facts).ok().filter(|it| it.len() <= BYTES);
    let mut text =
        text.ok_or_else(|| Problem::new("the server's settings are too long to store"))?;
    text.resize(BYTES, b' ');
    builder.add_as(kind::SERVER, encoding::RAW, &text)?;
    Ok(builder.finish(header))
}

pub fn read(first: &Stored) -> Result<Facts, Problem> {
    let mut text = Vec::<u8>::new();
    first.column(kind::SERVER, None, &mut text)?;
    let facts = serde_json::from_slice::<Facts>(&text).ok().filter(|it| it.server().is_some());
    facts.ok_or_else(|| damaged("its server is not understood"))
}
