//! What the values in a sample say of their meaning. Many formats can parse a row of numbers, so
//! a format is recognised only if each field also behaves as that field should.

use std::collections::HashMap;
use std::fmt;

use super::Sample;
use super::table::{is_number, op_word};
use crate::text::{Words, decimal, fixed_point};

/// Whether more than half of the items pass the test.
pub fn mostly<T>(items: impl IntoIterator<Item = T>, test: impl Fn(T) -> bool) -> bool {
    items.into_iter().map(|item| if test(item) { 1 } else { -1 }).sum::<i64>() > 0
}

/// Whether the values could be times. Logs are a little out of order, so one in five may fall.
pub fn runs_forward<T: PartialOrd>(values: impl IntoIterator<Item = T>) -> bool {
    let values: Vec<_> = values.into_iter().collect();
    let steps =
        |test: fn(&T, &T) -> bool| values.windows(2).filter(|it| test(&it[0], &it[1])).count();
    4 * steps(T::gt) <= steps(T::lt)
}

/// The first lines of a file that are rows of three or more numbers, parted by spaces.
pub struct NumberRows {
    /// The numbers of each row, without their fractions.
    pub rows: Vec<Vec<u64>>,
    pub has_fractions: bool,
    /// Whether other text comes before the first row. It may be a table's header, which says more
    /// than the numbers do.
    pub is_titled: bool,
}

impl NumberRows {
    /// The sample's rows of numbers; `None` unless they are at least half of its lines.
    pub fn of(sample: &Sample<'_>) -> Option<Self> {
        let number =
            |word| if word == b"-1" || word == b"-" { Some(0) } else { fixed_point(word, 0) };
        let row = |line| Words(line).map(number).collect::<Option<Vec<_>>>();
        let lines: Vec<_> =
            sample.records().map(|it| row(it).filter(|row| row.len() >= 3)).collect();
        let (count, is_titled) = (lines.len(), lines.first()?.is_none());
        let rows: Vec<_> = lines.into_iter().flatten().collect();
        let has_fractions = mostly(sample.records(), |line| line.contains(&b'.'));
        (2 * rows.len() >= count).then_some(Self { rows, has_fractions, is_titled })
    }

    /// Whether most rows have this many fields, and none has more.
    pub fn have_width(&self, width: usize) -> bool {
        mostly(&self.rows, |row| row.len() == width)
            && self.rows.iter().all(|row| row.len() <= width)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = u64> + Clone {
        self.rows.iter().filter_map(move |row| row.get(column).copied())
    }
}

/// What a column of hex digits is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HexColumn {
    Addresses,
    /// Page numbers or other short keys.
    Keys,
    /// The digits could be addresses, keys, decimal numbers or hashes.
    Doubtful,
}

impl HexColumn {
    pub fn of(words: &[&[u8]]) -> Self {
        let longest = words.iter().map(|word| word.len()).max().unwrap_or(0);
        let has_letters = words.iter().any(|word| !word.iter().all(u8::is_ascii_digit));
        // Hex shows a letter before long, so padding alone speaks only for a few lines.
        let is_padded = words.len() < 20
            && words.iter().all(|word| word.len() == longest)
            && words.iter().any(|word| word[0] == b'0');
        // No program's addresses spread over all 64 bits.
        let is_hash = |word: &&[u8]| word.len() == 16 && !matches!(word[0], b'0' | b'f' | b'F');
        match longest {
            _ if mostly(words, |word| matches!(word, [b'0', b'x' | b'X', ..])) => Self::Addresses,
            5.. if (has_letters || is_padded) && !mostly(words, is_hash) => Self::Addresses,
            ..=3 => Self::Keys,
            ..=7 if !has_letters => Self::Keys,
            _ => Self::Doubtful,
        }
    }
}

/// What makes a line a record, and not a key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extra {
    /// A number, which may be a size or a part of the key.
    Number,
    Counter,
    Time,
    Operation,
    Json,
}

impl fmt::Display for Extra {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Number => "a number",
            Self::Counter => "a counter",
            Self::Time => "a time",
            Self::Operation => "an operation",
            Self::Json => "JSON",
        })
    }
}

/// What at least half of these lines hold beside a key.
pub fn beside_the_key(lines: &[&[u8]]) -> Option<Extra> {
    let comments = lines.iter().take_while(|line| line.starts_with(b"# ")).count();
    let lines = if comments < lines.len() { &lines[comments..] } else { lines };
    let mut extras: Vec<_> = lines.iter().map(|line| extra_of(line)).collect();
    extras.sort_unstable();
    match extras.get(extras.len() / 2).copied()? {
        Some(Extra::Number) if has_counter(lines) => Some(Extra::Counter),
        Some(Extra::Number) if only_one_word_varies(lines) => None,
        None if list_of_numbers(lines).is_some() => Some(Extra::Number),
        None => has_joined_ops(lines).then_some(Extra::Operation),
        extra => extra,
    }
}

/// A line of many numbers, where a tenth of the lines are such or nearly all the rest are numbers
/// too, as in an exercise whose reference strings follow their lengths.
pub fn list_of_numbers<'a>(lines: &[&'a [u8]]) -> Option<&'a [u8]> {
    let numbers = |line: &[u8]| {
        let words = line.split(|it| b", \t".contains(it)).filter(|word| !word.is_empty());
        let count = words.map(|word| decimal(word).map(|_| 1)).sum::<Option<usize>>();
        count.map(|count| if is_number(line) { 1 } else { count })
    };
    let lists = || lines.iter().filter(|line| numbers(line) > Some(3));
    let numeric = lines.iter().filter(|line| numbers(line).is_some()).count();
    let is_telling = 10 * lists().count() >= lines.len() || 10 * numeric >= 9 * lines.len();
    lists().next().copied().filter(|_| is_telling)
}

fn extra_of(line: &[u8]) -> Option<Extra> {
    let holds = |text: &[u8]| memchr::memmem::find(line, text).is_some();
    if matches!(line, b"{" | b"[" | [b'[', b'"' | b'{', ..]) || holds(b"{\"") || holds(b"\": ") {
        return Some(Extra::Json);
    }
    let of_word = |word: &[u8]| {
        let bare = without_punctuation(word);
        let is_time = |it: &[u8]| matches!(it, [b'0'..=b'9', b':' | b'-' | b'/', b'0'..=b'9']);
        let is_outcome = bare.eq_ignore_ascii_case(b"hit") || bare.eq_ignore_ascii_case(b"miss");
        if is_outcome || op_word(bare).is_some() {
            Some(Extra::Operation)
        } else if bare.first().is_some_and(u8::is_ascii_digit) && bare.windows(3).any(is_time) {
            Some(Extra::Time)
        } else {
            let value = bare.rsplit(|&byte| byte == b'=').next().unwrap_or(bare);
            let is_hex = value.starts_with(b"0x") || is_long_hex(value);
            (is_number(value) || is_hex).then_some(Extra::Number)
        }
    };
    Words(line).nth(1).and_then(|_| Words(line).filter_map(of_word).max())
}

fn is_long_hex(word: &[u8]) -> bool {
    word.len() >= 6 && word.iter().all(u8::is_ascii_hexdigit) && word.iter().any(u8::is_ascii_digit)
}

fn without_punctuation(word: &[u8]) -> &[u8] {
    let start = word.iter().position(u8::is_ascii_alphanumeric).unwrap_or(0);
    let end = word.iter().rposition(u8::is_ascii_alphanumeric).map_or(0, |last| last + 1);
    &word[start..end.max(start)]
}

/// Whether the first or the last word is a number that rises beside other words that change.
fn has_counter(lines: &[&[u8]]) -> bool {
    let rises = |word: fn(&[u8]) -> Option<&[u8]>| {
        let number = |line: &&[u8]| fixed_point(without_punctuation(word(line)?), 6);
        let numbers: Option<Vec<_>> = lines.iter().map(number).collect();
        numbers.is_some_and(|it| it.is_sorted() && it.first() < it.last())
    };
    !only_one_word_varies(lines) && (rises(|it| Words(it).next()) || rises(|it| Words(it).last()))
}

/// Whether the lines differ in only one word. Keys such as `page 7` give the same counts whether or
/// not the word is read with the number.
fn only_one_word_varies(lines: &[&[u8]]) -> bool {
    let words = |line| Words(line).filter(|word| has_digit(word)).count();
    let others = |line| Words(line).filter(|word| !has_digit(word)).collect::<Vec<_>>();
    lines.len() > 1 && lines.iter().all(|line| words(line) == 1 && others(line) == others(lines[0]))
}

fn has_digit(word: &[u8]) -> bool {
    word.iter().any(u8::is_ascii_digit)
}

/// Whether lines such as `R:17` and `W:17` give one key under two operations.
fn has_joined_ops(lines: &[&[u8]]) -> bool {
    let (mut ops, mut with_op, mut differ) = (HashMap::new(), 0, false);
    for line in lines {
        let (word, key) =
            line.split_at(line.iter().take_while(|it| it.is_ascii_alphabetic()).count());
        if let Some(op) = op_word(word).filter(|_| !key.is_empty()) {
            with_op += 1;
            differ |= *ops.entry(key).or_insert(op) != op;
        }
    }
    differ && 10 * with_op >= 9 * lines.len()
}
