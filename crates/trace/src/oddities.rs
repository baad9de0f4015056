//! What a parser could read past, but the user must hear of.

use std::collections::BTreeMap;

use missmark_message::units::counted;

/// Of each kind, this many different examples are named.
const EXAMPLES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Oddity {
    /// An operation in a table that is not known, and is taken for a read.
    UnknownOperation,
    /// A command in a server's log that is not known, and is skipped.
    UnknownCommand,
    /// Events that a server dropped from its log.
    Gap,
    /// A size, time or TTL that is left out because it makes no sense.
    Unreadable,
}

/// How often each oddity was met, with its first examples.
#[derive(Clone, Debug, Default)]
pub(crate) struct Oddities(BTreeMap<Oddity, (u64, Vec<String>)>);

impl Oddities {
    pub fn add(&mut self, oddity: Oddity, count: u64, example: &str) {
        let (total, examples) = self.0.entry(oddity).or_default();
        *total = total.saturating_add(count);
        if examples.len() < EXAMPLES && !examples.iter().any(|known| known == example) {
            examples.push(example.to_owned());
        }
    }

    /// A sentence for each kind that was met.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(oddity, (count, examples))| {
            let all = examples.join(", ") + if examples.len() == EXAMPLES { ", …" } else { "" };
            match oddity {
                Oddity::UnknownOperation => format!(
                    "{} with an operation that is not known ({all}) counted as reads",
                    counted(*count, "row")
                ),
                Oddity::UnknownCommand => {
                    format!("{} skipped and not replayed: {all}", counted(*count, "command"))
                }
                Oddity::Gap => format!(
                    "the log has gaps: the server dropped {} because its watcher was too slow",
                    counted(*count, "event")
                ),
                Oddity::Unreadable => format!(
                    "a field that cannot be read is left out of {}; the first: {}",
                    counted(*count, "line"),
                    examples[0]
                ),
            }
        })
    }
}
