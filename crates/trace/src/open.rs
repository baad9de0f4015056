//! From a name to the bytes of the trace itself, and what they are.

use std::fs::File;
use std::io::{self, Cursor};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use missmark_message::advise;

use crate::codec::Codec;
use crate::container::utf16::Utf16;
use crate::container::{Archives, base_name, foreign, recognise_archive, shown};
use crate::format::columnar::Table;
use crate::format::{self, Format, Sample, parquet};
use crate::input::Input;
use crate::{Batching, InMemory, Problem, ReadOptions, limits};

/// Bytes that can be read once. The first to open them takes them.
pub type Stream = Arc<Mutex<Option<Box<dyn io::Read + Send>>>>;

/// Where a trace, or a part of one, comes from.
#[derive(Clone)]
pub enum Location {
    /// A file or a named pipe.
    File(PathBuf),
    /// Standard input.
    Stdin,
    /// Bytes that are still being made, with a name.
    Stream(String, Stream),
    /// A file's bytes, with a name.
    Memory(String, Arc<[u8]>),
    /// Arrays or a generator, with a name.
    Indexed(String, Arc<dyn InMemory>),
    /// Columns in memory, with a name.
    Table(String, Arc<dyn Table>),
}

impl Location {
    /// The location that a command-line argument names: `-` is standard input.
    pub fn of_argument(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        if path.as_os_str() == "-" { Self::Stdin } else { Self::File(path) }
    }

    /// The location's name, as the user gave it.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.to_string_lossy().into_owned(),
            Self::Stdin => "-".to_owned(),
            Self::Stream(name, _)
            | Self::Memory(name, _)
            | Self::Indexed(name, _)
            | Self::Table(name, _) => name.clone(),
        }
    }

    /// Whether the location can be read a second time.
    pub fn is_repeatable(&self) -> bool {
        match self {
            Self::File(path) => path.is_file(),
            Self::Stdin | Self::Stream(..) => false,
            Self::Memory(..) | Self::Indexed(..) | Self::Table(..) => true,
        }
    }

    /// Fails if there is no such file, without opening it.
    pub fn check(&self) -> Result<(), Problem> {
        let Self::File(path) = self else { return Ok(()) };
        if path.metadata().map_err(|error| Problem::io("open it", &error))?.is_dir() {
            return Err(Problem::new("this is a directory; name the trace files in it"));
        }
        Ok(())
    }
}

/// A trace's own bytes, with every container taken off.
pub struct Opened {
    pub input: Input,
    pub format: &'static Format,
    /// The containers, outermost first.
    pub layers: Vec<String>,
    /// The file's name in lower case, which may hint at its format.
    pub hint: String,
}

/// Opens a location and takes its containers off. Any archive that is entered joins `archives`,
/// which must be asked before a result is believed.
pub fn open(
    location: &Location,
    options: &ReadOptions,
    batching: Batching,
    archives: &Archives,
) -> Result<Opened, Problem> {
    location.check()?;
    let input = match location {
        Location::File(path) => {
            let length = options.lengths.iter().find(|(known, _)| known == path).map(|it| it.1);
            Input::of_file(
                File::open(path).map_err(|error| Problem::io("open it", &error))?,
                length,
            )
        }
        Location::Memory(_, bytes) => {
            Input::of_reader(Cursor::new(bytes.clone()), Some(bytes.len() as u64))
        }
        Location::Stdin => Input::of_reader(io::stdin(), None),
        Location::Stream(_, stream) => {
            let stream = stream.lock().ok().and_then(|mut it| it.take());
            Input::of_reader(stream.ok_or_else(|| Problem::new("it cannot be read twice"))?, None)
        }
        Location::Indexed(..) | Location::Table(..) => {
            return Err(Problem::new("this work takes a file, and not requests in memory"));
        }
    };
    let gauge = input.gauge().clone();
    let opened = unwrap(input, &location.name(), options, batching, archives);
    gauge.check()?;
    opened
}

fn unwrap(
    input: Input,
    name: &str,
    options: &ReadOptions,
    batching: Batching,
    archives: &Archives,
) -> Result<Opened, Problem> {
    let named = options.format.as_deref().map(format::find).transpose()?;
    let (mut input, hint, mut layers) =
        take_off_containers(input, name, options, batching, archives)?;
    let may_be_text = named.is_none_or(Format::is_text) && !parquet::starts(input.peek(8));
    if may_be_text && let Some(encoding) = Utf16::recognise(&mut input, named.is_some())? {
        input = encoding.decode(input);
        layers.push(encoding.name().to_owned());
    }
    if may_be_text
        && input.peek(3) == b"\xef\xbb\xbf"
        && Sample::take(&mut input, &hint, options)?.is_text
    {
        input.skip(3);
    }
    foreign::refuse_stand_in(&mut input)?;
    let format = match named {
        Some(format) => format,
        None => format::choose(&Sample::take(&mut input, &hint, options)?)?,
    };
    Ok(Opened { input, format, layers, hint })
}

/// The innermost bytes, their file's name as a hint, and what was around them.
fn take_off_containers(
    mut input: Input,
    name: &str,
    options: &ReadOptions,
    batching: Batching,
    archives: &Archives,
) -> Result<(Input, String, Vec<String>), Problem> {
    let (mut hint, mut layers) = (hint_of(name.as_bytes()), Vec::new());
    let (mut member, mut in_archive) = (options.member.as_deref(), false);
    loop {
        let codec = Codec::recognise(&mut input)?;
        foreign::refuse(&mut input, &hint)?;
        let archive = recognise_archive(&mut input, &hint);
        if codec.is_none() && archive.is_none() {
            break;
        }
        if layers.len() == limits::LAYERS {
            return Err(Problem::new(format!(
                "the trace is inside more than {} nested containers, which is the limit",
                limits::LAYERS
            )));
        }
        if let Some(codec) = codec {
            input = codec.decode(input, batching)?;
            layers.push(codec.name().to_owned());
        } else if let Some(walk) = archive {
            let (gauge, walk) = (input.gauge().clone(), walk(input));
            let kind = walk.kind();
            let (content, path) = archives.enter(name, walk, member.take(), in_archive)?;
            (input, hint, in_archive) = (Input::layer(content, gauge), hint_of(&path), true);
            layers.push(format!("{kind} ({})", shown(&path)));
        }
    }
    input.failure()?;
    Codec::check_not_cut_in_magic(&mut input, &hint)?;
    if member.is_some() {
        return Err(Problem::new(advise!(
            "{MEMBER} chooses a file in a tar or zip archive, and this is not one"
        )));
    }
    Ok((input, hint, layers))
}

fn hint_of(path: &[u8]) -> String {
    String::from_utf8_lossy(base_name(path)).to_ascii_lowercase()
}
