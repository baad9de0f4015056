//! The keys that the server holds, a few at a time. None of these commands counts as a use of a key.

use std::collections::VecDeque;

use missmark_server::{Encoding, Facts, Makeup, Server};
use missmark_trace::Problem;
use redis::{Value, cmd};

use super::connection::{Client, failure};

const KEYS_A_BATCH: usize = 100;
/// The members from which the server estimates a large collection. It also tells the probe from a
/// client's own `MEMORY USAGE`.
const SAMPLES: &str = "37";

pub struct Snapshot {
    /// The databases that are left, the one at hand last, and the cursor there.
    databases: Vec<u64>,
    cursor: u64,
    selected: Option<u64>,
    /// Keys that have been given another's value, which the scan may have passed in both places.
    moved: Vec<(u64, Vec<u8>)>,
    /// What was found for each key, until the monitor shows its probe.
    found: VecDeque<(Vec<u8>, Option<[i64; 3]>)>,
    is_lfu: bool,
    server: Option<Server>,
    /// What a replay will take the keys so far to weigh.
    weight: u64,
}

/// What a line of the monitor is to the snapshot.
pub enum Line {
    /// A look at a key, and perhaps the words that stand for it in the log.
    Probe(Option<[Vec<u8>; 5]>),
    Other,
}

/// A key as the monitor spells it.
fn escaped(key: &[u8]) -> Vec<u8> {
    let escape = |&byte: &u8| match byte {
        b'"' | b'\\' => vec![b'\\', byte],
        7..=13 if byte != 11 && byte != 12 => vec![b'\\', b"abtn  r"[usize::from(byte - 7)]],
        b' '..=b'~' => vec![byte],
        _ => format!("\\x{byte:02x}").into_bytes(),
    };
    key.iter().flat_map(escape).collect()
}

/// The first words of a command, with their escapes undone.
fn words_of(command: &[u8], most: usize) -> Vec<Vec<u8>> {
    let (mut words, mut bytes) = (Vec::new(), command.iter().copied());
    while words.len() < most && bytes.any(|byte| byte == b'"') {
        let next = || match bytes.next()? {
            b'"' => None,
            b'\\' => Some(match bytes.next()? {
                b'x' => {
                    u8::from_str_radix(str::from_utf8(&[bytes.next()?, bytes.next()?]).ok()?, 16)
                        .ok()?
                }
                letter => {
                    b"abtn  r".iter().position(|&it| it == letter).map_or(letter, |at| 7 + at as u8)
                }
            }),
            byte => Some(byte),
        };
        words.push(std::iter::from_fn(next).collect());
    }
    words
}

impl Snapshot {
    pub fn new(databases: Vec<u64>, facts: &Facts) -> Self {
        let (cursor, selected, moved, found) = Default::default();
        let (is_lfu, server) = (facts.policy.ends_with("lfu"), facts.server());
        Self { databases, cursor, selected, moved, found, is_lfu, server, weight: 0 }
    }

    /// The thousandths by which the server's `used_memory` is above the keys' sizes. `MEMORY USAGE`
    /// leaves out some of the allocator's rounding: a tenth of a set, in Redis 7.0.
    pub fn unreported(&self, used_memory: u64) -> u16 {
        /// Below this weight the difference is mostly the server's own buffers.
        const LEAST_WEIGHT: u64 = 4 << 20;
        /// More than this is not rounding.
        const MOST: u64 = 150;
        let overhead = self.server.map_or(0, |it| it.overhead);
        let excess = used_memory.saturating_sub(overhead + self.weight);
        if self.weight < LEAST_WEIGHT { 0 } else { (1000 * excess / self.weight).min(MOST) as u16 }
    }

    /// Keys that move once the scan is over come from keys that are known.
    pub fn is_done(&self) -> bool {
        self.databases.is_empty() && self.moved.is_empty()
    }

    fn select(&mut self, client: &mut Client, database: u64) -> Result<(), Problem> {
        match self.selected.replace(database) == Some(database) {
            true => Ok(()),
            false => client.ask("SELECT", cmd("SELECT").arg(database)),
        }
    }

    /// Looks at the next keys.
    pub fn probe(&mut self, client: &mut Client) -> Result<(), Problem> {
        for (database, key) in std::mem::take(&mut self.moved) {
            self.select(client, database)?;
            self.look_at(client, &[key])?;
        }
        let Some(&database) = self.databases.last() else { return Ok(()) };
        self.select(client, database)?;
        let keys: Vec<Vec<u8>>;
        (self.cursor, keys) =
            client.ask("SCAN", cmd("SCAN").arg(self.cursor).arg("COUNT").arg(KEYS_A_BATCH))?;
        self.databases.pop_if(|_| self.cursor == 0);
        self.look_at(client, &keys)
    }

    fn look_at(&mut self, client: &mut Client, keys: &[Vec<u8>]) -> Result<(), Problem> {
        let recency = if self.is_lfu { "FREQ" } else { "IDLETIME" };
        let probe = |key: &Vec<u8>| {
            [
                cmd("OBJECT").arg(recency).arg(key).clone(),
                cmd("PTTL").arg(key).clone(),
                cmd("MEMORY").arg("USAGE").arg(key).arg("SAMPLES").arg(SAMPLES).clone(),
            ]
        };
        let mut answers =
            client.ask_all(&keys.iter().flat_map(probe).collect::<Vec<_>>())?.into_iter();
        let mut number = |name: &str| match answers.next().unwrap_or(Value::Nil).extract_error() {
            Ok(Value::Int(number)) => Ok(Some(number)),
            // A cluster's node has handed the key on.
            Err(error) if !matches!(error.code(), Some("MOVED" | "ASK")) => {
                Err(failure(name, &error))
            }
            _ => Ok(None),
        };
        for key in keys {
            let (recency, ttl, usage) =
                (number(&format!("OBJECT {recency}"))?, number("PTTL")?, number("MEMORY USAGE")?);
            // A count has no time, so the rarest key is taken to have been idle longest.
            let idle = recency
                .map_or(0, |it| if self.is_lfu { 255 - it } else { it.saturating_mul(1000) });
            let ttl = ttl.filter(|&ttl| ttl == -1 || ttl > 0);
            if let Some(((server, usage), ttl)) = self.server.zip(usage).zip(ttl) {
                let makeup = Makeup { encoding: Encoding::Measured, ..Makeup::default() };
                self.weight += server.bytes(usage.unsigned_abs(), makeup, ttl > 0);
            }
            self.found
                .push_back((escaped(key), usage.zip(ttl).map(|(usage, ttl)| [usage, ttl, idle])));
        }
        Ok(())
    }

    /// Takes a line of the monitor: its time and client, and its command.
    pub fn follow(&mut self, head: &[u8], command: &[u8]) -> Line {
        let probed = command
            .strip_prefix(br#""MEMORY" "USAGE" ""#)
            .and_then(|it| it.strip_suffix(format!(r#"" "SAMPLES" "{SAMPLES}""#).as_bytes()));
        if let Some(at) = probed.and_then(|key| self.found.iter().position(|it| it.0 == key)) {
            let Some((key, found)) = self.found.drain(..=at).next_back() else {
                return Line::Other;
            };
            return Line::Probe(found.map(|numbers| {
                let [usage, ttl, idle] = numbers.map(|it| it.to_string().into_bytes());
                [b"missmark.hold".to_vec(), key, usage, ttl, idle]
            }));
        }
        let name = words_of(command, 1).pop().unwrap_or_default().to_ascii_lowercase();
        match &name[..] {
            b"object" | b"pttl" => return Line::Probe(None),
            _ if self.databases.is_empty() => {}
            b"rename" | b"renamenx" | b"copy" | b"move" => {
                let number = |text: &[u8]| str::from_utf8(text).ok()?.parse().ok();
                let own = head.split(|byte| b"[ ".contains(byte)).nth(2).and_then(number);
                self.moved.extend(match &words_of(command, 5)[..] {
                    [_, key, database] if name == b"move" => {
                        number(database).zip(Some(key.clone()))
                    }
                    [_, _, key, option, database] if option.eq_ignore_ascii_case(b"db") => {
                        number(database).zip(Some(key.clone()))
                    }
                    [_, _, key, ..] => own.zip(Some(key.clone())),
                    _ => None,
                });
            }
            _ => {}
        }
        Line::Other
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_of_a_key_survives_the_monitors_spelling() {
        let key = Vec::from_iter(0..=255);
        assert_eq!(
            words_of(&[br#""GET" ""#, &escaped(&key)[..], b"\""].concat(), 9),
            [b"GET".to_vec(), key]
        );
        assert_eq!(escaped(b"a\"\n\x0b\xff"), br#"a\"\n\x0b\xff"#);
    }
}
