//! Text that is written as it comes, such as a recording.

use std::path::Path;

use super::{Compressing, OutputFile, OutputFormat, split_name};
use crate::codec::Codec;
use crate::{Problem, TraceError};

/// A file of text, behind the compressor that its name asks for.
pub struct Stream(Compressing);

impl Stream {
    /// Starts a file in the named `format`. With `compress`, a name without a compressor gets zstd.
    pub fn create(path: &Path, format: &str, compress: bool) -> Result<Self, TraceError> {
        let (named, codec) = split_name(path);
        let is_any_text = |extension: &String| extension == "txt";
        if let Some(other) =
            named.filter(|it| !is_any_text(it)).and_then(|it| OutputFormat::called(&it))
        {
            return Err(Problem::new(format!(
                "the name says {}, but a recording is in the {format} format; \
                 end it in .{format}.zst, and `missmark convert` it afterwards",
                other.name()
            ))
            .of(&path.to_string_lossy()));
        }
        let codec = codec.or(compress.then_some(Codec::Zstd));
        Ok(Self(Compressing::new(OutputFile::create(path, &[])?, codec, None)))
    }

    /// Appends text.
    pub fn write(&mut self, text: &[u8]) -> Result<(), TraceError> {
        self.0.pending.extend_from_slice(text);
        self.0.flush_if_full()
    }

    /// Puts the file under its name.
    pub fn finish(self) -> Result<(), TraceError> {
        self.0.finish()
    }
}
