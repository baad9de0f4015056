//! A trace as the user named it, and a reader of it.

use std::fmt;

use missmark_message::{Reason, advise};

use crate::container::Archives;
use crate::decoder::{Decoder, RecordSource};
use crate::format::{Reading, Sample, TimeUnit, TtlsIn, columnar};
use crate::indexed::Blocks;
use crate::interning::{Demands, Interning, Part};
use crate::open::open;
use crate::packed::{PackedReader, Unpacker};
use crate::preload::Preloaded;
use crate::prompts::Prompts;
use crate::recording::RecordingReader;
use crate::stopwatch::{Stages, Stopwatch, timed};
use crate::warnings::{self, Heeds};
use crate::{
    Batch, Batching, Columns, IdPool, Insertions, Location, Ops, Problem, ReadOptions, Rewind,
    Shape, Source, Status, Tally, TraceError,
};

/// One or more files, read one after another as one trace.
#[derive(Clone)]
pub struct Trace {
    /// The trace's files; never empty.
    parts: Vec<Location>,
    /// How to read the files.
    pub options: ReadOptions,
}

/// What was recognised.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// The format's name.
    pub format: &'static str,
    /// Compressors and other containers, outermost first.
    pub layers: Vec<String>,
    /// The choices made within the format, in words.
    pub details: Vec<String>,
    /// The columns that the trace has.
    pub columns: Columns,
    /// Times are in units of `10^-time_decimals` of the trace's own.
    pub time_decimals: u8,
    /// Whether the trace's own unit of time is known to be the second.
    pub times_are_seconds: bool,
    /// The unit that the user gave to the trace's plain times; the second if none was needed.
    pub given_time_unit: TimeUnit,
    /// Whether a key is the number of a block, so that the next key is the next block.
    pub has_blocks: bool,
    /// Whether TTLs are known to be among the records.
    pub gives_ttls: bool,
    /// Whether the trace is a copy that was written without the original's deletes.
    pub has_lost_deletes: bool,
    /// Whether the trace is a copy from a time when TTLs were not kept.
    pub may_have_lost_ttls: bool,
    /// The server that the trace was recorded from.
    pub server: Option<crate::SharedFacts>,
    /// In a trace of prompts, the first line's [`mark`](crate::mark).
    pub first_line: u64,
    /// Where its requests' groups, costs and predictions come from.
    pub annotations: crate::Annotations,
    /// The options that bear on the trace.
    pub heeds: Heeds,
    /// The trace's size, where it is known before reading: for a packed trace that is read whole.
    pub totals: Option<Totals>,
}

/// The format, its containers, and the choices made in reading it.
impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.format)?;
        self.layers.iter().rev().try_for_each(|layer| write!(f, " in {layer}"))?;
        if self.details.is_empty() { Ok(()) } else { write!(f, " ({})", self.details.join("; ")) }
    }
}

/// The size of a whole trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// How many requests there are.
    pub requests: u64,
    /// How many distinct objects there are.
    pub objects: u64,
    /// The sum of the objects' first sizes, each at least 1; 0 without sizes.
    pub footprint: u64,
}

impl Trace {
    /// A trace of one file.
    pub fn new(location: Location, options: ReadOptions) -> Self {
        Self { parts: vec![location], options }
    }

    /// Continues the trace with another file.
    pub fn append(&mut self, location: Location) {
        self.parts.push(location);
    }

    /// The trace's files.
    pub fn parts(&self) -> &[Location] {
        &self.parts
    }

    /// The files' names, joined by `+`.
    pub fn name(&self) -> String {
        self.parts.iter().map(Location::name).collect::<Vec<_>>().join("+")
    }

    /// Whether the trace can be read a second time.
    pub fn is_repeatable(&self) -> bool {
        self.parts.iter().all(Location::is_repeatable)
    }

    /// Fails if a file is missing, so that this is not found out after an hour's work.
    pub fn check(&self) -> Result<(), TraceError> {
        self.parts.iter().try_for_each(|part| part.check().map_err(|it| it.of(&part.name())))
    }

    /// Makes every later reading stop where the files end now, so that all see the same requests.
    pub fn pin_lengths(&mut self) {
        let length = |part: &Location| match part {
            Location::File(path) if path.is_file() => {
                Some((path.clone(), path.metadata().ok()?.len()))
            }
            _ => None,
        };
        self.options.lengths.extend(self.parts.iter().filter_map(length));
    }

    /// Recognises the trace and starts to read those of the `wanted` columns that it has.
    pub fn open(&self, wanted: Columns, batching: Batching) -> Result<Reader, TraceError> {
        self.open_with(wanted, batching, None)
    }

    /// As [`open`](Self::open), with further events among the requests.
    pub fn open_with(
        &self,
        wanted: Columns,
        batching: Batching,
        insertions: Option<Box<dyn Insertions>>,
    ) -> Result<Reader, TraceError> {
        self.check()?;
        let (first, archives) = (&self.parts[0], Archives::default());
        let preload = self.options.preload.clone();
        let gives_ttls = preload.as_ref().is_some_and(|it| it.has_ttls());
        let wanted = Columns { times: wanted.times || gives_ttls, ..wanted };
        let (mut description, content) =
            open_part(first, &self.options, (wanted, true), batching, &archives)
                .map_err(|problem| archives.explain(problem.of(&first.name())))?;
        let (columns, options) =
            (columns_to_read(wanted, &description, &self.options), &self.options);
        let ids = match content {
            // Its ids are dense as they stand only if no request is added or left out.
            Content::Packed(packed)
                if self.parts.len() == 1
                    && options.ops == Ops::All
                    && options.sample.is_none()
                    && insertions.is_none()
                    && preload.is_none()
                    && !(options.replayed.lives && options.limit.is_some()) =>
            {
                let packed = packed.limited_to(options.limit.unwrap_or(u64::MAX));
                description.totals = packed.totals();
                Ids::Packed(Box::new(packed))
            }
            content => {
                let filters_late = learns_sizes(wanted, &description);
                let (early, late) =
                    if filters_late { (Ops::All, options.ops) } else { (options.ops, Ops::All) };
                let mut records = content.into_records(early);
                if preload.is_some() {
                    records = Box::new(Preloaded {
                        records,
                        preload,
                        is_redis: description.columns.makeups,
                    });
                }
                let part = Part { name: first.name(), records };
                let (mut rest, of_first) =
                    (self.parts.clone().into_iter().skip(1), description.clone());
                let (sequels, archives) =
                    (ReadOptions { ops: early, ..options.clone() }, archives.clone());
                let next_part = Box::new(move || {
                    let open = |next| {
                        open_sequel(&next, &sequels, columns, &of_first, batching, &archives)
                    };
                    rest.next().map(open).transpose()
                });
                let (parts, demands) =
                    (self.parts.len(), Demands { columns, ops: late, insertions });
                Ids::Interned(Box::new(Interning::new(
                    part, next_part, parts, options, demands, batching,
                )))
            }
        };
        description.columns.ttls |= gives_ttls;
        Ok(Reader {
            name: self.name(),
            idle_options: (warnings::idle_options(options, &description).into_iter())
                .chain(options.annotations.idle(wanted))
                .collect(),
            // A few first requests need not repeat a key.
            may_be_misread: options.sample.is_none()
                && options.limit.is_none_or(|it| it >= 100)
                && !matches!(first, Location::Indexed(..)),
            counts_reads: options.replayed.lives,
            writes: 0,
            sizes_change: None,
            description,
            archives,
            stopwatch: None,
            reading_ns: 0,
            ids,
        })
    }
}

/// Whether a request can owe its size to one whose operation does not count.
fn learns_sizes(wanted: Columns, trace: &Description) -> bool {
    wanted.sizes && trace.columns.sizes && trace.columns.ops && !trace.has_blocks
}

/// Those of the `wanted` columns that the trace has, and those that they depend on.
fn columns_to_read(wanted: Columns, trace: &Description, options: &ReadOptions) -> Columns {
    let times = wanted.times || (wanted.ttls && trace.columns.ttls);
    let ops = wanted.ops || (options.ops != Ops::All && learns_sizes(wanted, trace));
    Columns { times, ops, ..wanted }.and(trace.columns)
}

pub(crate) enum Content {
    Records(Box<dyn RecordSource>),
    Packed(Box<PackedReader>),
}

impl Content {
    pub fn into_records(self, ops: Ops) -> Box<dyn RecordSource> {
        match self {
            Self::Records(records) => records,
            Self::Packed(packed) => Box::new(Unpacker::new(*packed, ops, false)),
        }
    }
}

/// Opens one file of a trace. With `filters_late`, all operations are parsed if that can tell a
/// request its size.
pub(crate) fn open_part(
    location: &Location,
    options: &ReadOptions,
    (wanted, filters_late): (Columns, bool),
    batching: Batching,
    archives: &Archives,
) -> Result<(Description, Content), Problem> {
    let time_unit = TimeUnit::of(options)?;
    let read = |description: &mut Description| {
        time_unit.map_or(Ok(()), |unit| unit.name_times(description))?;
        options.annotations.check(description)?;
        if options.replayed.prompts && !description.columns.prompts {
            let (format, again) = (description.format, "; if its original has, convert that again");
            let advice = if format == "packed" { again } else { "" };
            let cause = advise!(
                "{PREFIX}=true needs prompts, as a mooncake trace has, and this {format} trace has none{advice}"
            );
            return Err(Problem::new(cause).because(Reason::Unsuited));
        }
        description.annotations = options.annotations.clone();
        description.columns.ttls &= !options.ignore_ttls();
        description.gives_ttls &= description.columns.ttls;
        if options.replayed.lives && description.has_lost_deletes {
            let cause = advise!(
                "this packed trace was written without its deletes, which {KV}=true needs; convert the original again"
            );
            return Err(Problem::new(cause).because(Reason::Unsuited));
        }
        let ops =
            if learns_sizes(wanted, description) && filters_late { Ops::All } else { options.ops };
        Ok(Shape { ops, ..Shape::new(columns_to_read(wanted, description, options), options) })
    };
    if let Location::Indexed(_, trace) = location {
        let columns = Columns { sizes: trace.has_sizes(), ..Columns::KEYS };
        let mut description =
            Description { format: trace.kind(), columns, ..Description::default() };
        let blocks = Blocks::new(trace.clone(), read(&mut description)?, batching);
        return Ok((description, Content::Records(Box::new(blocks))));
    }
    let by_column = |table, description: &mut Description| {
        columnar::open(table, options, batching, description, read).map(Content::Records)
    };
    if let Location::Table(_, table) = location {
        let mut description = Description { format: "table", ..Description::default() };
        return by_column(table.clone(), &mut description).map(|content| (description, content));
    }
    let mut opened = open(location, options, batching, archives)?;
    let mut description =
        Description { format: opened.format.name, layers: opened.layers, ..Description::default() };
    let content = match opened.format.reading {
        Reading::Packed => {
            let mut packed = PackedReader::new(opened.input, &options.annotations, batching)?;
            packed.describe(&mut description);
            let names_no_unit = !description.times_are_seconds;
            let shape = read(&mut description)?;
            packed.wanted = shape.columns;
            let ttl_unit = time_unit.filter(|_| names_no_unit && description.columns.ttls);
            description.heeds.time_unit |= ttl_unit.is_some();
            match ttl_unit.filter(|unit| unit.decimals > 0 && packed.wanted.ttls) {
                Some(unit) => {
                    let records = Box::new(Unpacker::new(packed, shape.ops, false));
                    Content::Records(Box::new(TtlsIn(unit, records)))
                }
                None => Content::Packed(Box::new(packed)),
            }
        }
        Reading::Recorded => {
            RecordingReader::describe(&mut description, options);
            Content::Records(Box::new(RecordingReader::new(opened.input, read(&mut description)?)?))
        }
        Reading::Columnar(table) => by_column(table(opened.input)?, &mut description)?,
        Reading::Parsed(plan) => {
            let mut plan = plan(&Sample::take(&mut opened.input, &opened.hint, options)?)?;
            plan.describe(&mut description);
            description.server = options.server.clone();
            let shape = read(&mut description)?;
            let mut decoder = Decoder::new(opened.input, plan, shape, batching);
            description.gives_ttls = description.columns.ttls && decoder.starts_with_ttls();
            Content::Records(Box::new(decoder))
        }
    };
    if options.replayed.prompts {
        let (records, given) = (content.into_records(options.ops), options.replayed.block_tokens);
        let prompts = Prompts::new(records, description.first_line, given);
        return Ok((description, Content::Records(Box::new(prompts))));
    }
    Ok((description, content))
}

/// Opens a later file of a trace, which must have the columns being read from the first.
fn open_sequel(
    location: &Location,
    options: &ReadOptions,
    columns: Columns,
    first: &Description,
    batching: Batching,
    archives: &Archives,
) -> Result<Part, TraceError> {
    let name = location.name();
    let (found, content) = open_part(location, options, (columns, false), batching, archives)
        .map_err(|it| it.of(&name))?;
    let difference = if columns.sizes && !found.columns.sizes {
        "has no sizes"
    } else if columns.times && !found.columns.times {
        "has no times"
    } else if columns.times && found.time_decimals != first.time_decimals {
        "counts time in another unit"
    } else if columns.ops && !found.columns.ops {
        "has no operations"
    } else if options.replayed.lives && found.columns.ttls && !columns.ttls {
        "has TTLs"
    } else if options.replayed.writes && first.has_blocks && !found.has_blocks {
        "is not split into blocks"
    } else {
        return Ok(Part { name, records: content.into_records(options.ops) });
    };
    Err(Problem::new(format!("unlike the first file of the trace, this one {difference}"))
        .of(&name))
}

/// A trace being read.
pub struct Reader {
    name: String,
    description: Description,
    idle_options: Vec<String>,
    /// Whether the keys come from a file, and all are counted.
    may_be_misread: bool,
    archives: Archives,
    ids: Ids,
    /// Whether only reads are requests, as in a key-value cache.
    counts_reads: bool,
    /// With `counts_reads`, the writes among a packed trace's requests so far.
    writes: u64,
    /// Whether an object of the first chunk has two sizes, once that is read.
    sizes_change: Option<bool>,
    stopwatch: Option<Stopwatch>,
    reading_ns: u64,
}

enum Ids {
    Interned(Box<Interning>),
    Packed(Box<PackedReader>),
}

impl Reader {
    /// Times the reading from here on; see [`Self::stages`].
    pub fn time_stages(&mut self, stopwatch: Stopwatch) {
        self.stopwatch = Some(stopwatch);
    }

    /// The trace's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The most objects that will come, if their ids are those that the file stores.
    pub fn stored_objects(&self) -> Option<u64> {
        if let Ids::Packed(packed) = &self.ids { Some(packed.most_objects()) } else { None }
    }

    /// Before any reading, takes the stored ids for keys, so that they are interned and can be
    /// used again.
    #[must_use]
    pub fn renumbered(self, options: &ReadOptions, batching: Batching) -> Self {
        let Ids::Packed(packed) = self.ids else { return self };
        let records = Box::new(Unpacker::new(*packed, Ops::All, true));
        let (part, no_more) = (Part { name: self.name.clone(), records }, Box::new(|| Ok(None)));
        let interning = Interning::new(part, no_more, 1, options, Demands::default(), batching);
        let description = Description { totals: None, ..self.description };
        Self { ids: Ids::Interned(Box::new(interning)), description, ..self }
    }

    /// The time spent so far.
    pub fn stages(&self) -> Stages {
        let interning_ns = match &self.ids {
            Ids::Interned(interning) => Some(interning.interning_ns),
            Ids::Packed(_) => None,
        };
        Stages {
            decoding_ns: self.reading_ns.saturating_sub(interning_ns.unwrap_or(0)),
            interning_ns,
        }
    }

    /// What was recognised.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Whether the file itself can be walked backward, as a mapped packed trace can.
    pub fn can_rewind(&self) -> bool {
        matches!(&self.ids, Ids::Packed(packed) if packed.can_rewind())
            && self.description.totals.is_some()
    }

    /// Turns a reader that has not been read from into its file's ids, if it [can](Self::can_rewind).
    pub fn rewind(self) -> Result<Option<Box<dyn Rewind>>, TraceError> {
        match self.ids {
            Ids::Packed(packed) if packed.can_rewind() => {
                let index =
                    packed.into_index(&self.name).map_err(|problem| problem.of(&self.name))?;
                Ok(Some(Box::new(index)))
            }
            _ => Ok(None),
        }
    }

    /// What the user must hear of the trace, once it has been read.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.idle_options.clone();
        if let Ids::Interned(interning) = &self.ids {
            warnings.extend(interning.oddities().warnings());
        }
        if self.may_be_misread {
            warnings.extend(warnings::implausible_keys(self.tally(), &self.description));
        }
        warnings
    }

    /// What a plain run has left out, if that would matter.
    pub fn left_out(&self) -> Option<String> {
        let sizes_change = self.sizes_change == Some(true)
            || match &self.ids {
                Ids::Interned(interning) => interning.sizes_have_changed(),
                Ids::Packed(packed) => packed.sizes_have_changed,
            };
        warnings::left_out(self.tally(), &self.description, sizes_change)
    }

    /// What has been read so far.
    pub fn tally(&self) -> Tally {
        match &self.ids {
            Ids::Interned(interning) => interning.tally(),
            Ids::Packed(packed) => {
                let tally = packed.tally();
                Tally { requests: tally.requests - self.writes, writes: self.writes, ..tally }
            }
        }
    }
}

impl Source for Reader {
    fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        if let Ids::Interned(interning) = &mut self.ids { interning.id_pool() } else { None }
    }

    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let stopwatch = self.stopwatch.as_ref();
        let more = timed(stopwatch, &mut self.reading_ns, || match &mut self.ids {
            Ids::Interned(interning) => interning.fill(batch, stopwatch),
            Ids::Packed(packed) => packed.fill(batch).map_err(|problem| problem.of(&self.name)),
        });
        let more = more.map_err(|fault| self.archives.explain(fault))?;
        if self.counts_reads {
            self.writes += batch.chunks().iter().map(|chunk| chunk.writes() as u64).sum::<u64>();
        } else if let (None, Some(first)) = (self.sizes_change, batch.chunks().first()) {
            self.sizes_change = Some(crate::unknown_sizes::change_within(first));
        }
        if !more {
            self.archives.confirm()?;
        }
        match self.tally() {
            tally @ Tally { requests: 0, .. } if !more => {
                let why = match (tally.skipped(), tally.bad_lines, self.idle_options.first()) {
                    _ if tally.writes > 0 => {
                        advise!("under {KV}=true only reads are, and it has none")
                    }
                    (0, 0, Some(idle)) => format!("it is empty, or {idle}"),
                    (0, 0, None) => advise!("it is empty, or {OPS} or {LIMIT} leaves nothing"),
                    (skipped, bad, _) => format!(
                        "read as {}, it holds {skipped} deletes or other skipped records \
                         and {bad} bad lines",
                        self.description
                    ),
                };
                Err(Problem::new(format!("the trace has no requests: {why}")).of(&self.name))
            }
            Tally { objects: 0, .. } if !more => {
                Err(Problem::new(advise!("no object falls into the sample; raise {SAMPLE}"))
                    .because(Reason::Unsuited)
                    .of(&self.name))
            }
            _ => Ok(more),
        }
    }

    fn status(&self) -> Status {
        match &self.ids {
            Ids::Interned(interning) => interning.status(),
            Ids::Packed(packed) => packed.status(),
        }
    }
}
