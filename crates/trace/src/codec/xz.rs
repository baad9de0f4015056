//! xz, a stream at a time, with its memory limited and counted. Blocks that state their lengths, as
//! those of `xz -T` do, are decoded side by side.

use std::io::{self, BufRead, Read};

use liblzma::stream::{Action, Error, MtStreamBuilder, Status, Stream};

use super::{Codec, Held, window_too_large};
use crate::input::Input;
use crate::{Batching, Problem, limits};

/// What the decoder needs beside its dictionary.
const OVERHEAD: u64 = 1 << 20;

pub struct Decoder {
    input: Input,
    /// The stream being decoded; `None` between streams.
    stream: Option<Stream>,
    /// The bytes allowed for the dictionary. They are doubled whenever the stream asks for more,
    /// which is the only way to learn what it needs.
    dictionary: u64,
    threads: u64,
    /// The most bytes that all threads together may hold.
    most_ahead: u64,
    held: Held,
}

/// The stored and decoded bytes together of a stream's first block, if its header states both.
fn first_block_bytes(stream: &[u8]) -> Option<u64> {
    let [1..=0xff, 0xc0..=0xff, lengths @ ..] = stream.get(12..)? else { return None };
    // Each is in groups of seven bits, lowest first, and ends at a byte whose top bit is clear.
    let value =
        |bytes: &[u8]| bytes.iter().rfold(0_u64, |high, byte| high << 7 | u64::from(byte & 0x7f));
    Some(
        lengths
            .split_inclusive(|&byte| byte < 0x80)
            .take(2)
            .map(value)
            .fold(0, u64::saturating_add),
    )
}

impl Decoder {
    pub fn new(input: Input, batching: Batching) -> Self {
        let (threads, most_ahead) =
            (rayon::current_num_threads() as u64, 4 * batching.ahead_bytes as u64);
        Self {
            input,
            stream: None,
            dictionary: 1 << 20,
            threads,
            most_ahead,
            held: Held::default(),
        }
    }

    fn start(&mut self) -> Result<Stream, Error> {
        // A thread holds a block and a dictionary, which is seldom larger, and one more block waits.
        let worker =
            first_block_bytes(self.input.peek(32)).map_or(u64::MAX, |it| it.saturating_mul(2));
        let worker = worker.saturating_add(8 * OVERHEAD);
        let threads = self.threads.min(self.most_ahead / worker);
        if threads < 2 {
            return Stream::new_stream_decoder(self.dictionary + OVERHEAD, 0);
        }
        let ahead = self.most_ahead.min((threads + 1) * worker);
        self.dictionary = self.dictionary.max(ahead);
        self.held.raise_to(ahead, self.input.gauge());
        let mut builder = MtStreamBuilder::new();
        builder
            .threads(threads as u32)
            .memlimit_threading(ahead)
            .memlimit_stop(self.dictionary + OVERHEAD)
            .decoder()
    }
}

fn explain(error: Error) -> io::Error {
    match error {
        Error::MemLimit => window_too_large(Codec::Xz),
        Error::Mem => {
            Problem::new("there is not enough memory for the xz stream's dictionary").into()
        }
        _ => io::Error::other(error),
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while !into.is_empty() {
            let Some(stream) = &mut self.stream else {
                if self.input.discard_zeros()? % 4 != 0 {
                    return Err(io::Error::other("its padding is not a multiple of four bytes"));
                }
                if self.input.fill_buf()?.is_empty() {
                    break;
                }
                self.stream = Some(self.start().map_err(explain)?);
                continue;
            };
            let from = self.input.fill_buf()?;
            let at_end = from.is_empty();
            let (read, written) = (stream.total_in(), stream.total_out());
            let status =
                stream.process(from, into, if at_end { Action::Finish } else { Action::Run });
            self.input.consume((stream.total_in() - read) as usize);
            let produced = (stream.total_out() - written) as usize;
            self.held.raise_to(self.dictionary.min(stream.total_out()), self.input.gauge());
            match status {
                Ok(Status::StreamEnd) => self.stream = None,
                Ok(Status::MemNeeded) if at_end => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
                Err(Error::MemLimit) if self.dictionary < limits::WINDOW_BYTES => {
                    self.dictionary = limits::WINDOW_BYTES.min(2 * self.dictionary);
                    stream.set_memlimit(self.dictionary + OVERHEAD).ok();
                }
                Err(error) => return Err(explain(error)),
            }
            if produced > 0 {
                return Ok(produced);
            }
        }
        Ok(0)
    }
}
