//! The files of a tar archive, one after another. The library's own walk is not used, because it
//! reads a long name of any length into memory and accepts an archive without its end.

use std::io::{self, BufRead, Read};

use tar::Header;

use super::walk::{self, File, explain};
use crate::input::Input;
use crate::{Problem, limits};

const BLOCK: usize = 512;
/// The magic number of the list of files that `pixz` puts after an archive's end.
const PIXZ_INDEX: [u8; 8] = 0xdbae_14d6_2e32_4ca6_u64.to_le_bytes();

/// Whether the input is an archive, or is named as one and is what remains of one.
pub fn recognise(input: &mut Input, name: &str) -> bool {
    let head = input.peek(BLOCK);
    let magic = head.get(257..).unwrap_or_default();
    let is_named = name.ends_with(".tar");
    magic.starts_with(b"ustar\0")
        || magic.starts_with(b"ustar  \0")
        || head.first_chunk().is_some_and(is_header_without_magic)
        || (is_named && head.first_chunk().is_some_and(is_header_or_end))
        || (is_named && (1..BLOCK).contains(&head.len()) && is_start_of_header(head))
}

/// Whether the block is a version 7 header or a volume label. Both have zeros where others have
/// their magic, which tells them from text that passes the checksum by chance.
fn is_header_without_magic(block: &[u8; BLOCK]) -> bool {
    block[257..265] == [0; 8] && passes_checksum(block)
}

fn is_header_or_end(block: &[u8; BLOCK]) -> bool {
    *block == [0; BLOCK] || passes_checksum(block)
}

/// Whether the bytes start as a header does: with a name, padded to 100 bytes with zeros.
fn is_start_of_header(head: &[u8]) -> bool {
    let mut name = head.iter().take(100).skip_while(|byte| !byte.is_ascii_control());
    name.all(|&byte| byte == 0)
}

fn passes_checksum(block: &[u8; BLOCK]) -> bool {
    let counted = block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]);
    let unsigned: i64 = counted.clone().map(|&it| i64::from(it)).sum();
    // Some old programs add the bytes up as signed.
    let signed: i64 = counted.map(|&it| i64::from(it as i8)).sum();
    Header::from_byte_slice(block).cksum().is_ok_and(|it| [unsigned, signed].contains(&it.into()))
}

/// What extension headers say of the entries after them.
#[derive(Clone, Default)]
struct Overrides {
    path: Option<Vec<u8>>,
    size: Option<u64>,
    sparse: bool,
}

pub struct Walk {
    input: Input,
    unread: u64,
    global_size: Option<u64>,
}

impl Walk {
    pub fn new(input: Input) -> Self {
        Self { input, unread: 0, global_size: None }
    }

    fn advance(&mut self) -> io::Result<Option<File>> {
        let mut next = Overrides::default();
        loop {
            self.input.discard(std::mem::take(&mut self.unread))?;
            self.input.discard(self.input.offset().wrapping_neg() % BLOCK as u64)?;
            let block = self.input.take_array::<BLOCK>()?;
            if block == [0; BLOCK] {
                return self.check_end().map(|()| None);
            }
            if !passes_checksum(&block) {
                return Err(io::Error::other("a header fails its checksum"));
            }
            let header = Header::from_byte_slice(&block);
            let kind = header.entry_type().as_byte();
            if let b'L' | b'K' | b'x' | b'g' = kind {
                self.read_extension(kind, header.entry_size()?, &mut next)?;
                continue;
            }
            let Overrides { path, size, sparse } = std::mem::take(&mut next);
            // Links, devices, directories, pipes and volume labels have no content.
            if let b'1'..=b'6' | b'V' = kind {
                continue;
            }
            self.unread = size.or(self.global_size).map_or_else(|| header.entry_size(), Ok)?;
            let mut extended = kind == b'S' && header.as_gnu().is_some_and(|it| it.is_extended());
            while extended {
                extended = self.input.take_array::<BLOCK>()?[504] != 0;
            }
            let path = path.unwrap_or_else(|| header.path_bytes().into_owned());
            // `D` is a directory's listing.
            if kind != b'D' && walk::is_content(&path) {
                let is_plain = !sparse && matches!(kind, b'0' | b'7');
                let obstacle = (!is_plain).then(|| "a sparse or split file".to_owned());
                return Ok(Some(File::new(&path, obstacle)));
            }
        }
    }

    fn read_extension(&mut self, kind: u8, len: u64, next: &mut Overrides) -> io::Result<()> {
        if len > limits::TAR_HEADER_BYTES {
            let cause = "the tar archive has a long name or pax header above the limit of 1 MiB";
            return Err(Problem::new(cause).into());
        }
        self.unread = len;
        let bytes = self.input.peek_exact(len as usize)?;
        match kind {
            b'L' => next.path = bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec),
            b'x' => read_pax(bytes, next)?,
            b'g' => {
                let mut global = Overrides { size: self.global_size, ..Overrides::default() };
                read_pax(bytes, &mut global)?;
                self.global_size = global.size;
            }
            _ => {}
        }
        Ok(())
    }

    /// Checks what follows the archive's end. Reading on to the last byte also makes a compressor
    /// check its trailer.
    fn check_end(&mut self) -> io::Result<()> {
        self.input.peek_exact(BLOCK)?;
        self.input.discard_zeros()?;
        if self.input.peek(PIXZ_INDEX.len()) == PIXZ_INDEX {
            self.pass_pixz_index()?;
            self.input.discard_zeros()?;
        }
        if !self.input.fill_buf()?.is_empty() {
            return Err(io::Error::other("data follows its end mark"));
        }
        Ok(())
    }

    /// Passes over the index of `pixz`. Each entry is a name, a zero and an offset of eight bytes.
    /// The last has no name.
    fn pass_pixz_index(&mut self) -> io::Result<()> {
        self.input.discard(PIXZ_INDEX.len() as u64)?;
        let mut is_last = false;
        while !is_last {
            is_last = self.input.skip_until(0)? <= 1;
            self.input.discard(8)?;
        }
        Ok(())
    }
}

impl walk::Walk for Walk {
    fn kind(&self) -> &'static str {
        "tar"
    }

    fn cost_of_next(&self) -> u64 {
        if self.input.is_mapped() { 0 } else { self.unread }
    }

    fn next_file(&mut self) -> Result<Option<File>, Problem> {
        self.advance().map_err(|error| explain("tar", &error))
    }
}

impl Read for Walk {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.unread.min(into.len() as u64) as usize;
        if len == 0 {
            return Ok(0);
        }
        let count = self.input.read(&mut into[..len])?;
        if count == 0 {
            return Err(explain("tar", &io::ErrorKind::UnexpectedEof.into()).into());
        }
        self.unread -= count as u64;
        Ok(count)
    }
}

/// Reads a pax header. Each record is `LENGTH KEY=VALUE\n`. A value may hold any bytes, line ends
/// included.
fn read_pax(mut records: &[u8], into: &mut Overrides) -> io::Result<()> {
    let malformed = || io::Error::other("a pax header is malformed");
    let number = |digits: &[u8]| str::from_utf8(digits).ok()?.parse::<u64>().ok();
    while !records.is_empty() {
        let (key, value) = (|| {
            let space = memchr::memchr(b' ', records)?;
            let len = usize::try_from(number(&records[..space])?).ok()?;
            let pair = records.split_off(..len)?.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', pair)?;
            Some((&pair[..equals], &pair[equals + 1..]))
        })()
        .ok_or_else(malformed)?;
        into.sparse |= key.starts_with(b"GNU.sparse.");
        match key {
            b"path" | b"GNU.sparse.name" => into.path = (!value.is_empty()).then(|| value.to_vec()),
            b"size" if value.is_empty() => into.size = None,
            b"size" => into.size = Some(number(value).ok_or_else(malformed)?),
            _ => {}
        }
    }
    Ok(())
}
