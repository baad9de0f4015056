//! xz, with its dictionary limited and counted.

use std::io::{self, BufRead, Read};

use liblzma::stream::{Action, CONCATENATED, Error, Status, Stream};

use super::{Codec, Held, window_too_large};
use crate::input::Input;
use crate::{Problem, limits};

/// What the decoder needs beside its dictionary.
const OVERHEAD: u64 = 1 << 20;

pub struct Decoder {
    input: Input,
    stream: Stream,
    /// Doubled whenever the stream asks for more, which is the only way to learn what it needs.
    dictionary: u64,
    ended: bool,
    held: Held,
}

impl Decoder {
    pub fn new(input: Input) -> Result<Self, Problem> {
        let dictionary = 1 << 20;
        let stream = Stream::new_stream_decoder(dictionary + OVERHEAD, CONCATENATED)
            .map_err(|error| Problem::new(format!("cannot start the xz decoder: {error}")))?;
        Ok(Self { input, stream, dictionary, ended: false, held: Held::default() })
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while !self.ended && !into.is_empty() {
            let from = self.input.fill_buf()?;
            let at_end = from.is_empty();
            let (read, written) = (self.stream.total_in(), self.stream.total_out());
            let status =
                self.stream.process(from, into, if at_end { Action::Finish } else { Action::Run });
            self.input.consume((self.stream.total_in() - read) as usize);
            let produced = (self.stream.total_out() - written) as usize;
            match status {
                Ok(Status::StreamEnd) => self.ended = true,
                Ok(_) if at_end && produced == 0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
                Err(Error::MemLimit) if self.dictionary < limits::WINDOW_BYTES => {
                    self.dictionary *= 2;
                    self.stream.set_memlimit(self.dictionary + OVERHEAD).ok();
                }
                Err(Error::MemLimit) => return Err(window_too_large(Codec::Xz)),
                Err(Error::Mem) => {
                    let cause = "there is not enough memory for the xz stream's dictionary";
                    return Err(Problem::new(cause).into());
                }
                Err(error) => return Err(io::Error::other(error)),
            }
            self.held.raise_to(self.dictionary.min(self.stream.total_out()), self.input.gauge());
            if produced > 0 {
                return Ok(produced);
            }
        }
        Ok(0)
    }
}
