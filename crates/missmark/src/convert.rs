//! A trace into another format, within the memory budget.

use std::path::PathBuf;

use missmark_replay::{Budget, refusal};
use missmark_trace::write::{Sink, Target};
use missmark_trace::{Batch, Batching, for_each_batch};

use crate::sweep::idle;
use crate::{Error, Message, Resources, Summary, Trace, setting};

/// A trace file to be written. It appears under its name only when it is whole.
#[derive(Clone, Debug)]
#[must_use]
pub struct Output {
    path: PathBuf,
    format: Option<String>,
    level: Option<u8>,
}

impl Output {
    /// The name tells the format (`.mmt`, `.oracleGeneral`, `.csv` or `.keys`), and a last
    /// `.zst`, `.gz`, `.xz`, `.bz2` or `.lz4` the compressor. `-` is standard output.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), format: None, level: None }
    }

    /// The format, whatever the name: `packed`, `oracle-general`, `csv` or `keys`.
    pub fn output_format(self, name: &str) -> Self {
        Self { format: Some(name.to_owned()), ..self }
    }

    /// How hard to compress, up to 19. At 0 a `.mmt` is stored raw.
    pub fn level(self, level: u8) -> Self {
        Self { level: Some(level), ..self }
    }

    /// The warning for a level on a file that is plain, or whose compressor has only one.
    pub(crate) fn idle_level(&self) -> Option<Message> {
        let extension = self.path.extension().unwrap_or_default().to_ascii_lowercase();
        let has_levels = ["zst", "zstd", "gz", "xz", "bz2"].iter().any(|it| extension == *it)
            || self.target().ok()?.format.name() == "packed";
        let why = "only .mmt, .zst, .gz, .xz and .bz2 files have levels";
        self.level.filter(|_| !has_levels).map(|_| idle(setting::LEVEL, why))
    }

    pub(crate) fn target(&self) -> Result<Target, Error> {
        if let Some(level @ 20..) = self.level {
            return Err(refusal!(InvalidValue, "a level of {level} is above the highest, 19"));
        }
        Ok(Target::new(&self.path, self.format.as_deref(), self.level.map(i32::from))?)
    }
}

/// What a conversion did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Converted {
    /// What was read.
    pub summary: Summary,
    /// The format that was written.
    pub format: &'static str,
    /// What the output could not keep as it was.
    pub notes: Vec<Message>,
}

impl Trace {
    /// Writes the trace in another format.
    ///
    /// ```
    /// use missmark::{Output, Resources, Trace};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// let path = folder.path().join("keys.csv");
    /// Trace::from_sized_keys([(7, 100)]).convert(&Output::file(&path), &Resources::new())?;
    /// assert_eq!(std::fs::read_to_string(path).unwrap(), "key,size\n7,100\n");
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn convert(&self, output: &Output, resources: &Resources) -> Result<Converted, Error> {
        let target = output.target()?;
        let mut converted = Budget::with(resources, |budget| convert(&self.0, &target, budget))?;
        converted.summary.warnings.extend(self.1.iter().cloned().chain(output.idle_level()));
        Ok(converted)
    }
}

fn convert(
    trace: &missmark_trace::Trace,
    target: &Target,
    budget: &Budget,
) -> Result<Converted, Error> {
    let (name, batching) = (trace.name(), Batching::new(1, budget.limit));
    let mut trace = trace.clone();
    trace.options.lenient_ttls = true;
    let mut reader = trace.open(target.format.columns(), batching)?;
    let description = reader.description().clone();
    let mut writing = (target.create(&description, trace.parts(), &budget.scratch())?, 0);
    for_each_batch(
        &mut reader,
        &mut writing,
        |(sink, requests): &mut (Box<dyn Sink>, u64), batch: &Batch, buffers, source| {
            budget.spill_if_needed(source, buffers + sink.memory())?;
            let status = source.status();
            *requests += batch.requests() as u64;
            let what = || "converting".to_owned();
            budget.require(
                status.memory + buffers + sink.memory(),
                &name,
                what,
                status.fraction,
            )?;
            budget.report(&name, status.pass.unwrap_or("converting"), *requests, status.fraction)
        },
        |(sink, _), batch| Ok(sink.write(batch)?),
    )?;
    let (tally, warnings) = (reader.tally(), reader.warnings());
    drop(reader);
    missmark_memory::return_freed_memory();

    let (has, kept) = (description.columns, target.format.columns());
    let lost = [
        ("sizes", has.sizes && !kept.sizes),
        ("times", has.times && !kept.times),
        ("TTLs", description.gives_ttls && !kept.ttls),
        ("prompts", has.prompts && !kept.prompts),
        ("operations", has.ops && !kept.ops),
    ];
    let lost: Vec<_> = lost.iter().filter(|(_, lost)| *lost).map(|(column, _)| *column).collect();
    let mut notes = budget.finish_file(writing.0, tally, &name)?;
    if !lost.is_empty() {
        notes.push(format!(
            "{} has no place for the trace's {}",
            target.format.name(),
            lost.join(", ")
        ));
    }
    let mut summary = Summary::new(&trace, description);
    summary.set_read(tally, warnings);
    let notes = notes.into_iter().map(Message::from).collect();
    Ok(Converted { summary, format: target.format.name(), notes })
}
