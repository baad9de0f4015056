//! How each policy is drawn. Lines differ by dashes as well as by colour.

use anstyle::{AnsiColor, Style};

/// Okabe and Ito's colours, which stay apart without full colour vision, and the terminal's nearest.
const COLOURS: [(&str, AnsiColor); 6] = [
    ("#0072B2", AnsiColor::Blue),
    ("#D55E00", AnsiColor::Red),
    ("#009E73", AnsiColor::Green),
    ("#CC79A7", AnsiColor::Magenta),
    ("#E69F00", AnsiColor::Yellow),
    ("#56B4E9", AnsiColor::Cyan),
];
const DASHES: [&str; 7] = ["none", "8 4", "2 3", "10 3 2 3", "5 5", "14 4", "8 3 2 3 2 3"];
/// The policies that have the first pens in every chart.
const USUAL: [&str; 6] = ["lru", "fifo", "sieve", "s3fifo", "arc", "clock"];

#[derive(Clone, Copy, PartialEq)]
pub enum Pen {
    Colour(usize),
    /// For an optimum or a bound, by its place among those, or for a chart's only line.
    Ink(usize),
}

impl Pen {
    /// One for each policy, given with whether it is offline. The others take the colours that no usual
    /// one among them has, in order, so that the same list always gets the same pens.
    pub fn for_policies(policies: &[(&str, bool)]) -> Vec<Self> {
        let is_free = |pen: &usize| {
            USUAL.get(*pen).is_none_or(|usual| policies.iter().all(|it| it.0 != *usual))
        };
        let (mut free, mut inks) = ((0..).filter(is_free), 0..);
        let pen =
            |&(name, offline): &(&str, bool)| match USUAL.iter().position(|usual| *usual == name) {
                _ if offline => Self::Ink(inks.next().unwrap_or(0)),
                usual => Self::Colour(usual.or_else(|| free.next()).unwrap_or(0)),
            };
        policies.iter().map(pen).collect()
    }

    pub fn colour(self) -> &'static str {
        if let Self::Colour(at) = self { COLOURS[at % COLOURS.len()].0 } else { "#222222" }
    }

    /// The attributes of its stroke in SVG.
    pub fn stroke(self) -> String {
        let (Self::Colour(at) | Self::Ink(at)) = self;
        format!("stroke=\"{}\" stroke-dasharray=\"{}\"", self.colour(), DASHES[at % DASHES.len()])
    }

    pub fn style(self) -> Style {
        if let Self::Colour(at) = self {
            COLOURS[at % COLOURS.len()].1.on_default()
        } else {
            Style::new()
        }
    }
}
