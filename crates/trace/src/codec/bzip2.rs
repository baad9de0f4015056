//! bzip2, several blocks at once.
//!
//! Blocks are independent, but start at any bit and do not state their lengths. Each opens with a
//! 48-bit mark, so they are found by looking for the marks, and each is handed to the library as a
//! stream of its own:
//!
//! ```text
//! file     BZh9 │ block mark, CRC, data │ block mark, CRC, data │ end mark, CRC of the CRCs
//! handed   BZh9 │ block mark, CRC, data │ end mark, that CRC
//! ```
//!
//! Data can look like a mark by chance. The block before it then fails, and is tried again up to
//! the mark after.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};

use bzip2::bufread::BzDecoder;
use rayon::prelude::*;

use super::{Held, padding};
use crate::Batching;
use crate::input::Input;

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: usize = 48;
/// The bits of a mark and of the CRC after it.
const HEAD_BITS: usize = MARK_BITS + 32;
/// No block is stored in more bytes than this.
const LONGEST_BLOCK: usize = 3 << 20;
/// Runs can make a block fifty times larger. Output past this many bytes is decoded as it is read.
const MOST_AHEAD: u64 = 2 << 20;
/// What one worker holds: a block, its output, and the library's tables.
const WORKER_BYTES: usize = 7 << 20;

/// Whether a byte can be the second of a mark, at any shift.
static SECOND_BYTES: [bool; 256] = {
    let (mut table, mut shift) = ([false; 256], 0);
    while shift < 8 {
        table[(BLOCK_MARK >> (32 + shift)) as u8 as usize] = true;
        table[(END_MARK >> (32 + shift)) as u8 as usize] = true;
        shift += 1;
    }
    table
};

/// Up to 56 bits from a position in bits, highest first.
fn bits(bytes: &[u8], at: usize, count: usize) -> Option<u64> {
    let held = bytes.get(at / 8..(at + count).div_ceil(8))?;
    let word = held.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    Some(word >> (8 * held.len() - at % 8 - count) & ((1 << count) - 1))
}

/// The positions of the marks from `from` on.
fn marks(bytes: &[u8], from: usize) -> impl Iterator<Item = usize> {
    let starts = (from / 8..bytes.len().saturating_sub(1))
        .filter(|&at| SECOND_BYTES[usize::from(bytes[at + 1])]);
    let is_mark = move |&at: &usize| {
        at >= from && matches!(bits(bytes, at, MARK_BITS), Some(BLOCK_MARK | END_MARK))
    };
    starts.flat_map(|at| 8 * at..8 * at + 8).filter(is_mark)
}

/// A place in the file.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The offset in bits from the input's next byte.
    bit: usize,
    /// The stream's block size as a digit, or `None` between streams.
    level: Option<u8>,
    /// The combined CRC of the stream's blocks so far.
    crc: u32,
}

impl Place {
    /// Passes a stream's header, a block, or a stream's end. A block may hold `chance_marks`.
    fn step(self, bytes: &[u8], chance_marks: usize) -> io::Result<Self> {
        let short = || io::Error::from(io::ErrorKind::UnexpectedEof);
        if self.level.is_none() {
            return match bytes[self.bit / 8..] {
                [b'B', b'Z', b'h', level @ b'1'..=b'9', ..] => {
                    Ok(Self { bit: self.bit + 32, level: Some(level), crc: 0 })
                }
                [] | [b'B'] | [b'B', b'Z'] | [b'B', b'Z', b'h'] => Err(short()),
                _ => Err(io::Error::other("a stream's header is missing")),
            };
        }
        let mark = bits(bytes, self.bit, MARK_BITS).ok_or_else(short)?;
        let crc = bits(bytes, self.bit + MARK_BITS, 32).ok_or_else(short)? as u32;
        match mark {
            BLOCK_MARK => {
                let bit = marks(bytes, self.bit + HEAD_BITS).nth(chance_marks).ok_or_else(short)?;
                Ok(Self { bit, crc: self.crc.rotate_left(1) ^ crc, ..self })
            }
            END_MARK if crc == self.crc => {
                Ok(Self { bit: (self.bit + HEAD_BITS).next_multiple_of(8), level: None, crc })
            }
            _ => Err(io::Error::other("a block is missing or out of place")),
        }
    }

    /// Whether a block lies between this place and the next.
    fn starts_block(self, next: Self) -> bool {
        self.level.is_some() && next.level.is_some()
    }
}

/// A decoded block: what was decoded ahead, and then the rest.
type Block = io::Chain<Cursor<Vec<u8>>, BzDecoder<Cursor<Vec<u8>>>>;

fn decode(bytes: &[u8], start: Place, end: usize) -> io::Result<Block> {
    let mut stream = vec![b'B', b'Z', b'h', start.level.unwrap_or_default()];
    let (whole, left) = ((end - start.bit) / 8, (end - start.bit) % 8);
    let shifted =
        |pair: &[u8]| (u16::from_be_bytes([pair[0], pair[1]]) >> (8 - start.bit % 8)) as u8;
    stream.extend(bytes[start.bit / 8..][..=whole].windows(2).map(shifted));
    let field = |at, count| u128::from(bits(bytes, at, count).unwrap_or_default());
    let tail = (field(end - left, left) << MARK_BITS | u128::from(END_MARK)) << 32
        | field(start.bit + MARK_BITS, 32);
    let tail_bits = left + HEAD_BITS;
    stream.extend(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8)]);
    let (mut decoder, mut ahead) =
        (BzDecoder::new(Cursor::new(stream)), Vec::with_capacity(1 << 20));
    let decoded = decoder.by_ref().take(MOST_AHEAD).read_to_end(&mut ahead);
    // The block's bytes are all there, so running out of them is damage too.
    decoded.map_err(|_| io::Error::other("a block does not decode, or fails its checksum"))?;
    Ok(Cursor::new(ahead).chain(decoder))
}

pub struct Decoder {
    input: Input,
    place: Place,
    most_lanes: usize,
    /// How many bytes are searched for blocks. It grows until a block fits.
    window: usize,
    ready: VecDeque<Block>,
    held: Held,
}

impl Decoder {
    pub fn new(input: Input, batching: Batching) -> Self {
        let most_lanes =
            (2 * rayon::current_num_threads()).min(batching.ahead_bytes / WORKER_BYTES).max(1);
        let (place, ready, held) = Default::default();
        Self { input, place, most_lanes, window: most_lanes << 19, ready, held }
    }

    /// Moves on by at least one step, and decodes the blocks on the way.
    fn advance(&mut self) -> io::Result<()> {
        let bytes = self.input.peek(self.window);
        let (mut places, mut blocks) = (vec![self.place], 0);
        while blocks < self.most_lanes {
            let last = places[places.len() - 1];
            match last.step(bytes, 0) {
                Ok(next) => {
                    blocks += usize::from(last.starts_block(next));
                    places.push(next);
                }
                Err(_) => break,
            }
        }
        let decode_step = |pair: &[Place]| {
            pair[0].starts_block(pair[1]).then(|| decode(bytes, pair[0], pair[1].bit)).transpose()
        };
        let decoded: Vec<_> = places.par_windows(2).with_max_len(1).map(decode_step).collect();
        let good = decoded.iter().take_while(|block| block.is_ok()).count();
        self.ready.extend(decoded.into_iter().take(good).flatten().flatten());
        let reached = if good > 0 { places[good] } else { self.step_with_care()? };
        self.input.discard(reached.bit as u64 / 8)?;
        self.place = Place { bit: reached.bit % 8, ..reached };
        self.held.raise_to((blocks * WORKER_BYTES) as u64, self.input.gauge());
        Ok(())
    }

    /// Retries a step that has failed: its block may be long, or hold a mark by chance.
    fn step_with_care(&mut self) -> io::Result<Place> {
        self.window = self.window.max(LONGEST_BLOCK);
        let (place, is_at_end) = (self.place, self.input.peek(self.window).len() < self.window);
        let bytes = self.input.peek(self.window);
        let attempt = |chance_marks| {
            let next = place.step(bytes, chance_marks)?;
            io::Result::Ok((
                next,
                place.starts_block(next).then(|| decode(bytes, place, next.bit)).transpose()?,
            ))
        };
        match attempt(0).or_else(|error| attempt(1).map_err(|_| error)) {
            Ok((next, block)) => {
                self.ready.extend(block);
                Ok(next)
            }
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
            Err(error) if is_at_end => {
                self.input.failure().map_err(io::Error::from).and(Err(error))
            }
            Err(_) => Err(io::Error::other("a block has no end")),
        }
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while !into.is_empty() {
            match self.ready.front_mut().map(|block| block.read(into)).transpose()? {
                Some(0) => drop(self.ready.pop_front()),
                Some(count) => return Ok(count),
                None if self.place.level.is_none() && padding::is_at_end(&mut self.input)? => break,
                None => self.advance()?,
            }
        }
        Ok(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::Codec;

    /// A block lists the bytes that it uses, a bit each, so these spell a mark inside its data.
    #[test]
    fn data_that_looks_like_a_mark_is_read_through() {
        let plain: Vec<u8> = (0..48).filter(|bit| BLOCK_MARK >> (47 - bit) & 1 != 0).collect();
        let file = Codec::Bzip2.encode(&plain, None).unwrap();
        assert_eq!(marks(&file, 0).count(), 3);
        let mut found = Vec::new();
        Decoder::new(Input::of_reader(Cursor::new(file), None), Batching::default())
            .read_to_end(&mut found)
            .unwrap();
        assert_eq!(found, plain);
    }
}
