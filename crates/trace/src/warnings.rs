//! Safety nets: signs that a file was not read as the user meant it.

use missmark_message::{advise, setting};

use crate::{Description, Ops, ReadOptions, Tally};

/// Which of the user's options a format heeds, beside those that apply to all.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heeds {
    /// The format is text, so it can have bad lines.
    pub lines: bool,
    /// The format is a delimited table.
    pub dialect: bool,
    /// The format's columns can be chosen.
    pub columns: bool,
    /// A column of sizes is among those chosen.
    pub size_column: bool,
    /// The format's requests are split into blocks.
    pub blocks: bool,
    /// The trace has times or TTLs that are read in the unit given.
    pub time_unit: bool,
}

impl Description {
    /// Ends a sentence about a trace that has no operations.
    pub fn lack_of_ops(&self) -> String {
        let advice = advise!("; name their column with {OP_COLUMN}");
        format!(
            "has no operations, so all are reads{}",
            if self.heeds.columns { &advice } else { "" }
        )
    }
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
    let ops = trace.lack_of_ops();
    let needs_offsets = advise!("is not read with {OFFSET_COLUMN}");
    let has_offsets = heeds.columns && heeds.blocks;
    let unless_fixed = |why| if heeds.columns { why } else { fixed };
    let no_sizes = advise!("has no sizes; name their column with {SIZE_COLUMN}");
    let has_sizes = heeds.size_column;
    let unit_is_overruled = options.unit.and(options.offset_unit).is_some()
        && (options.size_unit.is_some() || !has_sizes);
    let times = match (has.times, heeds.columns) {
        (true, _) => advise!("has times whose unit is known, and is read in that"),
        (false, true) => advise!("has no times; name their column with {TIME_COLUMN}"),
        (false, false) => advise!("has no times"),
    };
    let idle = [
        (setting::TIME_UNIT, options.time_unit.is_some() && !heeds.time_unit, &*times),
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
        (setting::UNIT, options.unit.is_some() && !has_offsets, &*needs_offsets),
        (setting::UNIT, has_offsets && unit_is_overruled, "is given its units one by one"),
        (setting::OFFSET_UNIT, options.offset_unit.is_some() && !has_offsets, &*needs_offsets),
        (setting::HEX, options.hex && !has_offsets, &*needs_offsets),
        (setting::SIZE_UNIT, options.size_unit.is_some() && !has_sizes, unless_fixed(&*no_sizes)),
        (
            setting::OP_NAMES,
            options.op_names.is_some() && !(heeds.columns && has.ops),
            unless_fixed(&*ops),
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
        _ if tally.requests < 2 || tally.writes > 0 => return None,
        objects if tally.objects_are_estimated && objects >= tally.requests / 100 * 98 => {
            "hardly any key repeats"
        }
        1 => "all requests are for one object",
        objects if objects == tally.requests => "no key repeats, so every request misses",
        _ => return None,
    };
    let advice = match trace.heeds {
        Heeds { columns: true, blocks: true, .. } => {
            advise!("try another {OFFSET_COLUMN}, {OFFSET_UNIT} or {KEY_COLUMN}")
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

/// What a plain run leaves out of a key-value cache's trace, if it would matter.
pub fn left_out(tally: Tally, trace: &Description, sizes_change: bool) -> Option<String> {
    if trace.columns.prompts {
        return Some(advise!(
            "this run counts blocks one by one, though an engine can use one only if all before it are cached; {PREFIX}=true counts as that does"
        ));
    }
    let found = [
        ("deletes", tally.deletes > 0),
        ("TTLs", trace.gives_ttls),
        ("changes of size", sizes_change && !trace.heeds.blocks),
    ];
    let found: Vec<_> = found.iter().filter(|(_, is_found)| *is_found).map(|it| it.0).collect();
    let (last, others) = found.split_last()?;
    let all = if others.is_empty() {
        last.to_string()
    } else {
        format!("{} and {last}", others.join(", "))
    };
    Some(advise!("this run ignores the trace's {all}; {KV}=true replays them"))
}
