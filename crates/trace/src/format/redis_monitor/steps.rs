//! From a command's words to the steps that it asks of the keyspace. Nothing here depends on
//! earlier commands, so blocks are parsed in parallel.

use super::commands::{
    AT_MILLISECOND, AT_SECOND, Deadline, Effect, Keys, MILLISECONDS, Needs, SECONDS,
};
use super::edits::{Edit, Member, edit_of, integer};
use super::line::Word;
use super::values::Value;
use crate::text::quoted;
use crate::{Key, Problem, Records, Ttl, limits};

/// What must be so of a key for a write to happen.
#[derive(Clone, Copy, PartialEq)]
pub enum If {
    Always,
    Present,
    Absent,
}

/// The conditions of `EXPIRE`. A key without an end counts as ending last.
#[derive(Clone, Copy, Default)]
pub struct IfEnd {
    pub is_unset: bool,
    pub is_set: bool,
    pub is_sooner: bool,
    pub is_later: bool,
}

/// What is done to the keys of a [`Step`].
#[derive(Clone, Copy)]
pub enum Action {
    Read,
    /// Writes the key. Without a `value`, it makes the command's edit.
    Write {
        only: If,
        value: Option<Value>,
        ttl: Ttl,
    },
    Delete,
    Expire {
        only: IfEnd,
        ttl: Ttl,
    },
    /// Gives the command up if any of the keys is there.
    RequireAbsent,
    /// Takes from the first of the keys that is there.
    Pop,
    /// Takes from the first key, if it is there, and adds to the second.
    Transfer,
    /// Reads the keys after the first, and replaces that by the result. An empty one deletes it.
    Store(Needs),
    /// Gives the second key the value and the end of the first.
    Carry {
        only: If,
        keeps_source: bool,
    },
    /// Empties the key's database.
    Flush,
    FlushAll,
    /// Exchanges the databases of the two keys.
    Swap,
    Snapshot,
    /// Says what a snapshot found for the key.
    Hold {
        usage: u32,
        ttl: Ttl,
        idle: u32,
    },
    Begin,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub action: Action,
    /// How many of the block's keys the step takes; never 0.
    pub keys: u32,
    pub time: u64,
    pub starts_command: bool,
    /// In a command's first step: a hash of its client, and the place of its edit in the [`Draft`].
    pub client: u32,
    pub edit: u32,
}

/// What the parser makes of a block, beside its keys.
#[derive(Default)]
pub struct Draft {
    pub steps: Vec<Step>,
    pub edits: Vec<Edit>,
    pub members: Vec<Member>,
}

/// Adds one command's steps to the `draft`, and their keys to `out`.
pub struct Command<'a> {
    pub time: u64,
    pub database: &'a [u8],
    pub client: &'a [u8],
    pub draft: &'a mut Draft,
    pub out: &'a mut Records,
}

const UPDATE: Action = update(If::Always);
const AMEND: Action = update(If::Present);
/// Stands for the key of a step that is about a whole database.
const NO_NAME: Word<'_> = Word { escaped: b"", len: 0 };

const fn update(only: If) -> Action {
    Action::Write { only, value: None, ttl: Ttl::KEPT }
}

fn set(only: If, value: Word<'_>, ttl: Ttl) -> Action {
    let length = value.len as u32;
    let is_integer = length <= 20 && integer(value).is_some();
    Action::Write {
        only,
        value: Some(if is_integer { Value::Integer(Some(length)) } else { Value::String(length) }),
        ttl,
    }
}

fn has(options: &[Word<'_>], name: &str) -> bool {
    options.iter().any(|option| option.is(name))
}

/// The word after the last of these options. `skips` tells how many arguments an option has, as
/// those can be spelt like options.
fn argument_of<'a>(
    mut options: &[Word<'a>],
    names: &[&str],
    skips: &[(&str, usize)],
) -> Option<Word<'a>> {
    let mut found = None;
    while let [option, rest @ ..] = options {
        let mut skip = skips.iter().find(|(name, _)| option.is(name)).map_or(0, |it| it.1);
        if names.iter().any(|name| option.is(name)) {
            (found, skip) = (rest.first().copied(), 1);
        }
        options = rest.get(skip..).unwrap_or_default();
    }
    found
}

/// Whether `NOMKSTREAM` is not among the options of `XADD`, which end at the entry's id.
fn makes_stream(mut words: &[Word<'_>]) -> bool {
    let is_any = |word: &Word<'_>, names: &[&str]| names.iter().any(|name| word.is(name));
    loop {
        words = match words {
            [option, ..] if option.is("nomkstream") => return false,
            [option, rest @ ..] if is_any(option, &["keepref", "delref", "acked"]) => rest,
            [option, next, rest @ ..] if is_any(option, &["maxlen", "minid", "limit"]) => {
                rest.get(usize::from(is_any(next, &["=", "~"]))..).unwrap_or_default()
            }
            _ => return true,
        }
    }
}

fn is_database(word: Word<'_>) -> bool {
    word.number().is_some_and(|number| number >= 0)
}

impl Keys {
    #[inline(always)]
    fn among<'w, 'a>(self, words: &'w [Word<'a>]) -> &'w [Word<'a>] {
        let (first, count) = match self {
            Self::First => (0, 1),
            Self::Second => (1, 1),
            Self::FirstTwo => (0, 2),
            Self::All => (0, words.len()),
            Self::AllButLast => (0, words.len().saturating_sub(1)),
            Self::CountedAt(at) => {
                let count = words.get(at).and_then(|word| word.number()?.try_into().ok());
                (at + 1, count.unwrap_or(0))
            }
            Self::Streams => {
                let group = if words.first().is_some_and(|it| it.is("group")) { 3 } else { 0 };
                let before = words.iter().skip(group).take_while(|it| !it.is("streams")).count();
                let first = group + before + 1;
                (first, words.len().saturating_sub(first) / 2)
            }
        };
        let rest = words.get(first..).unwrap_or_default();
        &rest[..count.min(rest.len())]
    }
}

impl Command<'_> {
    /// Adds a command's steps. A command that Redis would refuse adds nothing, and nor does a bad
    /// line.
    #[inline(always)]
    pub fn push(&mut self, effect: Effect, words: &[Word<'_>]) -> Result<(), Problem> {
        let (steps, keys) = (self.draft.steps.len(), self.out.len());
        let outcome = self.add(effect, words[0], &words[1..]);
        if outcome.is_err() {
            self.draft.steps.truncate(steps);
            self.out.keys.values.truncate(keys);
            self.out.keys.spaces.truncate(keys);
        } else if let Some(first) = self.draft.steps.get_mut(steps) {
            first.starts_command = true;
            if !matches!(effect, Effect::Set) && !words[0].is("get") {
                first.client = xxhash_rust::xxh3::xxh3_64(self.client) as u32;
                if !matches!(effect, Effect::Read(_)) {
                    first.edit = self.draft.edits.len() as u32;
                    let edit = edit_of(words[0].escaped, &words[1..], &mut self.draft.members);
                    self.draft.edits.push(edit.unwrap_or(Edit::Unknown));
                }
            }
        }
        outcome
    }

    #[inline(always)]
    fn add(&mut self, effect: Effect, name: Word<'_>, words: &[Word<'_>]) -> Result<(), Problem> {
        match (effect, words) {
            (Effect::Read(keys), _) => self.step(Action::Read, keys.among(words)),
            (Effect::Update, [key, ..]) => self.step(UPDATE, &[*key]),
            (Effect::Amend, [key, ..]) => self.step(AMEND, &[*key]),
            (Effect::SortedSetAdd, [key, rest @ ..]) => {
                let is_other =
                    |it: &&Word<'_>| ["gt", "lt", "ch", "incr"].iter().any(|name| it.is(name));
                let amends = rest.iter().find(|it| !is_other(it)).is_some_and(|it| it.is("xx"));
                self.step(if amends { AMEND } else { UPDATE }, &[*key])
            }
            (Effect::StreamAdd, [key, rest @ ..]) => {
                self.step(if makes_stream(rest) { UPDATE } else { AMEND }, &[*key])
            }
            (Effect::ReadAndAmend, [key, ..]) => {
                self.step(Action::Read, &[*key])?;
                self.step(AMEND, &[*key])
            }
            (Effect::SetRange, [key, _, value]) => {
                self.step(if value.len == 0 { AMEND } else { UPDATE }, &[*key])
            }
            (Effect::BitField, [key, rest @ ..]) => {
                let writes = has(rest, "set") || has(rest, "incrby");
                self.step(if writes { UPDATE } else { Action::Read }, &[*key])
            }
            (Effect::Group, [verb, rest @ ..]) => {
                let creates = verb.is("create") && rest.iter().skip(3).any(|it| it.is("mkstream"));
                self.step(if creates { UPDATE } else { AMEND }, Keys::First.among(rest))
            }
            (Effect::Merge, [key, ..]) => {
                self.step(Action::Read, words)?;
                self.step(UPDATE, &[*key])
            }
            (Effect::Pop(keys), _) => self.step(Action::Pop, keys.among(words)),
            (Effect::Transfer, [from, to, ..]) => self.step(Action::Transfer, &[*from, *to]),
            (Effect::Store(needs, sources), [key, rest @ ..]) => {
                self.store(needs, Some(*key), sources.among(rest))
            }
            (Effect::BitOp, [_, key, sources @ ..]) => self.store(Needs::Any, Some(*key), sources),
            (Effect::ReadOrStore { options_at }, [key, ..]) => {
                let options = words.get(options_at..).unwrap_or_default();
                let skips = [("by", 1), ("get", 1)];
                let result = argument_of(options, &["store", "storedist"], &skips);
                self.store(Needs::First, result, &[*key])
            }
            (Effect::Delete, _) => self.step(Action::Delete, words),
            (Effect::Set, [key, value, options @ ..]) => self.set(*key, *value, options),
            (Effect::SetIfAbsent, [key, value]) => {
                self.step(set(If::Absent, *value, Ttl::NONE), &[*key])
            }
            (Effect::GetAndSet, [key, value]) => {
                self.step(Action::Read, &[*key])?;
                self.step(set(If::Always, *value, Ttl::NONE), &[*key])
            }
            (Effect::SetWithTtl(deadline), [key, ttl, value]) => {
                let ttl = self.positive_ttl(deadline, *ttl);
                ttl.map_or(Ok(()), |ttl| self.step(set(If::Always, *value, ttl), &[*key]))
            }
            (Effect::SetMany { if_all_absent }, _) => self.set_many(if_all_absent, words),
            (Effect::Restore, [key, ttl, _, options @ ..]) => self.restore(*key, *ttl, options),
            (Effect::GetAndExpire, [key, options @ ..]) => {
                self.step(Action::Read, &[*key])?;
                let ttl = self.ttl_option(options).filter(|&ttl| ttl != Ttl::NONE);
                self.expire(*key, ttl, &[])
            }
            (Effect::GetAndDelete, [key]) => {
                self.step(Action::Read, &[*key])?;
                self.step(Action::Delete, &[*key])
            }
            (Effect::Expire(deadline), [key, ttl, options @ ..]) => {
                self.expire(*key, self.ttl(deadline, *ttl), options)
            }
            (Effect::Persist, [key]) => self.expire(*key, Some(Ttl::ENDLESS), &[]),
            (Effect::Rename { replaces }, [from, to]) => {
                let only = if replaces { If::Always } else { If::Absent };
                self.step(Action::Carry { only, keeps_source: false }, &[*from, *to])
            }
            (Effect::Move, [key, database]) => {
                let action = Action::Carry { only: If::Absent, keeps_source: false };
                self.across(action, *key, Some(*database), *key)
            }
            (Effect::Copy, [from, to, options @ ..]) => {
                let only = if has(options, "replace") { If::Always } else { If::Absent };
                let database = argument_of(options, &["db"], &[]);
                self.across(Action::Carry { only, keeps_source: true }, *from, database, *to)
            }
            (Effect::Migrate, [_, _, key, _, _, rest @ ..]) => {
                let (options, listed) =
                    rest.split_at(rest.iter().take_while(|it| !it.is("keys")).count());
                let keys = listed.get(1..).unwrap_or(std::slice::from_ref(key));
                self.step(Action::Read, keys)?;
                self.step(Action::Delete, if has(options, "copy") { &[] } else { keys })
            }
            (Effect::Flush, _) => self.step(Action::Flush, &[NO_NAME]),
            (Effect::FlushAll, _) => self.step(Action::FlushAll, &[NO_NAME]),
            (Effect::Swap, [one, other]) if is_database(*one) && is_database(*other) => {
                self.key(one.escaped, NO_NAME)?;
                self.key(other.escaped, NO_NAME)?;
                self.close(Action::Swap, 2);
                Ok(())
            }
            (Effect::Snapshot, _) => self.step(Action::Snapshot, &[NO_NAME]),
            (Effect::Begin, _) => self.step(Action::Begin, &[NO_NAME]),
            (Effect::Hold, [key, usage, ttl, idle]) => {
                let [usage, idle] = [usage, idle]
                    .map(|it| it.number().unwrap_or(0).clamp(0, u32::MAX.into()) as u32);
                let ttl = self.positive_ttl(MILLISECONDS, *ttl).unwrap_or_default();
                self.step(Action::Hold { usage, ttl, idle }, &[*key])
            }
            (Effect::Swap, [_, _]) | (Effect::Nothing, _) => Ok(()),
            _ => Err(Problem::new(format!(
                "the command {} lacks an argument; the line may be cut short",
                quoted(name.escaped)
            ))),
        }
    }

    fn set(&mut self, key: Word<'_>, value: Word<'_>, options: &[Word<'_>]) -> Result<(), Problem> {
        // The log does not show whether a value is equal to another, so such a test passes.
        let needs_key = ["xx", "ifeq", "ifdeq"].iter().any(|name| has(options, name));
        let only = match (has(options, "nx"), needs_key) {
            (true, true) => return Ok(()),
            (true, false) => If::Absent,
            (false, true) => If::Present,
            (false, false) => If::Always,
        };
        let Some(ttl) = self.ttl_option(options) else { return Ok(()) };
        if has(options, "get") {
            self.step(Action::Read, &[key])?;
        }
        self.step(set(only, value, ttl), &[key])
    }

    fn set_many(&mut self, if_all_absent: bool, words: &[Word<'_>]) -> Result<(), Problem> {
        let (pairs, []) = words.as_chunks() else { return Ok(()) };
        if if_all_absent {
            pairs.iter().try_for_each(|&[key, _]| self.step(Action::RequireAbsent, &[key]))?;
        }
        pairs
            .iter()
            .try_for_each(|&[key, value]| self.step(set(If::Always, value, Ttl::NONE), &[key]))
    }

    fn restore(
        &mut self,
        key: Word<'_>,
        ttl: Word<'_>,
        options: &[Word<'_>],
    ) -> Result<(), Problem> {
        let deadline = if has(options, "absttl") { AT_MILLISECOND } else { MILLISECONDS };
        let ttl = if ttl.is("0") { Some(Ttl::NONE) } else { self.positive_ttl(deadline, ttl) };
        let only = if has(options, "replace") { If::Always } else { If::Absent };
        ttl.map_or(Ok(()), |ttl| {
            self.step(Action::Write { only, value: Some(Value::Unknown), ttl }, &[key])
        })
    }

    fn store(
        &mut self,
        needs: Needs,
        result: Option<Word<'_>>,
        sources: &[Word<'_>],
    ) -> Result<(), Problem> {
        let Some(result) = result.filter(|_| !sources.is_empty()) else {
            return self.step(Action::Read, sources);
        };
        [result].iter().chain(sources).try_for_each(|&key| self.key(self.database, key))?;
        self.close(Action::Store(needs), 1 + sources.len());
        Ok(())
    }

    fn expire(
        &mut self,
        key: Word<'_>,
        ttl: Option<Ttl>,
        options: &[Word<'_>],
    ) -> Result<(), Problem> {
        let [is_unset, is_set, is_sooner, is_later] =
            ["nx", "xx", "gt", "lt"].map(|name| has(options, name));
        let is_refused = is_unset && (is_set || is_sooner || is_later);
        let only = IfEnd { is_unset, is_set, is_sooner, is_later };
        let ttl = ttl.filter(|_| !is_refused);
        ttl.map_or(Ok(()), |ttl| self.step(Action::Expire { only, ttl }, &[key]))
    }

    /// Adds a step whose second key may be in another database.
    fn across(
        &mut self,
        action: Action,
        from: Word<'_>,
        database: Option<Word<'_>>,
        to: Word<'_>,
    ) -> Result<(), Problem> {
        if database.is_none_or(is_database) {
            self.key(self.database, from)?;
            self.key(database.map_or(self.database, |it| it.escaped), to)?;
            self.close(action, 2);
        }
        Ok(())
    }

    /// The TTL that a word gives; `None` for one that is no number, which Redis refuses. An end
    /// that has come already is [`Ttl::SHORTEST`].
    fn ttl(&self, deadline: Deadline, word: Word<'_>) -> Option<Ttl> {
        let micros =
            u64::try_from(word.number()?.saturating_mul(deadline.micros_a_unit)).unwrap_or(0);
        let from_now =
            if deadline.is_unix_time { micros.saturating_sub(self.time) } else { micros };
        Some(Ttl::micros(from_now.max(Ttl::SHORTEST.0)))
    }

    /// The TTL that a word gives, if it is positive: only `EXPIRE` and its kin take a number below 1.
    fn positive_ttl(&self, deadline: Deadline, word: Word<'_>) -> Option<Ttl> {
        self.ttl(deadline, word).filter(|_| word.number() > Some(0))
    }

    /// The TTL that a command's options give; `None` if Redis refuses it.
    fn ttl_option(&self, options: &[Word<'_>]) -> Option<Ttl> {
        const DEADLINES: [(&str, Deadline); 4] =
            [("ex", SECONDS), ("px", MILLISECONDS), ("exat", AT_SECOND), ("pxat", AT_MILLISECOND)];
        for (at, option) in options.iter().enumerate() {
            match DEADLINES.iter().find(|(name, _)| option.is(name)) {
                Some(&(_, deadline)) => return self.positive_ttl(deadline, *options.get(at + 1)?),
                None if option.is("keepttl") => return Some(Ttl::KEPT),
                None if option.is("persist") => return Some(Ttl::ENDLESS),
                None => {}
            }
        }
        Some(Ttl::NONE)
    }

    #[inline(always)]
    fn step(&mut self, action: Action, keys: &[Word<'_>]) -> Result<(), Problem> {
        keys.iter().try_for_each(|&key| self.key(self.database, key))?;
        self.close(action, keys.len());
        Ok(())
    }

    /// Makes a step of the last keys.
    #[inline(always)]
    fn close(&mut self, action: Action, keys: usize) {
        let step = Step {
            action,
            keys: keys as u32,
            time: self.time,
            starts_command: false,
            client: 0,
            edit: u32::MAX,
        };
        self.draft.steps.extend((keys > 0).then_some(step));
    }

    #[inline(always)]
    fn key(&mut self, database: &[u8], name: Word<'_>) -> Result<(), Problem> {
        if name.len + database.len() as u64 > limits::LINE_BYTES as u64 / 2 {
            return Err(Problem::new("a key is longer than the limit of 512 KiB"));
        }
        self.out.with_scratch(|key, out| {
            key.extend_from_slice(database);
            key.push(b':');
            name.unescape_into(key);
            out.keys.push(Key::Text(key));
        });
        Ok(())
    }
}
