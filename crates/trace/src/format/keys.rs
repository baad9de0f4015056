//! One key a line.

use super::evidence::Extra;
use super::{Fit, Format, LineFormat, Plan, Reading, Sample};
use crate::text::{check_no_nul, lines};
use crate::write::split_name;
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "keys",
    summary: "one key a line, as in the LIRS traces",
    layout: "The whole line, without the spaces around it, is the key, compared as text. \
             Blank lines and lines of only * are not requests.",
    example: "user:17\n42\nuser:17\n",
    hints: &["keys"],
    fit,
    reading: Reading::Parsed(plan),
};

/// The extension `.keys` vouches for any lines. Earlier in a name, as in `a.keys.1`, it vouches for
/// keys with commas, spaces and numbers in them, but not for records.
fn fit(sample: &Sample<'_>) -> Fit {
    let extension = split_name(sample.name.as_ref()).0;
    let is_hinted = sample.hints_at(&FORMAT) && extension.as_deref() != Some("csv");
    if extension.as_deref() == Some("keys") {
        return Fit::Certain.when(sample.is_text);
    }
    match sample.beside_the_key() {
        None | Some(Extra::Number) if is_hinted => Fit::Certain.when(sample.is_text),
        None => Fit::Possible.when(sample.is_text),
        Some(_) => Fit::No,
    }
}

/// A key may start with `#`, so only lines of `# ` at the very top are comments.
fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let (text, mut plan) = (sample.text(), Plan::lines(KeyLines, Columns::KEYS));
    let comments = lines(text).take_while(|line| line.starts_with(b"# ")).count();
    if let Some(first) = lines(text).nth(comments).filter(|_| comments > 0) {
        plan.preamble.bytes = first.as_ptr().addr() - text.as_ptr().addr();
        plan.preamble.title_lines = comments as u64;
        plan.details.push(format!("the keys start at line {}", comments + 1));
    }
    Ok(plan)
}

struct KeyLines;

impl LineFormat for KeyLines {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        match Key::of_text(line) {
            Key::Text(b"*") => Ok(()),
            key @ Key::Text(text) => check_no_nul(text).and_then(|()| out.push(Request::bare(key))),
            key => out.push(Request::bare(key)),
        }
    }

    fn is_comment(&self, _: &[u8]) -> bool {
        false
    }
}
