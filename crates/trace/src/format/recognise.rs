//! Telling the format from the first bytes, helped by the file's name.

use missmark_message::{Reason, advise};

use super::{FORMATS, Format, Sample, csv, din, jsonl, parquet};
use crate::Problem;

/// How well a format explains a sample. The best fit wins, and a tie goes to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    No,
    /// The sample could be read this way, but so could much else.
    Possible,
    /// The sample has rows and columns, with nothing to say what they mean.
    Tabular,
    /// The sample has the format's structure.
    Likely,
    /// The sample has the format's magic number, or its structure and its name.
    Certain,
}

impl Fit {
    /// This fit if the condition holds, and none otherwise.
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::No }
    }
}

/// The format that fits best.
pub fn choose(sample: &Sample<'_>) -> Result<&'static Format, Problem> {
    if sample.whole && sample.bytes.trim_ascii().is_empty() {
        return Err(Problem::new("the trace is empty: it has no requests"));
    }
    // Plain pages of strings can pass for text.
    if parquet::starts(sample.bytes) {
        return Ok(&parquet::FORMAT);
    }
    if sample.is_text && sample.options.describe_a_table() {
        let is_json = (jsonl::FORMAT.fit)(sample) > Fit::No;
        return Ok(if is_json { &jsonl::FORMAT } else { &csv::FORMAT });
    }
    let fits: Vec<_> = FORMATS.iter().map(|&format| ((format.fit)(sample), format)).collect();
    let best = fits.iter().map(|(fit, _)| *fit).max().filter(|&fit| fit > Fit::No);
    let mut tied: Vec<_> = fits.iter().filter(|it| Some(it.0) == best).map(|it| it.1).collect();
    if best >= Some(Fit::Likely) && tied.iter().any(|format| sample.hints_at(format)) {
        tied.retain(|format| sample.hints_at(format));
    }
    match tied[..] {
        [format] => Ok(format),
        [] => Err(Problem::new(advise!(
            "this binary file is in no format that can be recognised; name it with {FORMAT} \
             (bare keys are u32be, u32le, u64be or u64le; `missmark formats` lists them all)"
        ))),
        _ => {
            let names: Vec<_> = tied.iter().map(|format| format.name).collect();
            if let Some(cause) = din::other_reading(sample).filter(|_| names.contains(&"din")) {
                return Err(Problem::new(cause).because(Reason::Ambiguous));
            }
            let column = if names.contains(&"csv") {
                advise!(
                    ", or name the key's column with {KEY_COLUMN} or that of the addresses with {OFFSET_COLUMN}"
                )
            } else {
                String::new()
            };
            Err(Problem::new(advise!(
                "this could be read as {}, with different counts; choose with {FORMAT}{column}",
                names.join(" or ")
            ))
            .because(Reason::Ambiguous))
        }
    }
}
