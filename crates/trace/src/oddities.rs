//! What a parser could read past, but the user must hear of.

use missmark_message::advise;
use missmark_message::units::counted;

/// Of each kind, this many different examples are named.
const EXAMPLES: usize = 8;

/// A kind of oddity. A format declares those that only it can meet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Oddity {
    /// The name that tells this kind from the others.
    pub name: &'static str,
    /// The warning, from how often it was met and its first examples.
    pub warning: fn(u64, &Examples) -> String,
}

impl Oddity {
    /// An operation in a table that is not known, and is taken for a read.
    pub const UNKNOWN_OPERATION: Self = Self {
        name: "unknown operation",
        warning: |count, examples| {
            let rows = counted(count, "row");
            advise!(
                "{rows} with an operation that is not known ({examples}) counted as reads; \
                 say what they mean with {OP_NAMES}"
            )
        },
    };
    /// A size, time or TTL that is left out because it makes no sense.
    pub const UNREADABLE: Self = Self {
        name: "unreadable",
        warning: |count, examples| {
            let (lines, first) = (counted(count, "line"), &examples.0[0]);
            format!("a field that cannot be read is left out of {lines}; the first: {first}")
        },
    };
}

impl PartialEq for Oddity {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// The first different examples of an oddity. They display as a list.
#[derive(Clone, Debug, Default)]
pub(crate) struct Examples(Vec<String>);

impl std::fmt::Display for Examples {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.0.join(", "), if self.0.len() == EXAMPLES { ", …" } else { "" })
    }
}

/// How often each oddity was met, in order of first appearance.
#[derive(Clone, Debug, Default)]
pub(crate) struct Oddities(Vec<(Oddity, u64, Examples)>);

impl Oddities {
    pub fn add(&mut self, oddity: Oddity, count: u64, example: &str) {
        let at = self.0.iter().position(|met| met.0 == oddity).unwrap_or_else(|| {
            self.0.push((oddity, 0, Examples::default()));
            self.0.len() - 1
        });
        let (_, total, Examples(examples)) = &mut self.0[at];
        *total = total.saturating_add(count);
        if examples.len() < EXAMPLES && !examples.iter().any(|known| known == example) {
            examples.push(example.to_owned());
        }
    }

    /// A sentence for each kind that was met.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(oddity, count, examples)| (oddity.warning)(*count, examples))
    }
}
