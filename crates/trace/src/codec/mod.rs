//! Compressors, recognised by their first bytes.

mod bzip2;
mod decompress_all;
mod gzip;
mod lz4;
mod padding;
mod skippable;
mod xz;
mod zstd;

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub use decompress_all::decompress_all;

use crate::input::{Gauge, Input};
use crate::{Batching, Place, Problem};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Zstd,
    Gzip,
    Xz,
    Bzip2,
    Lz4,
}

impl Codec {
    pub const ALL: [Self; 5] = [Self::Zstd, Self::Gzip, Self::Xz, Self::Bzip2, Self::Lz4];

    pub fn name(self) -> &'static str {
        match self {
            Self::Zstd => "zstd",
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
        }
    }

    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Zstd => &["zst", "zstd"],
            Self::Gzip => &["gz"],
            Self::Xz => &["xz"],
            Self::Bzip2 => &["bz2"],
            Self::Lz4 => &["lz4"],
        }
    }

    /// The input's compressor, if any. Skippable frames at the start are passed over: only what
    /// follows tells zstd from lz4.
    pub fn recognise(input: &mut Input) -> Result<Option<Self>, Problem> {
        let skipped = skippable::pass(input).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Problem::new(
                "the zstd or lz4 stream is cut short (truncated); fetch or make the file again",
            ),
            _ => Problem::io("read it", &error),
        })?;
        Ok(match input.peek(10) {
            start if skipped && !start.is_empty() && lz4::MAGIC.starts_with(start) => {
                Some(Self::Lz4)
            }
            start if start.starts_with(lz4::MAGIC) || start.starts_with(lz4::LEGACY_MAGIC) => {
                Some(Self::Lz4)
            }
            _ if skipped => Some(Self::Zstd),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            // The fourth byte's top bits are reserved, which tells gzip from some binary records.
            [0x1f, 0x8b, 0x08] | [0x1f, 0x8b, 0x08, 0..0x20, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                let starts: [&[u8]; 2] = [b"1AY&SY", b"\x17\x72\x45\x38\x50\x90"];
                starts.iter().any(|start| start.starts_with(rest)).then_some(Self::Bzip2)
            }
            _ => None,
        })
    }

    /// Refuses a file that ends inside a magic number, which would pass for a trace of one key.
    /// Printable bytes may be just that, so they are refused only if the name agrees.
    pub fn check_not_cut_in_magic(input: &mut Input, name: &str) -> Result<(), Problem> {
        let bytes = input.peek(10);
        let is_cut = |codec: &Self| {
            let magic: &[u8] = match codec {
                Self::Zstd => b"\x28\xb5\x2f\xfd",
                Self::Gzip => b"\x1f\x8b\x08",
                Self::Xz => b"\xfd7zXZ\0",
                Self::Bzip2 => b"BZh9",
                Self::Lz4 => lz4::MAGIC,
            };
            let named = name.rsplit_once('.').is_some_and(|it| codec.extensions().contains(&it.1));
            let may_skip = matches!(codec, Self::Zstd | Self::Lz4);
            !bytes.is_empty()
                && (magic.starts_with(bytes) || (may_skip && skippable::is_cut_magic(bytes)))
                && (named || !bytes.iter().all(u8::is_ascii_graphic))
        };
        Self::ALL.into_iter().find(is_cut).map_or(Ok(()), |codec| {
            Err(codec.fault("is cut short (truncated)", bytes.len() as u64))
        })
    }

    fn fault(self, what: &str, offset: u64) -> Problem {
        Problem::new(format!("the {} stream {what}; fetch or make the file again", self.name()))
            .at(Place::Byte(offset))
    }

    /// The joined output of all the frames in `input`.
    pub fn decode(self, input: Input, batching: Batching) -> Result<Input, Problem> {
        let gauge = input.gauge().clone();
        let decoder: Box<dyn Read + Send> = match self {
            Self::Zstd => Box::new(zstd::Decoder::new(input, batching)?),
            Self::Gzip => Box::new(gzip::Decoder::new(input)),
            Self::Lz4 => Box::new(lz4::Decoder::new(input)),
            Self::Xz => Box::new(xz::Decoder::new(input, batching)),
            Self::Bzip2 => Box::new(bzip2::Decoder::new(input, batching)),
        };
        Ok(Input::layer(Box::new(Explained { codec: self, decoder, gauge: gauge.clone() }), gauge))
    }

    /// Compresses the bytes into one whole frame. Frames written end to end are a valid file.
    pub fn encode(self, bytes: &[u8], level: Option<i32>) -> io::Result<Vec<u8>> {
        let one_to_nine = level.unwrap_or(6).clamp(1, 9) as u32;
        match self {
            Self::Zstd => {
                let mut encoder = ::zstd::bulk::Compressor::new(level.unwrap_or(3))?;
                encoder.include_checksum(true)?;
                encoder.compress(bytes)
            }
            Self::Gzip => {
                let level = flate2::Compression::new(one_to_nine);
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), level);
                encoder.write_all(bytes)?;
                encoder.finish()
            }
            Self::Lz4 => lz4::encode(bytes),
            Self::Xz => liblzma::encode_all(bytes, one_to_nine.min(3)),
            Self::Bzip2 => {
                let level = ::bzip2::Compression::new(one_to_nine);
                let mut encoder = ::bzip2::write::BzEncoder::new(Vec::new(), level);
                encoder.write_all(bytes)?;
                encoder.finish()
            }
        }
    }
}

/// Puts a decompressor's errors into words, with the place in the file.
struct Explained {
    codec: Codec,
    decoder: Box<dyn Read + Send>,
    gauge: Arc<Gauge>,
}

impl Read for Explained {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(into).map_err(|error| {
            if error.get_ref().is_some_and(|inner| inner.is::<Problem>()) {
                return error;
            }
            let fault = match error.kind() {
                io::ErrorKind::UnexpectedEof => "is cut short (truncated)".to_owned(),
                _ => format!("is damaged ({error})"),
            };
            self.codec.fault(&fault, self.gauge.consumed.load(Relaxed)).into()
        })
    }
}

/// One decompressor's share of [`Gauge::held`].
#[derive(Default)]
struct Held(u64);

impl Held {
    fn raise_to(&mut self, bytes: u64, gauge: &Gauge) {
        if bytes > self.0 {
            gauge.held.fetch_add(bytes - self.0, Relaxed);
            self.0 = bytes;
        }
    }
}

fn window_too_large(codec: Codec) -> io::Error {
    Problem::new(format!(
        "the {} stream needs a window above the limit of 2 GiB; compress it again with a smaller one",
        codec.name()
    ))
    .into()
}

/// The error for a zstd or lz4 frame that needs a dictionary. A frame need not say that it has a
/// dictionary, and then the lack of one looks like damage near its start.
fn needs_dictionary(codec: Codec, is_certain: bool) -> io::Error {
    let name = codec.name();
    let (doubt, proviso) =
        if is_certain { ("", "") } else { (" or is damaged", "if it was made with one, ") };
    Problem::new(format!(
        "the {name} stream needs a dictionary{doubt}; {proviso}unpack it with `{name} -d -D DICTIONARY`"
    ))
    .into()
}
