//! Reads a trace of memory accesses as they are, with no keys and no ids.

use missmark_message::{Reason, advise};

use crate::container::Archives;
use crate::decoder::{Decoder, RecordSource};
use crate::format::{ADDRESS_FORMATS, ADDRESSES, Reading, Sample, are_lone_addresses, columnar};
use crate::oddities::Oddities;
use crate::open::open;
use crate::recording::{RecordingReader, Repeats};
use crate::records::Counted;
use crate::{
    Access, AccessKind, Batching, Code, Columns, Description, Location, Problem, ReadOptions,
    Records, Shape, Site, Status, Tally, Trace, TraceError,
};

/// What a consumer needs of the accesses, beyond their addresses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Their [`Access::signature`].
    pub signatures: bool,
    /// The [`Site`] of each.
    pub sites: bool,
    /// The fetches, and the data accesses, that may be left out and only counted in [`Code::repeats`].
    pub repeats: [Repeats; 2],
}

/// A trace of memory accesses, recognised and not yet read.
pub struct AccessReader<'a> {
    trace: &'a Trace,
    batching: Batching,
    needs: Needs,
    /// The sites, unless the decoder has them, and that of the latest instruction.
    code: Code,
    latest_site: u32,
    archives: Archives,
    description: Description,
    /// The file being read, by its place in the trace.
    part: usize,
    decoder: Box<dyn RecordSource>,
}

impl<'a> AccessReader<'a> {
    /// Recognises the trace, and refuses one that has no addresses.
    pub fn open(
        trace: &'a Trace,
        batching: Batching,
        mut needs: Needs,
    ) -> Result<Self, TraceError> {
        trace.check()?;
        if trace.options.limit.is_some() {
            needs.repeats = Default::default();
        }
        let (archives, code) = (Archives::default(), Code::default());
        let (description, decoder) =
            open_part(&trace.parts()[0], trace, batching, needs, &archives)?;
        Ok(Self {
            trace,
            batching,
            needs,
            code,
            latest_site: 0,
            archives,
            description,
            part: 0,
            decoder,
        })
    }

    /// What was recognised.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Warnings about options that can do nothing to this trace.
    pub fn warnings(&self) -> Vec<String> {
        crate::warnings::idle_options(&self.trace.options, &self.description)
    }

    /// Gives `consume` every access, some at a time and with their sites if those are needed, while
    /// the next are decoded.
    pub fn for_each<E: From<TraceError> + Send>(
        mut self,
        mut consume: impl FnMut(&[Access], &[u32], Status) -> Result<(), E> + Send,
    ) -> Result<(Tally, Code), E> {
        let limit = self.trace.options.limit.unwrap_or(u64::MAX);
        let (mut current, mut next, mut spare) = (Vec::<Records>::new(), Vec::new(), Vec::new());
        // A fault counts only if the limit does not come before it.
        let (mut tally, mut more) = (Tally::default(), Ok(true));
        while tally.requests < limit {
            let goes_on = matches!(more, Ok(true));
            if !goes_on && current.is_empty() {
                more.map_err(|fault| self.archives.explain(fault))?;
                break;
            }
            let status = self.status(&current);
            let (filled, consumed) = rayon::join(
                || goes_on.then(|| self.fill(&mut next, &mut spare)),
                || {
                    current.iter().try_for_each(|records| {
                        let accesses = take(records, limit, &mut tally);
                        consume(accesses, crate::part(&records.sites, 0..accesses.len()), status)
                    })
                },
            );
            consumed?;
            more = filled.unwrap_or(more);
            spare.append(&mut current);
            std::mem::swap(&mut current, &mut next);
        }
        self.archives.confirm()?;
        self.take_code();
        tally.requests += self.code.repeats.iter().flatten().sum::<u64>();
        if tally.requests == 0 {
            let cause = advise!("the trace has no accesses: it is empty, or {OPS} leaves nothing");
            return Err(Problem::new(cause).of(&self.trace.name()).into());
        }
        Ok((tally, self.code))
    }

    fn take_code(&mut self) {
        self.decoder.code().into_iter().for_each(|code| self.code = std::mem::take(code));
    }

    /// Gives each access the site of the instruction that the trace names, or else of the latest fetch.
    fn locate(&mut self, records: &mut Records) {
        let Records { accesses, instructions, sites, .. } = records;
        sites.extend(accesses.iter().enumerate().map(|(at, access)| {
            let fetched = (access.kind == AccessKind::Fetch).then_some(access.address);
            if let Some(address) = instructions.get(at).copied().or(fetched) {
                self.latest_site = self.code.number_site(Site { address, ..Site::default() });
            }
            self.latest_site
        }));
    }

    fn fill(
        &mut self,
        out: &mut Vec<Records>,
        spare: &mut Vec<Records>,
    ) -> Result<bool, TraceError> {
        let parts = self.trace.parts();
        let more = self.decoder.fill(out, spare);
        if self.needs.sites && self.decoder.code().is_none() {
            out.iter_mut().for_each(|records| self.locate(records));
        }
        if more.map_err(|it| it.of(&parts[self.part].name()))? {
            return Ok(true);
        }
        let Some(next) = parts.get(self.part + 1) else { return Ok(false) };
        self.take_code();
        self.decoder = open_part(next, self.trace, self.batching, self.needs, &self.archives)?.1;
        self.decoder.code().into_iter().for_each(|code| *code = std::mem::take(&mut self.code));
        self.part += 1;
        Ok(true)
    }

    fn status(&self, current: &[Records]) -> Status {
        let Status { memory, fraction, .. } = self.decoder.status();
        let parts = self.trace.parts().len() as f64;
        Status {
            memory: memory
                + self.code.memory()
                + 2 * current.iter().map(Records::memory).sum::<u64>(),
            fraction: fraction.map(|fraction| (self.part as f64 + fraction) / parts),
            pass: None,
        }
    }
}

/// Those of a block's accesses that are within the limit, which are then counted.
fn take<'a>(records: &'a Records, limit: u64, tally: &mut Tally) -> &'a [Access] {
    let room = usize::try_from(limit - tally.requests).unwrap_or(usize::MAX);
    records.count_between(&mut Counted::default(), room, tally, &mut Oddities::default());
    let accesses = &records.accesses[..records.accesses.len().min(room)];
    tally.requests += accesses.len() as u64;
    accesses
}

fn open_part(
    location: &Location,
    trace: &Trace,
    batching: Batching,
    needs: Needs,
    archives: &Archives,
) -> Result<(Description, Box<dyn RecordSource>), TraceError> {
    let start = || {
        let options = &in_one_address_space(&trace.options)?;
        let shape = Shape { accesses: true, needs, ..Shape::new(Columns::default(), options) };
        let by_column = |table, mut description: Description| {
            if options.offset_column.is_none() {
                return Err(no_addresses(description.format));
            }
            let records =
                columnar::open(table, options, batching, &mut description, |_| Ok(shape))?;
            Ok((description, records))
        };
        if let Location::Table(_, table) = location {
            return by_column(
                table.clone(),
                Description { format: "table", ..Description::default() },
            );
        }
        let mut opened = open(location, options, batching, archives)?;
        let sample = Sample::take(&mut opened.input, &opened.hint, options)?;
        let is_guess = options.format.is_none() && opened.format.name == "keys";
        let format =
            if is_guess && are_lone_addresses(&sample) { &ADDRESSES } else { opened.format };
        let mut description =
            Description { format: format.name, layers: opened.layers, ..Description::default() };
        if let Reading::Columnar(table) = format.reading {
            return by_column(table(opened.input)?, description);
        }
        if let Reading::Recorded = format.reading {
            RecordingReader::describe(&mut description, options);
            return Ok((description, Box::new(RecordingReader::new(opened.input, shape)?) as _));
        }
        let has_addresses = ADDRESS_FORMATS.iter().any(|it| it.name == format.name)
            || (is_a_table(format.name) && options.offset_column.is_some());
        let (Reading::Parsed(plan), true) = (format.reading, has_addresses) else {
            return Err(no_addresses(format.name));
        };
        let mut plan = plan(&sample)?;
        plan.describe(&mut description);
        Ok((description, Box::new(Decoder::new(opened.input, plan, shape, batching)) as _))
    };
    let (mut description, records) =
        start().map_err(|problem| archives.explain(problem.of(&location.name())))?;
    // Accesses stay as they are, whatever a run would split them into.
    let split = trace.options.block_size.unwrap_or_default().to_string();
    description.details.retain(|detail| *detail != split);
    Ok((description, records))
}

/// A hierarchy sees one access a row, and no volumes.
fn in_one_address_space(options: &ReadOptions) -> Result<ReadOptions, Problem> {
    if options.key_column.is_some() || options.count_column.is_some() {
        return Err(Problem::new(advise!(
            "a cache hierarchy takes one address a row, from {OFFSET_COLUMN}; \
             leave out {KEY_COLUMN} and {COUNT_COLUMN}"
        ))
        .because(Reason::Unsuited));
    }
    let key_column = options.offset_column.as_ref().map(|_| "none".to_owned());
    Ok(ReadOptions { key_column, ..options.clone() })
}

fn is_a_table(format: &str) -> bool {
    matches!(format, "csv" | "jsonl" | "parquet" | "table")
}

fn no_addresses(format: &str) -> Problem {
    let names: Vec<_> = ADDRESS_FORMATS.iter().map(|format| format.name).collect();
    let otherwise = match format {
        "keys" => advise!(
            "if its lines are addresses, give {FORMAT}=addresses for hex or {OFFSET_COLUMN}=1 \
             for decimal. Otherwise "
        ),
        _ if is_a_table(format) => {
            advise!("if a column holds them, name it with {OFFSET_COLUMN}. Otherwise ")
        }
        _ => String::new(),
    };
    Problem::new(format!(
        "this {format} trace has no memory addresses, which a cache hierarchy needs ({}); \
         {otherwise}record some with `missmark record`, or replay this one with `missmark run`",
        names.join(", ")
    ))
    .because(Reason::Unsuited)
}
