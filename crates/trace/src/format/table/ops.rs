//! The operations in a table's cells.

use missmark_message::{Reason, advise};

use crate::format::scsi;
use crate::text::{hex, quoted};
use crate::{Op, Problem, ReadOptions};

/// What a cell does: `None` if it touches no data.
type Meaning = Option<Op>;

/// The meanings that the user gives to cells.
pub struct OpNames(Vec<(String, Meaning)>);

impl OpNames {
    const MEANINGS: [(&str, Meaning); 5] = [
        ("read", Some(Op::Read)),
        ("write", Some(Op::Write)),
        ("fetch", Some(Op::Fetch)),
        ("delete", Some(Op::Delete)),
        ("skip", None),
    ];

    pub fn of(options: &ReadOptions) -> Result<Self, Problem> {
        let mut names: Vec<(String, Meaning)> = Vec::new();
        for pair in options.op_names.iter().flat_map(|list| list.split(',')) {
            let invalid = |why: &str| {
                Problem::new(advise!("{OP_NAMES} has {}{why}", quoted(pair.as_bytes())))
                    .because(Reason::InvalidValue)
            };
            let parsed = pair.rsplit_once('=').and_then(|(name, word)| {
                let known = Self::MEANINGS.iter().find(|it| it.0.eq_ignore_ascii_case(word.trim()));
                Some((name.trim(), known?.1))
            });
            let (name, meaning) = parsed.ok_or_else(|| {
                invalid("; expected pairs such as 0=read, with read, write, fetch, delete or skip")
            })?;
            if names.iter().any(|known| known.0 == name && known.1 != meaning) {
                return Err(invalid(", and another meaning for that name"));
            }
            names.push((name.to_owned(), meaning));
        }
        Ok(Self(names))
    }

    /// The meaning of a cell. Letter case counts only where it tells two names apart.
    #[inline(never)]
    fn get(&self, cell: &[u8]) -> Option<Meaning> {
        let exact = self.0.iter().find(|(name, _)| name.as_bytes() == cell);
        let alike = || self.0.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(cell));
        exact.or_else(alike).map(|(_, meaning)| *meaning)
    }

    /// Whether these cells are the column that the names are meant for. One that never changes
    /// may as well be a device's number.
    pub fn explain<'a>(&self, mut cells: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
        let first = cells.clone().next();
        cells.clone().any(|cell| Some(cell) != first)
            && cells.clone().any(|cell| self.get(cell).is_some())
            && cells.all(|cell| self.get(cell).is_some() || op_word(cell).is_some())
    }
}

/// The words that a column has beside the usual ones.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Vocabulary {
    Usual,
    /// The words for loads, stores and disk requests.
    Accesses,
    /// The words for accesses in a table of addresses, where `I` is no insert.
    Addresses,
    /// SCSI command codes in hex, as in the CloudPhysics tables, and nothing else.
    Scsi,
}

/// How a table names its operations.
pub struct OpSpelling {
    names: OpNames,
    vocabulary: Vocabulary,
}

impl OpSpelling {
    pub fn of<'a>(
        mut cells: impl Iterator<Item = &'a [u8]> + Clone,
        names: OpNames,
        has_offsets: bool,
    ) -> Self {
        let transfers = |cell| scsi_code(cell).and_then(scsi::op).is_some_and(Op::is_request);
        let vocabulary = match are_accesses(cells.clone()) {
            _ if names.0.is_empty() && cells.any(transfers) => Vocabulary::Scsi,
            _ if has_offsets => Vocabulary::Addresses,
            true => Vocabulary::Accesses,
            false => Vocabulary::Usual,
        };
        Self { names, vocabulary }
    }

    /// Whether the user has said what the cells mean.
    #[inline(always)]
    pub fn is_given(&self) -> bool {
        !self.names.0.is_empty()
    }

    /// The meaning of a cell; `None` for an operation that is not known.
    #[inline]
    pub fn parse(&self, cell: &[u8]) -> Option<Meaning> {
        if self.is_given()
            && let Some(meaning) = self.names.get(cell)
        {
            return Some(meaning);
        }
        match self.vocabulary {
            _ if cell.is_empty() => Some(Some(Op::Read)),
            // A spreadsheet drops the zero of `08`.
            Vocabulary::Scsi if cell.len() == 1 => scsi_code(&[b'0', cell[0]]).map(scsi::op),
            Vocabulary::Scsi => scsi_code(cell).map(scsi::op),
            _ => op_word(cell).map(Some).or_else(|| self.rarer_word(cell)),
        }
    }

    fn rarer_word(&self, cell: &[u8]) -> Option<Meaning> {
        let access = match (self.vocabulary, cell) {
            (Vocabulary::Usual, _) | (Vocabulary::Accesses, b"i" | b"I") => None,
            _ => access_word(cell).map(Some).or_else(|| block_flags(cell)),
        };
        access.or_else(|| is_idle_word(cell).then_some(None))
    }
}

/// What memory traces call their accesses, in any letter case.
#[inline(always)]
pub fn access_word(word: &[u8]) -> Option<Op> {
    let is = |names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()));
    let is_letter = word.len() == 1;
    match word.first()?.to_ascii_lowercase() {
        b'r' | b'l' if is_letter || is(&["read", "load", "ld", "rd", "readmem"]) => Some(Op::Read),
        b'w' | b's' if is_letter || is(&["write", "store", "st", "wr", "writemem"]) => {
            Some(Op::Write)
        }
        b'i' if is_letter || is(&["ifetch"]) => Some(Op::Fetch),
        b'm' | b'p' if is(&["memread", "p_mem_rd", "p_lock_rd"]) => Some(Op::Read),
        b'm' | b'p' if is(&["memwrite", "p_mem_wr", "p_lock_wr"]) => Some(Op::Write),
        b'p' if is(&["p_fetch"]) => Some(Op::Fetch),
        _ => None,
    }
}

/// The meaning of the kernel's RWBS flags: perhaps a flush, then the operation, then how it is done.
fn block_flags(cell: &[u8]) -> Option<Meaning> {
    let (meaning, manner) = match cell.strip_prefix(b"F").unwrap_or(cell) {
        [b'R', manner @ ..] => (Some(Op::Read), manner),
        [b'W', manner @ ..] => (Some(Op::Write), manner),
        [b'D', b'E', manner @ ..] | [b'D', manner @ ..] => (Some(Op::Delete), manner),
        [b'N', manner @ ..] => (None, manner),
        manner if cell.starts_with(b"F") => (None, manner),
        _ => return None,
    };
    manner.iter().all(|flag| b"FABSMU".contains(flag)).then_some(meaning)
}

/// Whether the cells are kinds of access. Letters such as `S` mean many things, so a column of them
/// must have both reads and writes.
fn are_accesses<'a>(cells: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let known =
        cells.clone().filter_map(|it| access_word(it).map(Some).or_else(|| block_flags(it)));
    let has = |op| known.clone().any(|meaning| meaning == Some(op));
    has(Op::Read) && has(Op::Write) && 10 * known.count() >= 9 * cells.count()
}

fn scsi_code(cell: &[u8]) -> Option<u16> {
    let ([b'0', b'x' | b'X', _, _] | [_, _]) = cell else { return None };
    hex("", cell).ok().map(|code| code as u16)
}

fn is_idle_word(cell: &[u8]) -> bool {
    ["flush", "sync", "fsync", "nop"].iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// What a word does, in any letter case.
#[inline]
pub fn op_word(cell: &[u8]) -> Option<Op> {
    let mut lower = [0; 12];
    let lower = lower.get_mut(..cell.len())?;
    lower.copy_from_slice(cell);
    lower.make_ascii_lowercase();
    match &*lower {
        b"r" | b"rd" | b"read" | b"get" | b"gets" | b"get_lease" | b"head" | b"load" | b"mget"
        | b"getex" | b"gat" | b"gats" | b"touch" | b"lookup" => Some(Op::Read),
        b"w" | b"wr" | b"write" | b"set" | b"set_lease" | b"put" | b"post" | b"store" | b"add"
        | b"cas" | b"replace" | b"append" | b"prepend" | b"incr" | b"decr" | b"incrby"
        | b"decrby" | b"update" | b"insert" | b"setex" | b"psetex" | b"setnx" | b"mset"
        | b"getset" | b"patch" => Some(Op::Write),
        b"d" | b"del" | b"delete" | b"remove" | b"trim" | b"discard" | b"unmap" | b"unlink"
        | b"invalidate" | b"purge" => Some(Op::Delete),
        b"ifetch" | b"fetch" => Some(Op::Fetch),
        b"expire" => Some(Op::Expire),
        _ => None,
    }
}

/// Whether a write changes a value where it lies, and so leaves the end of its life alone.
#[inline]
pub fn keeps_ttl(word: &[u8]) -> bool {
    let words = ["incr", "decr", "incrby", "decrby", "append", "prepend"];
    words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

/// Whether these cells are a column of operations, though no header says so.
pub fn are_op_words<'a>(cells: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let known = cells.clone().filter(|cell| op_word(cell).is_some()).count();
    let has_request = cells.clone().filter_map(op_word).any(Op::is_request);
    (has_request && 10 * known >= 9 * cells.clone().count()) || are_accesses(cells)
}
