//! The first events of a trace, as they were understood.

use std::collections::HashMap;

use crate::container::Archives;
use crate::reader::open_part;
use crate::records::Run;
use crate::request::{UNKNOWN_SIZE, UNKNOWN_TIME};
use crate::{
    Batching, Columns, Description, Key, Op, ReadOptions, Records, Trace, TraceError, Ttl,
};

/// A request, a delete or a change of TTL.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The key as text; a block's is `volume:number`.
    pub key: Vec<u8>,
    /// What is done to the key.
    pub op: Op,
    /// A request's bytes, if the trace has sizes. One that is not given is the key's latest, or 0.
    pub size: Option<u64>,
    /// The time in seconds, or else in the trace's own unit.
    pub time: Option<f64>,
    /// The time to live that the event gives, in the unit of `time`.
    pub ttl: Option<f64>,
}

/// The start of a trace.
#[derive(Clone, Debug, Default)]
pub struct Head {
    /// What was recognised.
    pub description: Description,
    /// The events, in the file's order.
    pub events: Vec<Event>,
    /// Warnings about options that can do nothing to this trace.
    pub warnings: Vec<String>,
}

impl Trace {
    /// Reads the first `count` events. What lies behind them is not checked.
    pub fn head(&self, count: usize) -> Result<Head, TraceError> {
        self.check()?;
        let options = ReadOptions { lenient: true, ..self.options.clone() };
        let requests_left = options.limit.unwrap_or(u64::MAX);
        let mut list = List { count, requests_left, ..List::default() };
        let (mut first, archives) = (None, Archives::default());
        for part in self.parts() {
            let mut read = || {
                let (description, content) = open_part(
                    part,
                    &options,
                    (Columns::SERVER, false),
                    Batching::default(),
                    &archives,
                )?;
                list.ticks_a_unit = 10_f64.powi(description.time_decimals.into());
                first.get_or_insert(description);
                let mut source = content.into_records(options.ops);
                loop {
                    let mut blocks = Vec::new();
                    let more = source.fill(&mut blocks, &mut Vec::new());
                    blocks.iter().for_each(|records| list.take(records));
                    if list.is_full() || !more? {
                        return Ok(());
                    }
                }
            };
            read().map_err(|problem: crate::Problem| archives.explain(problem.of(&part.name())))?;
            if list.is_full() {
                break;
            }
        }
        archives.confirm()?;
        let description = first.unwrap_or_default();
        if list.events.is_empty() {
            let cause = format!("the trace has no requests, read as {description}");
            return Err(crate::Problem::new(cause).of(&self.name()));
        }
        let warnings = crate::warnings::idle_options(&options, &description);
        Ok(Head { description, events: list.events, warnings })
    }
}

#[derive(Default)]
struct List {
    events: Vec<Event>,
    count: usize,
    requests_left: u64,
    ticks_a_unit: f64,
    latest_sizes: HashMap<Vec<u8>, u64>,
}

impl List {
    fn is_full(&self) -> bool {
        self.events.len() >= self.count || self.requests_left == 0
    }

    fn take(&mut self, records: &Records) {
        let mut invalidations =
            records.invalidations.iter().zip(records.invalidation_keys.keys().iter()).peekable();
        let has_times = records.shape.columns.times;
        for at in 0..=records.len() {
            while let Some((invalidation, key)) =
                invalidations.next_if(|(invalidation, _)| invalidation.after as usize == at)
            {
                let invalidation = invalidation.what;
                self.add(
                    key,
                    invalidation.op,
                    None,
                    has_times.then_some(invalidation.time),
                    invalidation.ttl,
                );
            }
            if at == records.len() || self.is_full() {
                return;
            }
            let run = records.runs.get(at).copied().unwrap_or(Run::SINGLE);
            let (size, time) = (records.sizes.get(at).copied(), records.times.get(at).copied());
            let op = records.ops.get(at).copied().unwrap_or(Op::Read);
            for nth in (0..run.len).take(self.count) {
                let key = records.keys.keys().get(at).plus(run.offset(nth));
                self.add(key, op, size, time, records.ttls.get(at).copied().unwrap_or_default());
            }
        }
    }

    fn add(&mut self, key: Key<'_>, op: Op, size: Option<u64>, time: Option<u64>, ttl: Ttl) {
        if self.is_full() {
            return;
        }
        self.requests_left -= u64::from(op.is_request());
        let mut text = Vec::new();
        key.write_to(&mut text);
        let size = size.map(|size| {
            let latest = self.latest_sizes.entry(text.clone()).or_default();
            *latest = if size == UNKNOWN_SIZE { *latest } else { size };
            *latest
        });
        let time = time.filter(|&it| it != UNKNOWN_TIME).map(|it| it as f64 / self.ticks_a_unit);
        self.events.push(Event { key: text, op, size, time, ttl: ttl.length() });
    }
}
