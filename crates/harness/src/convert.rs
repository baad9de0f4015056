//! A trace into another format, within the memory budget.

use missmark_trace::write::{Sink, Target};
use missmark_trace::{Batch, Batching, Problem, Status, Tally, Trace, for_each_batch};

use crate::{Budget, Error, Summary};

/// What a conversion did.
#[derive(Clone, Debug)]
pub struct Converted {
    /// What was read.
    pub summary: Summary,
    /// What the output could not keep as it was.
    pub notes: Vec<String>,
}

/// Writes the trace to the target. Call it inside [`Resources::install`](crate::Resources::install).
pub fn convert(trace: &Trace, target: &Target, budget: &Budget) -> Result<Converted, Error> {
    let (name, batching) = (trace.name(), Batching::new(1, budget.limit));
    let mut reader = trace.open(target.format.columns(), batching)?;
    let description = reader.description().clone();
    let mut writing = (target.create(&description, trace.parts(), &budget.scratch())?, 0);
    for_each_batch(
        &mut reader,
        &mut writing,
        |(sink, requests): &mut (Box<dyn Sink>, u64), batch: &Batch, status: Status| {
            *requests += batch.requests() as u64;
            let what = || "converting".to_owned();
            budget.require(status.memory + sink.memory(), &name, what, status.fraction)?;
            budget.report(&name, "converting", *requests, status.fraction)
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
        ("operations", has.ops && !kept.ops),
    ];
    let lost: Vec<_> = lost.iter().filter(|(_, lost)| *lost).map(|(column, _)| *column).collect();
    let mut notes = finish(writing.0, tally, &name, budget)?;
    if !lost.is_empty() {
        notes.push(format!(
            "{} has no place for the trace's {}",
            target.format.name(),
            lost.join(", ")
        ));
    }
    Ok(Converted {
        summary: Summary {
            name,
            description,
            tally,
            warnings,
            waves: 1,
            stages: Default::default(),
            sample_rate: None,
        },
        notes,
    })
}

/// Completes a trace file, under the budget and the watcher.
pub(crate) fn finish(
    sink: Box<dyn Sink>,
    read: Tally,
    name: &str,
    budget: &Budget,
) -> Result<Vec<String>, Error> {
    let mut halted = None;
    let notes =
        sink.finish(read, Batching::new(1, budget.limit), &mut |phase, requests, share, memory| {
            let verdict = (budget.require(memory, name, || "writing".to_owned(), Some(1.0)))
                .and_then(|()| budget.report(name, phase, requests, Some(share)));
            halted = verdict.err();
            halted.as_ref().map_or(Ok(()), |error| Err(Problem::new(error.to_string()).of(name)))
        });
    halted.map_or_else(|| Ok(notes?), Err)
}
