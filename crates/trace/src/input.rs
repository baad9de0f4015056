//! A run of bytes, mapped or streamed, that can be looked at before it is taken.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::Problem;
use crate::mapping::Mapping;

/// How much a decompressor is given at a time.
const SIP: usize = 256 << 10;

/// What the layers of one file report while they work.
#[derive(Default)]
pub struct Gauge {
    /// Bytes taken from the file itself.
    pub consumed: AtomicU64,
    /// Bytes that decompressors hold.
    pub held: AtomicU64,
    /// The file's length, if it has one.
    pub length: Option<u64>,
    mapping: Option<Arc<Mapping>>,
}

impl Gauge {
    /// The share of the file that has been read.
    pub fn fraction(&self) -> Option<f64> {
        Some(self.consumed.load(Relaxed) as f64 / self.length?.max(1) as f64)
    }

    /// Fails if the file shrank, which outranks any fault found in its bytes.
    pub fn check(&self) -> Result<(), Problem> {
        self.mapping.as_ref().map_or(Ok(()), |mapping| mapping.check())
    }
}

/// Bytes taken from an [`Input`].
pub enum Block {
    Mapped(Arc<Mapping>, Range<usize>),
    Owned(Vec<u8>, Range<usize>),
}

impl Deref for Block {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(mapping, range) => &mapping[range.clone()],
            Self::Owned(buffer, range) => &buffer[range.clone()],
        }
    }
}

/// A file, a pipe, or the output of a decompressor.
pub struct Input {
    supply: Supply,
    offset: u64,
    /// Whether this is the file itself, whose offset is the progress.
    outermost: bool,
    gauge: Arc<Gauge>,
}

enum Supply {
    Mapped(Arc<Mapping>),
    Stream(Stream),
}

struct Stream {
    reader: Box<dyn Read + Send>,
    /// The bytes read ahead. The vector is kept at full length, so that it is zeroed only once.
    buffer: Vec<u8>,
    unread: Range<usize>,
    spare: Vec<Vec<u8>>,
    ended: bool,
    failure: Option<Problem>,
}

impl Stream {
    fn new(reader: Box<dyn Read + Send>) -> Self {
        Self { reader, buffer: vec![], unread: 0..0, spare: vec![], ended: false, failure: None }
    }

    fn fill(&mut self, len: usize) {
        if self.unread.len() >= len || self.ended {
            return;
        }
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        while self.unread.end < len && !self.ended {
            // Grown as data comes, so a length that a damaged file claims costs nothing.
            if self.buffer.len() == self.unread.end {
                let larger = (self.buffer.len() * 2).max(SIP).min(len);
                self.buffer.resize(larger, 0);
            }
            let end = len.min(self.buffer.len());
            match self.reader.read(&mut self.buffer[self.unread.end..end]) {
                Ok(0) => self.ended = true,
                Ok(count) => self.unread.end += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.failure = Some(Problem::io("read it", &error));
                    self.ended = true;
                }
            }
        }
    }
}

impl Input {
    /// Maps the file if it can be mapped, and streams it otherwise.
    /// A `length` keeps it from reading what has been appended since.
    pub fn of_file(file: File, length: Option<u64>) -> Self {
        let now = file.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
        let length = length.or(now).filter(|&length| length > 0);
        let mapping = length.and_then(|it| Mapping::of_first(&file, it).ok()).map(Arc::new);
        let supply = match &mapping {
            Some(mapping) => Supply::Mapped(mapping.clone()),
            None => Supply::Stream(Stream::new(Box::new(file))),
        };
        let gauge = Arc::new(Gauge { length, mapping, ..Gauge::default() });
        Self { supply, offset: 0, outermost: true, gauge }
    }

    /// Streams from anything.
    pub fn of_reader(reader: impl Read + Send + 'static, length: Option<u64>) -> Self {
        let gauge = Arc::new(Gauge { length, ..Gauge::default() });
        Self { outermost: true, ..Self::layer(Box::new(reader), gauge) }
    }

    /// The output of a layer, such as a decompressor, over the file that `gauge` belongs to.
    pub fn layer(reader: Box<dyn Read + Send>, gauge: Arc<Gauge>) -> Self {
        Self { supply: Supply::Stream(Stream::new(reader)), offset: 0, outermost: false, gauge }
    }

    pub fn gauge(&self) -> &Arc<Gauge> {
        &self.gauge
    }

    /// How many bytes have been taken or skipped.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The whole length, where it is known without reading.
    pub fn length(&self) -> Option<u64> {
        self.gauge.length.filter(|_| self.outermost)
    }

    pub fn is_mapped(&self) -> bool {
        matches!(self.supply, Supply::Mapped(_))
    }

    /// The next `len` bytes; fewer only at the end, when [`Self::failure`] says if it came early.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        let unread = match &mut self.supply {
            Supply::Mapped(mapping) => &mapping[self.offset as usize..],
            Supply::Stream(stream) => {
                stream.fill(len);
                &stream.buffer[stream.unread.clone()]
            }
        };
        &unread[..len.min(unread.len())]
    }

    /// Why the bytes ended, if they should not have.
    pub fn failure(&self) -> Result<(), Problem> {
        match &self.supply {
            Supply::Stream(Stream { failure: Some(problem), .. }) => Err(problem.clone()),
            _ => Ok(()),
        }
    }

    /// Passes over bytes that were peeked at.
    pub fn skip(&mut self, len: usize) {
        if let Supply::Stream(stream) = &mut self.supply {
            stream.unread.start += len;
        }
        self.offset += len as u64;
        if self.outermost {
            self.gauge.consumed.store(self.offset, Relaxed);
        }
    }

    /// The next `len` bytes, which must be there.
    pub fn peek_exact(&mut self, len: usize) -> io::Result<&[u8]> {
        if self.peek(len).len() < len {
            self.failure()?;
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(self.peek(len))
    }

    /// Takes the next bytes, which must be there.
    pub fn take_array<const LEN: usize>(&mut self) -> io::Result<[u8; LEN]> {
        let mut bytes = [0; LEN];
        self.read_exact(&mut bytes).map(|()| bytes)
    }

    /// Passes over any number of bytes, which must be there, in bounded memory.
    pub fn discard(&mut self, mut len: u64) -> io::Result<()> {
        while len > 0 {
            let step = len.min(self.fill_buf()?.len() as u64);
            if step == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            self.consume(step as usize);
            len -= step;
        }
        Ok(())
    }

    /// Passes over zeros, up to the next other byte or the end, and counts them.
    pub fn discard_zeros(&mut self) -> io::Result<u64> {
        let start = self.offset;
        while let len @ 1.. = self.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            self.consume(len);
        }
        Ok(self.offset - start)
    }

    /// Takes bytes that were peeked at, without copying them.
    pub fn take_block(&mut self, len: usize) -> Block {
        let start = self.offset as usize;
        self.skip(len);
        match &mut self.supply {
            Supply::Mapped(mapping) => Block::Mapped(mapping.clone(), start..start + len),
            Supply::Stream(stream) => {
                let rest = stream.unread.clone();
                let mut next = stream.spare.pop().unwrap_or_default();
                next.resize(next.len().max(rest.len()), 0);
                next[..rest.len()].copy_from_slice(&stream.buffer[rest.clone()]);
                stream.unread = 0..rest.len();
                let taken = std::mem::replace(&mut stream.buffer, next);
                Block::Owned(taken, rest.start - len..rest.start)
            }
        }
    }

    /// Takes back a block once it and all before it are done with: to reuse its buffer, or to
    /// release its pages.
    pub fn recycle(&mut self, block: Block) {
        match (block, &mut self.supply) {
            (Block::Owned(buffer, _), Supply::Stream(stream)) => stream.spare.push(buffer),
            (Block::Mapped(mapping, range), _) => mapping.release_before(range.end),
            _ => {}
        }
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let len = match &self.supply {
            Supply::Stream(stream) if !stream.unread.is_empty() => stream.unread.len(),
            _ => SIP,
        };
        if self.peek(len).is_empty() {
            self.failure()?;
        }
        Ok(self.peek(len))
    }

    fn consume(&mut self, len: usize) {
        self.skip(len);
        if let Supply::Mapped(mapping) = &self.supply {
            mapping.release_before(self.offset as usize);
        }
    }
}

impl Read for Input {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}
