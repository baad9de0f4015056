//! What a command does to the inside of a value, as far as its size depends on that.

use std::ops::Range;

use missmark_server::listpack_entry;
use xxhash_rust::xxh3::xxh3_64;

use super::line::Word;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Hash,
    Set,
    SortedSet,
    List,
}

/// A member of a collection. Its text is not kept.
#[derive(Clone, Copy, Default)]
pub struct Member {
    /// A hash of the text, with the top bit set. Lower ids are for members that the log has not shown.
    pub id: u64,
    pub score: f64,
    /// The lengths of the text, and of a hash's value.
    pub lengths: [u32; 2],
    /// The bytes of its entries in a listpack.
    pub packed: u32,
    /// The bytes that it needs in a set of integers, or 0 if it is none.
    pub width: u8,
}

/// Which members an addition applies to.
#[derive(Clone, Copy, Default)]
pub struct Adding {
    pub only_new: bool,
    pub only_old: bool,
    /// Whether the score is added to the old one.
    pub increments: bool,
}

/// Members are ranges in a block's list of them, and indices count from the end if they are negative.
#[derive(Clone)]
pub enum Edit {
    /// The log does not show what becomes of the value.
    Unknown,
    /// The value is an integer afterwards.
    Count,
    Append(u64),
    /// The string is at least so long afterwards.
    Reach(u64),
    Add(Family, Range<usize>, Adding),
    Remove(Range<usize>),
    /// Adds to one end of a list, and then keeps no more than so many at its back.
    Push {
        members: Range<usize>,
        at_front: bool,
        most: u64,
    },
    /// Takes from an end of a list or a sorted set, or from anywhere in a set.
    Pop {
        count: u64,
        at_front: bool,
    },
    /// Moves the member, or else one from the end of a list, to the second key.
    Move {
        member: Option<usize>,
        from_front: bool,
        to_front: bool,
    },
    KeepRanks([i64; 2]),
    RemoveRanks([i64; 2]),
    RemoveScores([f64; 2]),
    Replace {
        index: i64,
        member: usize,
    },
    /// Puts the member after the `pivot` in the block's list before or after that in the list.
    Insert {
        pivot: usize,
        is_after: bool,
    },
    RemoveEqual {
        member: usize,
        count: i64,
    },
    /// The result is made of the sources' members.
    Combine(Family),
}

/// The integer that a word spells, as Redis would write it.
#[inline(always)]
pub fn integer(word: Word<'_>) -> Option<i64> {
    matches!(word.escaped, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..])
        .then(|| word.number())
        .flatten()
}

fn score(word: Word<'_>) -> Option<f64> {
    str::from_utf8(word.escaped).ok()?.parse().ok().filter(|it: &f64| !it.is_nan())
}

/// An end of a range of scores. `inward` moves one that is exclusive.
fn bound(word: Word<'_>, inward: fn(f64) -> f64) -> Option<f64> {
    match word.escaped {
        [b'(', escaped @ ..] => score(Word { escaped, ..word }).map(inward),
        _ => score(word),
    }
}

impl Member {
    fn of(text: Word<'_>) -> Self {
        let integer = integer(text);
        let width = |it: i64| {
            if i16::try_from(it).is_ok() {
                2
            } else if i32::try_from(it).is_ok() {
                4
            } else {
                8
            }
        };
        Self {
            id: xxh3_64(text.escaped) | 1 << 63,
            score: 0.0,
            lengths: [text.len as u32, 0],
            packed: listpack_entry(text.len, integer) as u32,
            width: integer.map_or(0, width),
        }
    }

    fn field(field: Word<'_>, value: Word<'_>) -> Self {
        let member = Self::of(field);
        let packed = member.packed + listpack_entry(value.len, integer(value)) as u32;
        Self { lengths: [field.len as u32, value.len as u32], packed, ..member }
    }

    fn scored(text: Word<'_>, score_text: Word<'_>) -> Option<Self> {
        Some(Self {
            score: score(score_text)?,
            lengths: [text.len as u32, 0],
            ..Self::field(text, score_text)
        })
    }
}

/// The edit of a command that writes a part of a value. Its members are appended to `members`.
pub fn edit_of(name: &[u8], words: &[Word<'_>], members: &mut Vec<Member>) -> Option<Edit> {
    let mut lower = [0; 24];
    let lower = lower.get_mut(..name.len())?;
    lower.copy_from_slice(name);
    lower.make_ascii_lowercase();
    let (name, first) = (&*lower, members.len());
    let mut list = |new: &mut dyn Iterator<Item = Member>| {
        members.extend(new);
        first..members.len()
    };
    let count = |word: Option<&Word<'_>>| word.map_or(Some(1), |it| it.number()?.try_into().ok());
    Some(match (name, words) {
        (b"incr" | b"incrby" | b"decr" | b"decrby", _) => Edit::Count,
        (b"append", [_, value]) => Edit::Append(value.len),
        (b"setrange", [_, offset, value]) => {
            Edit::Reach(count(Some(offset))? * u64::from(value.len > 0) + value.len)
        }
        (b"setbit", [_, offset, _]) => Edit::Reach(count(Some(offset))? / 8 + 1),
        (b"hset" | b"hmset" | b"hsetnx" | b"hincrby" | b"hincrbyfloat", [_, pairs @ ..]) => {
            let fields = list(
                &mut pairs.as_chunks().0.iter().map(|&[field, value]| Member::field(field, value)),
            );
            Edit::Add(
                Family::Hash,
                fields,
                Adding { only_new: !name.ends_with(b"set"), ..Adding::default() },
            )
        }
        (b"sadd", [_, rest @ ..]) => {
            Edit::Add(Family::Set, list(&mut plain(rest)), Adding::default())
        }
        (b"zadd" | b"zincrby", [_, rest @ ..]) => {
            let (options, pairs) =
                rest.split_at(rest.iter().take_while(|&&it| score(it).is_none()).count());
            let [only_new, only_old, increments] =
                ["nx", "xx", "incr"].map(|name| options.iter().any(|it| it.is(name)));
            let scored = list(
                &mut pairs
                    .as_chunks()
                    .0
                    .iter()
                    .filter_map(|&[score, text]| Member::scored(text, score)),
            );
            Edit::Add(
                Family::SortedSet,
                scored,
                Adding { only_new, only_old, increments: increments || name == b"zincrby" },
            )
        }
        (b"geoadd", [_, rest @ ..]) => {
            let places = rest[rest.len() % 3..]
                .as_chunks()
                .0
                .iter()
                .filter_map(|&[x, _, text]| Member::scored(text, x));
            Edit::Add(Family::SortedSet, list(&mut { places }), Adding::default())
        }
        (b"hdel" | b"srem" | b"zrem", [_, rest @ ..]) => Edit::Remove(list(&mut plain(rest))),
        (b"lpush" | b"lpushx" | b"rpush" | b"rpushx", [_, rest @ ..]) => Edit::Push {
            members: list(&mut plain(rest)),
            at_front: name[0] == b'l',
            most: u64::MAX,
        },
        // A stream is much like a list of its entries.
        (b"xadd", [_, rest @ ..]) => {
            let length =
                rest.iter().rev().take_while(|it| !it.is("*")).map(|it| it.len).sum::<u64>() as u32;
            let entry = Member { lengths: [length, 0], packed: length + 12, ..Member::default() };
            let most = rest
                .iter()
                .skip_while(|it| !it.is("maxlen"))
                .take(3)
                .find_map(|it| count(Some(it)));
            Edit::Push {
                members: list(&mut [entry].into_iter()),
                at_front: false,
                most: most.map_or(u64::MAX, |it| it.max(1)),
            }
        }
        (b"lpop" | b"rpop" | b"spop" | b"zpopmin" | b"zpopmax", [_, rest @ ..]) => Edit::Pop {
            count: count(rest.first())?,
            at_front: matches!(name, b"lpop" | b"zpopmin"),
        },
        (b"blpop" | b"brpop" | b"bzpopmin" | b"bzpopmax", _) => {
            Edit::Pop { count: 1, at_front: matches!(name, b"blpop" | b"bzpopmin") }
        }
        (b"lmpop" | b"blmpop" | b"zmpop" | b"bzmpop", [.., end, option, count_word])
            if option.is("count") =>
        {
            Edit::Pop { count: count(Some(count_word))?, at_front: end.is("left") || end.is("min") }
        }
        (b"lmpop" | b"blmpop" | b"zmpop" | b"bzmpop", [.., end]) => {
            Edit::Pop { count: 1, at_front: end.is("left") || end.is("min") }
        }
        (b"rpoplpush" | b"brpoplpush", _) => {
            Edit::Move { member: None, from_front: false, to_front: true }
        }
        (b"lmove" | b"blmove", [_, _, from, to, ..]) => {
            Edit::Move { member: None, from_front: from.is("left"), to_front: to.is("left") }
        }
        (b"smove", [_, _, member @ ..]) if member.len() == 1 => Edit::Move {
            member: Some(list(&mut plain(member)).start),
            from_front: false,
            to_front: false,
        },
        (b"ltrim", [_, start, stop]) => Edit::KeepRanks([start.number()?, stop.number()?]),
        (b"zremrangebyrank", [_, start, stop]) => {
            Edit::RemoveRanks([start.number()?, stop.number()?])
        }
        (b"zremrangebyscore", [_, low, high]) => {
            Edit::RemoveScores([bound(*low, f64::next_up)?, bound(*high, f64::next_down)?])
        }
        (b"lset", [_, index, value]) => {
            Edit::Replace { index: index.number()?, member: list(&mut plain(&[*value])).start }
        }
        (b"linsert", [_, side, pivot, value]) => Edit::Insert {
            pivot: list(&mut plain(&[*pivot, *value])).start,
            is_after: side.is("after"),
        },
        (b"lrem", [_, count, value]) => {
            Edit::RemoveEqual { count: count.number()?, member: list(&mut plain(&[*value])).start }
        }
        (b"sinterstore" | b"sunionstore" | b"sdiffstore", _) => Edit::Combine(Family::Set),
        (b"zinterstore" | b"zunionstore" | b"zdiffstore", _) => Edit::Combine(Family::SortedSet),
        _ => return None,
    })
}

fn plain<'a>(words: &'a [Word<'_>]) -> impl Iterator<Item = Member> + 'a {
    words.iter().copied().map(Member::of)
}
