//! A trace as the user named it, and a reader of it.

use std::fmt;

use missmark_message::{Reason, advise};

use crate::container::Archives;
use crate::decoder::{Decoder, RecordSource};
use crate::format::{Reading, Sample, TimeUnit, TtlsIn, columnar};
use crate::indexed::Blocks;
use crate::interning::{Interning, Part};
use crate::open::open;
use crate::packed::{PackedReader, Unpacker};
use crate::stopwatch::{Stages, Stopwatch, timed};
use crate::warnings::{self, Heeds};
use crate::workload::Actions;
use crate::{
    Batch, Batching, Chunk, Columns, IdPool, Location, Ops, Problem, ReadOptions, Rewind, Scratch,
    Shape, Source, Status, Tally, TraceError,
};

/// One or more files, read one after another as one trace.
#[derive(Clone)]
pub struct Trace {
    /// Never empty.
    parts: Vec<Location>,
    /// How to read them.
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
    /// Whether that unit is known to be the second.
    pub times_are_seconds: bool,
    /// The unit that the user gave to its plain times; the second if none was needed.
    pub given_time_unit: TimeUnit,
    /// Whether a key is the number of a block, so that the next key is the next block.
    pub has_blocks: bool,
    /// Whether TTLs are known to be among its records.
    pub gives_ttls: bool,
    /// Whether it is a copy that was written without the original's deletes.
    pub has_lost_deletes: bool,
    /// Whether it is a copy from a time when TTLs were not kept.
    pub may_have_lost_ttls: bool,
    /// The options that bear on it.
    pub heeds: Heeds,
    /// Known before reading, for a packed trace that is read whole.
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
    /// Its requests.
    pub requests: u64,
    /// Its distinct objects.
    pub objects: u64,
    /// The sum of their first sizes, each at least 1; 0 without sizes.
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

    /// Its files.
    pub fn parts(&self) -> &[Location] {
        &self.parts
    }

    /// The files' names, joined by `+`.
    pub fn name(&self) -> String {
        self.parts.iter().map(Location::name).collect::<Vec<_>>().join("+")
    }

    /// Whether it can be read a second time.
    pub fn is_repeatable(&self) -> bool {
        self.parts.iter().all(Location::is_repeatable)
    }

    /// Fails if a file is missing, so that this is not found out after an hour's work.
    pub fn check(&self) -> Result<(), TraceError> {
        self.parts.iter().try_for_each(|part| part.check().map_err(|it| it.of(&part.name())))
    }

    /// Recognises the trace and starts to read those of the `wanted` columns that it has.
    pub fn open(&self, wanted: Columns, batching: Batching) -> Result<Reader, TraceError> {
        self.check()?;
        let (first, name) = (&self.parts[0], self.name());
        let archives = Archives::default();
        let limit = self.options.limit.unwrap_or(u64::MAX);
        let (mut description, content) =
            open_part(first, &self.options, wanted, batching, &archives)
                .map_err(|problem| archives.explain(problem.of(&first.name())))?;
        let workload = self.options.workload;
        let ids = match content {
            // Its ids are dense as they stand only if no request is added or left out.
            Content::Packed(packed)
                if self.parts.len() == 1
                    && !self.options.renumbers
                    && self.options.ops == Ops::All
                    && self.options.sample.is_none()
                    && workload.read_ahead.is_none()
                    && (workload.kv.is_none() || self.options.limit.is_none()) =>
            {
                let packed = packed.limited_to(limit);
                description.totals = packed.totals().filter(|_| !workload.adds_events());
                Ids::Packed(Box::new(packed))
            }
            content => {
                let (mut rest, options) = (self.parts.clone().into_iter(), self.options.clone());
                rest.next();
                let columns = workload.columns(wanted, description.columns);
                let (decimals, archives) = (description.time_decimals, archives.clone());
                let next_part = Box::new(move || {
                    let open =
                        |next| open_sequel(&next, &options, columns, decimals, batching, &archives);
                    rest.next().map(open).transpose()
                });
                let part =
                    Part { name: first.name(), records: content.into_records(&self.options) };
                let parts = self.parts.len();
                Ids::Interned(Box::new(Interning::new(
                    part,
                    next_part,
                    parts,
                    &self.options,
                    batching,
                )))
            }
        };
        Ok(Reader {
            name,
            idle_options: warnings::idle_options(&self.options, &description),
            may_be_misread: self.options.sample.is_none()
                && !matches!(first, Location::Indexed(..)),
            actions: Actions::new(workload, &description, wanted),
            batch_requests: batching.chunks * Chunk::MOST,
            sizes_change: None,
            ahead: Batch::default(),
            has_more: true,
            description,
            archives,
            stopwatch: None,
            reading_ns: 0,
            ids,
        })
    }
}

pub(crate) enum Content {
    Records(Box<dyn RecordSource>),
    Packed(Box<PackedReader>),
}

impl Content {
    pub fn into_records(self, options: &ReadOptions) -> Box<dyn RecordSource> {
        match self {
            Self::Records(records) => records,
            Self::Packed(packed) => Box::new(Unpacker::new(*packed, options)),
        }
    }
}

pub(crate) fn open_part(
    location: &Location,
    options: &ReadOptions,
    wanted: Columns,
    batching: Batching,
    archives: &Archives,
) -> Result<(Description, Content), Problem> {
    let time_unit = TimeUnit::of(options)?;
    let read = |description: &mut Description| {
        time_unit.map_or(Ok(()), |unit| unit.name_times(description))?;
        description.columns.ttls &= !options.ignore_ttls();
        description.gives_ttls &= description.columns.ttls;
        options.workload.check(description)?;
        Ok::<_, Problem>(options.workload.columns(wanted, description.columns))
    };
    if let Location::Indexed(_, trace) = location {
        let columns = Columns { sizes: trace.has_sizes(), ..Columns::KEYS };
        let mut description =
            Description { format: trace.kind(), columns, ..Description::default() };
        let blocks =
            Blocks::new(trace.clone(), Shape::new(read(&mut description)?, options), batching);
        return Ok((description, Content::Records(Box::new(blocks))));
    }
    let by_column = |table, description: &mut Description| {
        let shape_of = |it: &mut Description| Ok(Shape::new(read(it)?, options));
        columnar::open(table, options, batching, description, shape_of).map(Content::Records)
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
            let mut packed = PackedReader::new(opened.input, batching)?;
            packed.describe(&mut description);
            let names_no_unit = !description.times_are_seconds;
            packed.wanted = read(&mut description)?;
            let ttl_unit = time_unit.filter(|_| names_no_unit && description.columns.ttls);
            description.heeds.time_unit |= ttl_unit.is_some();
            match ttl_unit.filter(|unit| unit.decimals > 0 && packed.wanted.ttls) {
                Some(unit) => {
                    let records = Box::new(Unpacker::new(packed, options));
                    Content::Records(Box::new(TtlsIn(unit, records)))
                }
                None => Content::Packed(Box::new(packed)),
            }
        }
        Reading::Columnar(table) => by_column(table(opened.input)?, &mut description)?,
        Reading::Parsed(plan) => {
            let mut plan = plan(&Sample::take(&mut opened.input, &opened.hint, options)?)?;
            plan.describe(&mut description);
            let shape = Shape::new(read(&mut description)?, options);
            let mut decoder = Decoder::new(opened.input, plan, shape, batching);
            description.gives_ttls = description.columns.ttls && decoder.starts_with_ttls();
            Content::Records(Box::new(decoder))
        }
    };
    Ok((description, content))
}

/// Opens a later file of a trace, which must have the columns being read from the first.
fn open_sequel(
    location: &Location,
    options: &ReadOptions,
    columns: Columns,
    time_decimals: u8,
    batching: Batching,
    archives: &Archives,
) -> Result<Part, TraceError> {
    let name = location.name();
    let (found, content) =
        open_part(location, options, columns, batching, archives).map_err(|it| it.of(&name))?;
    let difference = if columns.sizes && !found.columns.sizes {
        "has no sizes"
    } else if columns.times && !found.columns.times {
        "has no times"
    } else if columns.times && found.time_decimals != time_decimals {
        "counts time in another unit"
    } else if columns.ops && !found.columns.ops {
        "has no operations"
    } else if options.workload.kv.is_some() && found.columns.ttls && !columns.ttls {
        "has TTLs"
    } else {
        return Ok(Part { name, records: content.into_records(options) });
    };
    Err(Problem::new(format!("unlike the first file of the trace, this one {difference}"))
        .of(&name))
}

/// A trace being read.
pub struct Reader {
    name: String,
    description: Description,
    idle_options: Vec<String>,
    /// Whether its keys come from a file, and all are counted.
    may_be_misread: bool,
    archives: Archives,
    ids: Ids,
    actions: Option<Actions>,
    batch_requests: usize,
    /// In a key-value workload, the batch that is read while lives are followed through the one before.
    ahead: Batch,
    has_more: bool,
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

    /// Lets it intern on disk once the keys would take more than `allowance` bytes.
    pub fn may_spill(&mut self, scratch: Scratch, allowance: u64) {
        if let Ids::Interned(interning) = &mut self.ids {
            interning.may_spill(scratch, allowance);
        }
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
            .filter(|_| self.actions.is_none())
    }

    /// The totals of the requests alone, if there are other events.
    pub fn requested(&self) -> Option<Totals> {
        self.actions.as_ref()?.totals()
    }

    /// What has been read so far.
    pub fn tally(&self) -> Tally {
        let mut tally = match &self.ids {
            Ids::Interned(interning) => interning.tally(),
            Ids::Packed(packed) => packed.tally(),
        };
        if let Some((actions, requested)) = self.actions.as_ref().zip(self.requested()) {
            if let Ids::Packed(_) = self.ids {
                (tally.requests, tally.writes) =
                    (requested.requests, tally.requests - requested.requests);
            }
            tally.objects = requested.objects;
            tally.skipped_records = tally.skipped_records.saturating_sub(actions.expire_orders());
        }
        tally
    }
}

impl Source for Reader {
    fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        let has_lives = self.requested().is_some();
        match &mut self.ids {
            Ids::Interned(interning) if !has_lives => interning.id_pool(),
            _ => None,
        }
    }

    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let stopwatch = self.stopwatch.as_ref();
        let mut read = |batch: &mut Batch| {
            timed(stopwatch, &mut self.reading_ns, || match &mut self.ids {
                Ids::Interned(interning) => interning.fill(batch, stopwatch),
                Ids::Packed(packed) => packed.fill(batch).map_err(|problem| problem.of(&self.name)),
            })
        };
        let (more, acted) = match &mut self.actions {
            Some(actions) if actions.follows_lives() => {
                std::mem::swap(batch, &mut self.ahead);
                let read_on = || if self.has_more { read(&mut self.ahead) } else { Ok(false) };
                let (acted, more) = rayon::join(|| actions.add_to(batch), read_on);
                let had_more = self.has_more;
                self.has_more = more.as_ref().is_ok_and(|&more| more);
                (more.map(|_| had_more), acted)
            }
            Some(actions) => match read(batch) {
                Ok(more) => (Ok(more), actions.add_to(batch)),
                failed => (failed, Ok(())),
            },
            None => (read(batch), Ok(())),
        };
        acted.map_err(|problem| problem.of(&self.name))?;
        let more = more.map_err(|fault| self.archives.explain(fault))?;
        if let (None, Some(first), None) =
            (self.sizes_change, batch.chunks().first(), &self.actions)
        {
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
        let status = match &self.ids {
            Ids::Interned(interning) => interning.status(),
            Ids::Packed(packed) => packed.status(),
        };
        let actions = self.actions.as_ref().map_or(0, |it| it.memory(self.batch_requests as u64));
        Status { memory: status.memory + actions + self.ahead.memory(), ..status }
    }
}
