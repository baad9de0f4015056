//! lz4 frames. The library decodes the blocks; its frame reader is not used, because it takes a
//! file cut between two blocks for a whole one.

use std::io::{self, Read, Write};
use std::ops::Range;

use lz4_flex::block::{DecompressError, decompress_into, decompress_into_with_dict};
use lz4_flex::frame::{BlockSize, FrameEncoder, FrameInfo};
use xxhash_rust::xxh32::{Xxh32, xxh32};

use super::{Codec, Held, needs_dictionary, padding, skippable};
use crate::Problem;
use crate::input::Input;

pub const MAGIC: &[u8] = b"\x04\x22\x4d\x18";
pub const LEGACY_MAGIC: &[u8] = b"\x02\x21\x4c\x18";

const VERSION_BITS: u8 = 0xc2;
const VERSION: u8 = 0x40;
const INDEPENDENT_BLOCKS: u8 = 0x20;
const BLOCK_CHECKSUMS: u8 = 0x10;
const CONTENT_SIZE: u8 = 0x08;
const CONTENT_CHECKSUM: u8 = 0x04;
const DICTIONARY: u8 = 0x01;
/// The bit that is set in the length of a block that is not compressed.
const STORED: u32 = 1 << 31;
/// How far back a linked block may refer.
const WINDOW: usize = 64 << 10;
/// No compressed byte yields more than this many.
const MOST_GROWTH: usize = 255;

pub fn encode(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let info = FrameInfo::new().block_size(BlockSize::Max256KB).content_checksum(true);
    let mut encoder = FrameEncoder::with_frame_info(info, Vec::new());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

pub struct Decoder {
    input: Input,
    frame: Option<Frame>,
    block: Vec<u8>,
    undelivered: Range<usize>,
    held: Held,
}

struct Frame {
    flags: u8,
    most_block_bytes: usize,
    promised: Option<u64>,
    produced: u64,
    checksum: Xxh32,
    /// The latest output, if blocks are linked.
    window: Vec<u8>,
}

impl Decoder {
    pub fn new(input: Input) -> Self {
        Self { input, frame: None, block: Vec::new(), undelivered: 0..0, held: Held::default() }
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.undelivered.is_empty() {
            let Some(frame) = &mut self.frame else {
                self.frame = Frame::start(&mut self.input)?;
                if self.frame.is_none() {
                    return Ok(0);
                }
                continue;
            };
            match frame.next_block(&mut self.input, &mut self.block)? {
                Some(len) => self.undelivered = 0..len,
                None => self.frame = None,
            }
            self.held.raise_to(2 * self.block.len() as u64, self.input.gauge());
        }
        let count = (&self.block[self.undelivered.clone()]).read(into)?;
        self.undelivered.start += count;
        Ok(count)
    }
}

impl Frame {
    /// Reads the next frame's header, unless the file ends here.
    fn start(input: &mut Input) -> io::Result<Option<Self>> {
        skippable::pass(input)?;
        if padding::is_at_end(input)? {
            return Ok(None);
        }
        match input.peek(MAGIC.len()) {
            LEGACY_MAGIC => {
                let cause = "this is lz4's legacy format, which has no checksum or end mark and \
                             is not read; unpack it with `lz4 -d`";
                return Err(Problem::new(cause).into());
            }
            start if MAGIC.starts_with(start) || skippable::is_cut_magic(start) => {}
            _ => return Err(io::Error::other("what follows a frame is not a frame")),
        }
        let [_, _, _, _, flags, sizes] = input.take_array()?;
        if flags & VERSION_BITS != VERSION || !matches!(sizes, 0x40 | 0x50 | 0x60 | 0x70) {
            return Err(io::Error::other("a frame's header is not valid"));
        }
        if flags & DICTIONARY != 0 {
            return Err(needs_dictionary(Codec::Lz4, true));
        }
        let promised = (flags & CONTENT_SIZE != 0).then(|| input.take_array::<8>()).transpose()?;
        let header = [&[flags, sizes], promised.as_slice().as_flattened()].concat();
        verify(input.take_array()? == [(xxh32(&header, 0) >> 8) as u8], "a frame's header")?;
        Ok(Some(Self {
            flags,
            most_block_bytes: 1 << (8 + 2 * (sizes >> 4)),
            promised: promised.map(u64::from_le_bytes),
            produced: 0,
            checksum: Xxh32::new(0),
            window: Vec::new(),
        }))
    }

    /// Decodes a block to the start of `out` and returns its length; `None` at the end mark.
    fn next_block(&mut self, input: &mut Input, out: &mut Vec<u8>) -> io::Result<Option<usize>> {
        let word = u32::from_le_bytes(input.take_array()?);
        if word == 0 {
            return self.finish(input).map(|()| None);
        }
        let len = (word & !STORED) as usize;
        if len > self.most_block_bytes {
            return Err(io::Error::other("a block is larger than its frame allows"));
        }
        let checksum_len = if self.flags & BLOCK_CHECKSUMS != 0 { 4 } else { 0 };
        let (bytes, checksum) = input.peek_exact(len + checksum_len)?.split_at(len);
        verify(checksum.is_empty() || checksum == xxh32(bytes, 0).to_le_bytes(), "a block")?;
        let room = self.most_block_bytes.min(len * MOST_GROWTH);
        out.resize(out.len().max(room), 0);
        let produced = if word & STORED != 0 {
            out[..len].copy_from_slice(bytes);
            Ok(len)
        } else if self.window.is_empty() {
            decompress_into(bytes, &mut out[..room])
        } else {
            decompress_into_with_dict(bytes, &mut out[..room], &self.window)
        };
        let produced = produced.map_err(|error| match error {
            DecompressError::OffsetOutOfBounds if self.produced < WINDOW as u64 => {
                needs_dictionary(Codec::Lz4, false)
            }
            _ => io::Error::other(error),
        })?;
        let block = &out[..produced];
        input.discard((len + checksum_len) as u64)?;
        self.remember(block);
        Ok(Some(block.len()))
    }

    fn remember(&mut self, block: &[u8]) {
        self.produced += block.len() as u64;
        if self.flags & CONTENT_CHECKSUM != 0 {
            self.checksum.update(block);
        }
        if self.flags & INDEPENDENT_BLOCKS == 0 {
            // Trimmed rarely, so that tiny blocks stay cheap.
            if self.window.len() > 4 * WINDOW {
                self.window.drain(..self.window.len() - WINDOW);
            }
            self.window.extend_from_slice(&block[block.len().saturating_sub(WINDOW)..]);
        }
    }

    fn finish(&self, input: &mut Input) -> io::Result<()> {
        if self.flags & CONTENT_CHECKSUM != 0 {
            verify(input.take_array()? == self.checksum.digest().to_le_bytes(), "a frame")?;
        }
        if self.promised.is_some_and(|promised| promised != self.produced) {
            return Err(io::Error::other("a frame's length is not the one in its header"));
        }
        // The end mark is four zeros, so only a checksum or a length tells padding from lost blocks.
        if self.flags & (CONTENT_CHECKSUM | CONTENT_SIZE) == 0 && input.peek(1) == [0] {
            return Err(io::Error::other("zeros follow a frame that has no checksum"));
        }
        Ok(())
    }
}

fn verify(matches: bool, what: &str) -> io::Result<()> {
    if matches { Ok(()) } else { Err(io::Error::other(format!("{what} fails its checksum"))) }
}
