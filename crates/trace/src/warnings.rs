//! Safety nets: signs that a file was not read as the user meant it.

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
        true => "has no offsets to split; name their column with --offset-col",
        false => "has no offsets or addresses to split",
    };
    let ops = match heeds.columns {
        true => "has no operations, so all are reads; name their column with --op-col",
        false => "has no operations, so all are reads",
    };
    let idle = [
        ("--block-size", options.block_size.is_some() && !heeds.blocks, blocks),
        ("--ops", options.ops != Ops::All && !has.ops, ops),
        ("--skip-bad-lines", options.skip_bad_lines && !heeds.lines, "is not text"),
        ("--header", options.header == Some(true) && !heeds.dialect, not_a_table),
        ("--no-header", options.header == Some(false) && !heeds.dialect && !is_keys, not_a_table),
        ("--delimiter", options.delimiter.is_some() && !heeds.dialect, not_a_table),
        ("--decimal", options.decimal_mark.is_some() && !heeds.dialect, not_a_table),
        (
            "--time-format",
            options.time_format.is_some() && !(heeds.columns && has.times),
            "has no column of dates",
        ),
        (
            "--unit",
            options.unit.is_some() && !(heeds.columns && heeds.blocks),
            "is not read with --offset-col",
        ),
    ];
    let columns = options.columns().map(|(flag, given)| (flag, given && !heeds.columns, fixed));
    let idle = idle.into_iter().chain(columns).filter(|(_, is_idle, _)| *is_idle);
    idle.map(|(flag, _, why)| format!("{flag} does nothing: this {} trace {why}", trace.format))
        .collect()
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
            "try another --offset-col, --unit or --key-col"
        }
        Heeds { columns: true, .. } => "choose another column with --key-col",
        Heeds { blocks: true, .. } => "try another --block-size or --format, or --key-col",
        Heeds { lines: true, .. } => {
            "name the key's column with --key-col, or try another --format"
        }
        _ if trace.format == "packed" => "convert the original again with --key-col or --format",
        _ => "try another --format",
    };
    Some(format!("{sign}. It was read as {trace}; if that is wrong, {advice}"))
}
