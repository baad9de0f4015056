//! The files of a zip archive, one after another. Libraries start from the directory at the end,
//! which a pipe does not allow, so the files' own headers are walked and the directory only checked.

use std::io::{self, BufRead, Read};

use flate2::{Crc, Decompress, FlushDecompress, Status};
use memchr::memmem;

use super::walk::{self, File, explain};
use crate::Problem;
use crate::input::Input;

const FILE: [u8; 4] = *b"PK\x03\x04";
/// The magic number of the checksum and sizes that follow a file which was written to a pipe.
const DESCRIPTOR: [u8; 4] = *b"PK\x07\x08";
const DIRECTORY_ENTRY: [u8; 4] = *b"PK\x01\x02";
const END_64: [u8; 4] = *b"PK\x06\x06";
const END_64_LOCATOR: [u8; 4] = *b"PK\x06\x07";
const END: [u8; 4] = *b"PK\x05\x06";

const STORED: u64 = 0;
const DEFLATE: u64 = 8;

/// Whether the input is an archive, or is named as one and is what remains of one.
pub fn recognise(input: &mut Input, name: &str) -> bool {
    let head = input.peek(22);
    // The version and the method are matched too: four bytes alone could be a binary record.
    matches!(head, [b'P', b'K', 3, 4, 10..=63, _, _, _, 0..=20 | 93..=99, 0, ..])
        || head.strip_prefix(&END) == Some(&[0; 18])
        || (name.ends_with(".zip")
            && !head.is_empty()
            && FILE.starts_with(&head[..head.len().min(4)]))
}

/// A little-endian number of up to eight bytes.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Sums {
    crc: u32,
    packed: u64,
    unpacked: u64,
}

impl Sums {
    /// Reads a checksum and two sizes of `width` bytes.
    fn of(bytes: &[u8], width: usize) -> Option<Self> {
        let (packed, unpacked) = bytes.get(4..4 + 2 * width)?.split_at(width);
        let crc = number(&bytes[..4]) as u32;
        Some(Self { crc, packed: number(packed), unpacked: number(unpacked) })
    }

    /// Takes sizes of 4 GiB and more from the header's zip64 field.
    fn widen(mut self, mut extra: &[u8]) -> Self {
        while let Some((header, rest)) = extra.split_first_chunk::<4>() {
            let field;
            (field, extra) = rest.split_at(rest.len().min(number(&header[2..]) as usize));
            if number(&header[..2]) == 1 {
                let sizes = [&mut self.unpacked, &mut self.packed].into_iter();
                let wide = sizes.filter(|size| **size == u64::from(u32::MAX) || field.len() >= 16);
                wide.zip(field.chunks_exact(8)).for_each(|(size, bytes)| *size = number(bytes));
            }
        }
        self
    }
}

/// The file that is being read.
struct Entry {
    /// The checksum and sizes in the header; `None` if they follow the content.
    promised: Option<Sums>,
    /// The decompressor; `None` if the file is stored as it is.
    inflater: Option<Decompress>,
    crc: Crc,
    packed: u64,
    unpacked: u64,
    is_readable: bool,
}

impl Entry {
    /// Reads some of the content, and returns the count: 0 at its end.
    fn read(&mut self, input: &mut Input, into: &mut [u8]) -> io::Result<usize> {
        let count = if let Some(inflater) = &mut self.inflater {
            loop {
                let from = input.fill_buf()?;
                let status = inflater.decompress(from, into, FlushDecompress::None)?;
                let taken = inflater.total_in() - self.packed;
                let count = (inflater.total_out() - self.unpacked) as usize;
                input.consume(taken as usize);
                self.packed += taken;
                if count > 0 || status == Status::StreamEnd {
                    break count;
                } else if taken == 0 {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
        } else {
            let count = self.stored_ahead(input, into.len())?;
            input.read_exact(&mut into[..count])?;
            self.packed += count as u64;
            count
        };
        self.crc.update(&into[..count]);
        self.unpacked += count as u64;
        Ok(count)
    }

    /// How many of the next `most` bytes are content. Without a promised size, the content ends at
    /// the descriptor that gives its length.
    fn stored_ahead(&self, input: &mut Input, most: usize) -> io::Result<usize> {
        if let Some(promised) = self.promised {
            return Ok((promised.packed - self.packed).min(most as u64) as usize);
        }
        input.peek_exact(12)?;
        let window = input.peek(most.min(1 << 16) + 11);
        let is_end = |&at: &usize| {
            let length = (self.packed + at as u64) as u32;
            window.get(at + 8..at + 12) == Some(&length.to_le_bytes())
        };
        Ok(memmem::find_iter(window, &DESCRIPTOR).find(is_end).unwrap_or(window.len() - 11))
    }

    fn check(self, input: &mut Input) -> io::Result<()> {
        let found = Sums { crc: self.crc.sum(), packed: self.packed, unpacked: self.unpacked };
        let is_as_long = |sums: &Sums| {
            sums.packed == found.packed && (sums.unpacked == found.unpacked || !self.is_readable)
        };
        let promised = match self.promised {
            Some(promised) => Some(promised).filter(is_as_long),
            None => {
                if input.peek(4) == DESCRIPTOR {
                    input.skip(4);
                }
                // Nothing reliable says how wide the sizes are, but the next record must follow.
                let bytes = input.peek_exact(22)?;
                let fit = [8, 4].into_iter().find_map(|width| {
                    let len = 4 + 2 * width;
                    let sums = Sums::of(bytes, width).filter(is_as_long)?;
                    bytes[len..].starts_with(b"PK").then_some((sums, len))
                });
                fit.inspect(|&(_, len)| input.skip(len)).map(|(sums, _)| sums)
            }
        };
        match promised {
            None => Err(io::Error::other("a file has another length than it should")),
            Some(promised) if self.is_readable && promised != found => {
                Err(io::Error::other("a file fails its CRC checksum"))
            }
            Some(_) => Ok(()),
        }
    }
}

pub struct Walk {
    input: Input,
    entry: Option<Entry>,
    entries: u64,
}

impl Walk {
    pub fn new(input: Input) -> Self {
        Self { input, entry: None, entries: 0 }
    }

    fn read_content(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(entry) = self.entry.as_mut().filter(|_| !into.is_empty()) else { return Ok(0) };
        let count = entry.read(&mut self.input, into)?;
        if let Some(entry) = self.entry.take_if(|_| count == 0) {
            entry.check(&mut self.input)?;
        }
        Ok(count)
    }

    fn pass_content(&mut self) -> io::Result<()> {
        if let Some(Entry { promised: Some(promised), packed, .. }) = self.entry {
            self.entry = None;
            return self.input.discard(promised.packed.saturating_sub(packed));
        }
        let mut sink = [0; 32 << 10];
        while self.read_content(&mut sink)? > 0 {}
        Ok(())
    }

    fn advance(&mut self) -> io::Result<Option<File>> {
        loop {
            self.pass_content()?;
            if self.input.peek_exact(4)? != FILE {
                return self.check_end().map(|()| None);
            }
            let header = self.input.take_array::<30>()?;
            let [flags, method, name_len, extra_len] =
                [6, 8, 26, 28].map(|at| number(&header[at..at + 2]));
            let len = (name_len + extra_len) as usize;
            let (path, extra) = self.input.peek_exact(len)?.split_at(name_len as usize);
            let sums = Sums::of(&header[14..], 4).map(|sums| sums.widen(extra));
            // Some Windows programs write their own slashes.
            let path: Vec<_> = path.iter().map(|&it| if it == b'\\' { b'/' } else { it }).collect();
            self.input.skip(len);
            let (is_encrypted, has_descriptor) = (flags & 1 != 0, flags & 8 != 0);
            let obstacle = match method {
                _ if is_encrypted => Some("an encrypted file".to_owned()),
                STORED | DEFLATE => None,
                _ => Some(format!("a file packed by {}", method_name(method))),
            };
            self.entries += 1;
            self.entry = Some(Entry {
                promised: sums.filter(|_| !has_descriptor),
                inflater: (method == DEFLATE && !is_encrypted).then(|| Decompress::new(false)),
                crc: Crc::new(),
                packed: 0,
                unpacked: 0,
                is_readable: obstacle.is_none(),
            });
            if walk::is_content(&path) && !path.starts_with(b"__MACOSX/") {
                return Ok(Some(File::new(&path, obstacle)));
            }
        }
    }

    /// Checks the archive's directory. It must list as many files as were met, or some of those are
    /// stale or lost.
    fn check_end(&mut self) -> io::Result<()> {
        let (input, mut listed) = (&mut self.input, 0);
        loop {
            let rest = match input.take_array()? {
                DIRECTORY_ENTRY => {
                    listed += 1;
                    input.take_array::<42>()?[24..30].chunks(2).map(number).sum()
                }
                END_64 => number(&input.take_array::<8>()?),
                END_64_LOCATOR => 16,
                END => break,
                _ => return Err(io::Error::other("a header is not where it should be")),
            };
            input.discard(rest)?;
        }
        let comment = number(&input.take_array::<18>()?[16..]);
        input.discard(comment)?;
        input.discard_zeros()?;
        if listed != self.entries {
            return Err(io::Error::other("its directory does not list the files that it holds"));
        }
        if !input.fill_buf()?.is_empty() {
            return Err(io::Error::other("data follows its end mark"));
        }
        Ok(())
    }
}

fn method_name(method: u64) -> String {
    match method {
        9 => "Deflate64",
        12 => "bzip2",
        14 => "LZMA",
        93 => "zstd",
        95 => "xz",
        98 => "PPMd",
        _ => return format!("method {method}"),
    }
    .to_owned()
}

impl walk::Walk for Walk {
    fn kind(&self) -> &'static str {
        "zip"
    }

    fn cost_of_next(&self) -> u64 {
        match self.entry {
            Some(Entry { promised: Some(promised), packed, .. }) if !self.input.is_mapped() => {
                promised.packed.saturating_sub(packed)
            }
            _ => 0,
        }
    }

    fn next_file(&mut self) -> Result<Option<File>, Problem> {
        self.advance().map_err(|error| explain("zip", &error))
    }
}

impl Read for Walk {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.read_content(into).map_err(|error| explain("zip", &error).into())
    }
}
