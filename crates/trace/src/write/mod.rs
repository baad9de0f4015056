//! Writing a trace in another format.

mod compressing;
mod oracle_general;
mod output;
mod packed;
mod read_back;
mod stream;
mod text;

use std::path::{Path, PathBuf};

pub use output::{OutputFile, remove_unfinished_files};
pub use stream::Stream;

use missmark_message::advise;

use crate::codec::Codec;
use crate::{Batch, Batching, Columns, Description, Location, Problem, Scratch, Tally, TraceError};
use compressing::Compressing;
use read_back::ReadBack;

/// The formats that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    /// missmark's own `.mmt`.
    Packed,
    /// libCacheSim's oracleGeneral, with the next-use field filled in.
    OracleGeneral,
    /// CSV with a header and the columns that the trace has.
    Csv,
    /// One key a line.
    Keys,
}

impl OutputFormat {
    /// The format's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Packed => "packed",
            Self::OracleGeneral => "oracle-general",
            Self::Csv => "csv",
            Self::Keys => "keys",
        }
    }

    /// The format with this name or extension, in lower case.
    fn called(word: &str) -> Option<Self> {
        match word {
            "packed" | "mmt" => Some(Self::Packed),
            "oracle-general" | "oraclegeneral" => Some(Self::OracleGeneral),
            "csv" => Some(Self::Csv),
            "keys" | "txt" => Some(Self::Keys),
            _ => None,
        }
    }

    /// The columns that the format can hold.
    pub fn columns(self) -> Columns {
        match self {
            Self::Packed => Columns::ALL,
            Self::Csv => Columns::KEY_VALUE,
            Self::OracleGeneral => Columns { ops: false, ..Columns::REQUESTS },
            Self::Keys => Columns::KEYS,
        }
    }
}

/// The extension that names a file's format, in lower case, and the compressor named after it.
pub(crate) fn split_name(path: &Path) -> (Option<String>, Option<Codec>) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let mut extensions: Vec<_> = name.split('.').skip(1).collect();
    let is_last =
        |codec: &Codec| extensions.last().is_some_and(|it| codec.extensions().contains(it));
    let codec = Codec::ALL.into_iter().find(is_last);
    extensions.retain(|extension| *extension != "bin");
    (extensions.iter().rev().nth(codec.is_some().into()).map(|it| it.to_string()), codec)
}

/// Where a trace goes, and in what form.
#[derive(Clone, Debug)]
pub struct Target {
    path: PathBuf,
    /// The format.
    pub format: OutputFormat,
    codec: Option<Codec>,
    level: Option<i32>,
}

impl Target {
    /// Takes the compressor from the last extension, and the format from `format` or else from
    /// the extensions before that.
    pub fn new(path: &Path, format: Option<&str>, level: Option<i32>) -> Result<Self, TraceError> {
        let (extension, codec) = split_name(path);
        let format = match format {
            Some(name) => OutputFormat::called(&name.to_ascii_lowercase()).ok_or_else(|| {
                let name = crate::text::quoted(name.as_bytes());
                advise!("cannot write {name}; {OUTPUT_FORMAT} takes packed, oracle-general, csv or keys")
            }),
            None => {
                extension.and_then(|extension| OutputFormat::called(&extension)).ok_or_else(|| {
                    advise!("the name does not tell the format; end it in .mmt, .oracleGeneral, .csv or \
                     .keys (then .zst to compress it), or use {OUTPUT_FORMAT}")
                })
            }
        };
        let format = format.map_err(|cause| Problem::new(cause).of(&path.to_string_lossy()))?;
        Ok(Self { path: path.to_owned(), format, codec, level })
    }

    /// Starts the file. The batches must have those of the format's columns that `trace` has.
    pub fn create(
        &self,
        trace: &Description,
        inputs: &[Location],
        scratch: &Scratch,
    ) -> Result<Box<dyn Sink>, TraceError> {
        let file = OutputFile::create(&self.path, inputs)?;
        // A pipe has no name. Whoever reads it is taken to give it the format's.
        let name = if file.has_name() { file.name() } else { &format!("-.{}", self.format.name()) };
        let read_back = ReadBack::new(name, self.format);
        let mut out = Compressing::new(file, self.codec, self.level.filter(|&level| level > 0));
        // The magic number of a packed file leaves no doubt.
        out.read_back = Some(read_back).filter(|_| self.format != OutputFormat::Packed);
        Ok(match self.format {
            OutputFormat::Packed => {
                let level = self.level.unwrap_or(packed::DEFAULT_LEVEL);
                Box::new(packed::Packed::new(out, self.codec.is_some(), trace, level, scratch)?)
            }
            OutputFormat::OracleGeneral => {
                Box::new(oracle_general::OracleGeneral::new(out, trace, scratch))
            }
            OutputFormat::Csv => Box::new(text::Text::csv(out, trace)),
            OutputFormat::Keys => Box::new(text::Text::keys(out)),
        })
    }
}

/// A callback that is told the phase of a long job, the requests done, their share, and the bytes
/// about to be held. An error stops the job.
pub type Watch<'a> =
    &'a mut (dyn FnMut(&'static str, u64, f64, u64) -> Result<(), TraceError> + Send);

/// A trace being written.
pub trait Sink: Send {
    /// Appends requests, whose ids must be dense and whose chunks must have their new keys.
    fn write(&mut self, batch: &Batch) -> Result<(), TraceError>;

    /// The bytes held.
    fn memory(&self) -> u64;

    /// Completes the file, and returns what the user should know about it. `read` is what the
    /// trace had.
    fn finish(
        self: Box<Self>,
        read: Tally,
        batching: Batching,
        watch: Watch<'_>,
    ) -> Result<Vec<String>, TraceError>;
}
