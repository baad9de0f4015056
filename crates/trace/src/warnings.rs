//! Safety nets: signs that a file was not read as the user meant it.

use missmark_message::{advise, setting};

use crate::{Description, Ops, ReadOptions, Tally};

/// Which of the user's options a format heeds, beside those that apply to all.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heeds {
    /// It is text, so it can have bad lines.
    pub lines: bool,
    /// It is a delimited table.
    pub dialect: bool,
    /// Its columns can be chosen.
    pub columns: bool,
    /// Its requests are split into blocks.
    pub blocks: bool,
}

/// A warning for each option that was given and can do nothing to this trace.
pub fn idle_options(options: &ReadOptions, trace: &Description) -> Vec<String> {
    let (heeds, has) = (trace.heeds, trace.columns);
    let is_keys = trace.format == "keys";
    let not_a_table = "is not a delimited table";
    let fixed = "has no columns to choose";
    let blocks = match heeds.columns {
        true => advise!("has no offsets to split; name their column with {OFFSET_COLUMN}"),
        false => advise!("has no offsets or addresses to split"),
    };
    let ops = match heeds.columns {
        true => advise!("has no operations, so all are reads; name their column with {OP_COLUMN}"),
        false => advise!("has no operations, so all are reads"),
    };
    let needs_offsets = advise!("is not read with {OFFSET_COLUMN}");
    let idle = [
        (setting::BLOCK_SIZE, options.block_size.is_some() && !heeds.blocks, &*blocks),
        (setting::OPS, options.ops != Ops::All && !has.ops, &*ops),
        (setting::SKIP_BAD_LINES, options.skip_bad_lines && !heeds.lines, "is not text"),
        (setting::HEADER, options.header == Some(true) && !heeds.dialect, not_a_table),
        (setting::HEADER, options.header == Some(false) && !heeds.dialect && !is_keys, not_a_table),
        (setting::DELIMITER, options.delimiter.is_some() && !heeds.dialect, not_a_table),
        (setting::DECIMAL_MARK, options.decimal_mark.is_some() && !heeds.dialect, not_a_table),
        (
            setting::TIME_FORMAT,
            options.time_format.is_some() && !(heeds.columns && has.times),
            "has no column of dates",
        ),
        (
            setting::UNIT,
            options.unit.is_some() && !(heeds.columns && heeds.blocks),
            &*needs_offsets,
        ),
    ];
    let columns =
        options.columns().map(|(setting, given)| (setting, given && !heeds.columns, fixed));
    let idle = idle.into_iter().chain(columns).filter(|(_, is_idle, _)| *is_idle);
    let warning = |(setting, _, why)| {
        let value = options.header.filter(|_| setting == setting::HEADER);
        let value = value.map(|present| format!("={present}")).unwrap_or_default();
        format!("{setting}{value} does nothing: this {} trace {why}", trace.format)
    };
    idle.map(warning).collect()
}

/// A trace in which no key repeats, or only one does, has most often been misread.
pub fn implausible_keys(tally: Tally, trace: &Description) -> Option<String> {
    let sign = match tally.objects {
        _ if tally.requests < 2 => return None,
        1 => "all requests are for one object",
        objects if objects == tally.requests => "no key repeats, so every request misses",
        _ => return None,
    };
    let advice = match trace.heeds {
        Heeds { columns: true, blocks: true, .. } => {
            advise!("try another {OFFSET_COLUMN}, {UNIT} or {KEY_COLUMN}")
        }
        Heeds { columns: true, .. } => advise!("choose another column with {KEY_COLUMN}"),
        Heeds { blocks: true, .. } => {
            advise!("try another {BLOCK_SIZE} or {FORMAT}, or {KEY_COLUMN}")
        }
        Heeds { lines: true, .. } => {
            advise!("name the key's column with {KEY_COLUMN}, or try another {FORMAT}")
        }
        _ if trace.format == "packed" => {
            advise!("convert the original again with {KEY_COLUMN} or {FORMAT}")
        }
        _ => advise!("try another {FORMAT}"),
    };
    Some(format!("{sign}. It was read as {trace}; if that is wrong, {advice}"))
}
