//! The file around the packets: a header, frames, and an empty frame at the end.
//!
//! Each frame's checksum is seeded with the one before, so that none can be lost or moved.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::input::Input;
use crate::{Place, Problem};

pub(super) const MAGIC: [u8; 8] = *b"\x89RMM\n\r\x1a\n";
const VERSION: u32 = 1;
const HEADER: usize = 20;
const FRAME_HEADER: usize = 16;
/// The most bytes of packets in a frame.
const LARGEST: usize = 8 << 20;

fn checksum(previous: u64, stored: &[u8], length: usize) -> u64 {
    xxh3_64_with_seed(stored, previous ^ length as u64)
}

/// Turns packets into the bytes of a file.
pub struct Framer {
    checksum: u64,
    compressor: Option<zstd::bulk::Compressor<'static>>,
}

impl Framer {
    /// The framer and the file's header. Only the first `limit` accesses belong to the recording.
    pub fn start(limit: u64, compress: bool) -> (Self, Vec<u8>) {
        let header = [&MAGIC[..], &VERSION.to_le_bytes(), &limit.to_le_bytes()].concat();
        let compressor = compress.then(|| zstd::bulk::Compressor::new(1).ok()).flatten();
        (Self { checksum: xxh3_64(&header), compressor }, header)
    }

    /// A frame of whole packets, up to 8 MiB of them. With none, it ends the file.
    pub fn frame(&mut self, packets: &[u8]) -> Vec<u8> {
        let compressed = self.compressor.as_mut().and_then(|it| it.compress(packets).ok());
        let stored = compressed.as_deref().filter(|it| it.len() < packets.len()).unwrap_or(packets);
        self.checksum = checksum(self.checksum, stored, packets.len());
        let lengths = [stored.len(), packets.len()].map(|it| (it as u32).to_le_bytes());
        [lengths.as_flattened(), &self.checksum.to_le_bytes(), stored].concat()
    }
}

/// The frames of a file that is being read.
pub(super) struct Frames {
    pub input: Input,
    pub limit: u64,
    /// Where the latest frame starts.
    pub offset: u64,
    checksum: u64,
}

pub(super) fn damaged(what: &str) -> Problem {
    Problem::new(format!("the recording is damaged: {what}"))
}

fn peek(input: &mut Input, len: usize) -> Result<&[u8], Problem> {
    if input.peek(len).len() < len {
        input.failure()?;
        let cut = Problem::new("the recording is cut short (truncated)");
        return Err(cut.at(Place::Byte(input.offset())));
    }
    Ok(input.peek(len))
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Frames {
    pub fn open(mut input: Input) -> Result<Self, Problem> {
        let header = peek(&mut input, HEADER)?;
        let (version, limit, checksum) =
            (number(&header[8..12]), number(&header[12..]), xxh3_64(header));
        if !header.starts_with(&MAGIC) {
            return Err(Problem::new("this is not a recording (.mmr), or its start is damaged"));
        }
        if version != u64::from(VERSION) {
            return Err(Problem::new(format!(
                "the recording is of version {version}, and this missmark reads version {VERSION}; \
                 it is damaged, or needs a newer missmark"
            )));
        }
        input.skip(HEADER);
        Ok(Self { input, limit, offset: 0, checksum })
    }

    /// Puts the next frame's packets into `packets`, which is left empty at the end of the file.
    pub fn next(&mut self, packets: &mut Vec<u8>) -> Result<(), Problem> {
        self.offset = self.input.offset();
        let damaged = |what| damaged(what).at(Place::Byte(self.offset));
        let header = peek(&mut self.input, FRAME_HEADER)?;
        let [stored, length] = [0, 4].map(|at| number(&header[at..at + 4]) as usize);
        let promised = number(&header[8..]);
        if stored > length || length > LARGEST {
            return Err(damaged("a frame has an impossible length"));
        }
        let bytes = &peek(&mut self.input, FRAME_HEADER + stored)?[FRAME_HEADER..];
        self.checksum = checksum(self.checksum, bytes, length);
        if self.checksum != promised && !cfg!(fuzzing) {
            return Err(damaged("a frame's checksum does not match"));
        }
        packets.clear();
        packets.reserve(length);
        if stored == length {
            packets.extend_from_slice(bytes);
        } else {
            let unpacked = zstd::bulk::Decompressor::new()
                .and_then(|mut it| it.decompress_to_buffer(bytes, packets));
            if unpacked.ok() != Some(length) {
                return Err(damaged("a frame cannot be decompressed"));
            }
        }
        std::io::BufRead::consume(&mut self.input, FRAME_HEADER + stored);
        if length == 0 && !self.input.peek(1).is_empty() {
            return Err(damaged("more bytes follow its end"));
        }
        self.input.failure()
    }
}
