//! Bytes to records: one stage cuts blocks at record ends while the next parses them in parallel.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use missmark_message::advise;
use rayon::prelude::*;

use crate::format::{Framing, Parser, Plan};
use crate::input::{Block, Input};
use crate::resolver::Resolver;
use crate::{Batching, Code, Place, Problem, Records, Shape, Status, limits};

/// A batch has this many blocks for each chunk, as a block holds fewer requests.
const BLOCKS_A_CHUNK: usize = 2;

/// Anything that yields records: a parsed file, a packed one, a generator.
pub trait RecordSource: Send {
    /// Appends the next records, perhaps none, reusing `spare`. Returns whether more may follow.
    /// Records appended before an error are good, and come before it in the trace.
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem>;

    fn status(&self) -> Status;

    /// Whether `fill` has a long step that one thread must do alone.
    fn is_serial(&self) -> bool;

    fn resolver(&mut self) -> Option<&mut Box<dyn Resolver>> {
        None
    }

    /// Where the source numbers the sites of its accesses, if it does so itself.
    fn code(&mut self) -> Option<&mut Code> {
        None
    }
}

pub struct Decoder {
    input: Input,
    plan: Plan,
    resolver: Option<Box<dyn Resolver>>,
    shape: Shape,
    blocks_a_round: usize,
    /// The blocks that are cut and not yet parsed, each with its offset and the parser that was in
    /// force there.
    blocks: Vec<(u64, Block, Arc<dyn Parser>)>,
    /// How the input ended, if it has. That is reported after the blocks before it.
    end: Option<Result<(), Problem>>,
    lines: u64,
}

impl Decoder {
    pub fn new(mut input: Input, plan: Plan, shape: Shape, batching: Batching) -> Self {
        input.skip(plan.preamble.bytes);
        let (lines, blocks_a_round) = (plan.preamble.lines(), batching.chunks * BLOCKS_A_CHUNK);
        let resolver = plan.parser.resolver();
        Self { input, plan, resolver, shape, blocks_a_round, blocks: Vec::new(), end: None, lines }
    }

    /// Whether the first records give TTLs. A run that does not read them pays only for this look.
    pub fn starts_with_ttls(&mut self) -> bool {
        let (mut records, columns) = (Records::default(), self.plan.columns);
        records.reset(Shape { columns, skip_bad_lines: true, ..Shape::default() });
        let window = self.input.peek(1 << 18);
        let whole = self.plan.framing.whole_records(window, window.len() < 1 << 18);
        // A fault here is met again, and reported, when the block is really read.
        let _ = self.plan.parser.parse(&window[..whole], &mut records);
        let _ = self.plan.parser.resolver().map(|mut it| it.resolve(&mut records));
        records.give_ttls()
    }

    /// Turns a place in a block into a place in the file.
    fn locate(&self, problem: Problem, block_offset: u64) -> Problem {
        match problem.place {
            Some(Place::Line(line)) => problem.at(Place::Line(self.lines + line)),
            Some(Place::Byte(byte)) => problem.at(Place::Byte(block_offset + byte)),
            None => problem,
        }
    }
}

/// The next block of whole records. Places in errors count from the block's start.
fn cut(input: &mut Input, framing: &Framing) -> Result<Option<Block>, Problem> {
    let mut wanted = match framing {
        Framing::Fixed { record, .. } => record * (limits::LINE_BYTES / record).min(1 << 16),
        _ => limits::LINE_BYTES,
    };
    let longest = if let Framing::LongLines = framing { limits::LONG_LINE_BYTES } else { wanted };
    let offset = input.offset();
    let (failure, left) = loop {
        let at_end = input.peek(wanted + 1).len() <= wanted;
        let failure = if at_end { input.failure() } else { Ok(()) };
        let window = input.peek(wanted);
        match (framing.whole_records(window, at_end && failure.is_ok()), window.len()) {
            (0, left) if at_end || wanted >= longest => break (failure, left),
            (0, _) => wanted *= 2,
            (len, _) => return Ok(Some(input.take_block(len))),
        }
    };
    failure?;
    match framing {
        Framing::Fixed { record, .. } if left > 0 => Err(Problem::new(format!(
            "the last record has {left} of its {record} bytes; \
             the file is cut short (truncated) or in another format"
        ))
        .at(Place::Byte(offset))),
        Framing::Fixed { records: Some((start, promised)), record } => {
            let found = (offset - start) / *record as u64;
            if found == *promised {
                return Ok(None);
            }
            let fault = if found < *promised { "cut short (truncated)" } else { "damaged" };
            let cause = format!(
                "the header promises {promised} records and there are {found}; the file is {fault}"
            );
            Err(Problem::new(cause).at(Place::Byte(offset)))
        }
        _ if left == 0 => Ok(None),
        _ => Err(Problem::new(advise!(
            "the line is longer than the limit of {} MiB; \
             a quote may be left open, or the file may be in another format (see {FORMAT})",
            longest >> 20
        ))
        .at(Place::Line(1))),
    }
}

impl RecordSource for Decoder {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let preamble = std::mem::take(&mut self.plan.preamble);
        if preamble.lines() > 0 {
            out.push(preamble.as_records());
        }
        let blocks = std::mem::take(&mut self.blocks);
        let sizes_may_be_unknown = self.plan.sizes_may_be_unknown() || self.shape.lenient;
        let mut parsed: Vec<Records> =
            blocks.iter().map(|_| spare.pop().unwrap_or_default()).collect();
        let ((), outcomes): (_, Vec<_>) = rayon::join(
            || {
                while self.end.is_none() && self.blocks.len() < self.blocks_a_round {
                    let offset = self.input.offset();
                    match cut(&mut self.input, &self.plan.framing) {
                        Ok(Some(block)) => {
                            let parser = self.plan.parser.clone();
                            self.plan.parser = parser.after(&block).unwrap_or(parser.clone());
                            let informed = parser.before(self.input.peek(parser.lookahead()));
                            self.blocks.push((offset, block, informed.unwrap_or(parser)));
                        }
                        end => self.end = Some(end.map(drop)),
                    }
                }
            },
            || {
                (parsed.par_iter_mut().zip(&blocks).with_max_len(1))
                    .map(|(records, (_, block, parser))| {
                        records.reset(self.shape);
                        records.sizes_may_be_unknown = sizes_may_be_unknown;
                        parser.parse(block, records)
                    })
                    .collect()
            },
        );
        self.input.gauge().check()?;
        for ((mut records, outcome), (offset, block, _)) in
            parsed.into_iter().zip(outcomes).zip(blocks)
        {
            let outcome = outcome.map_err(|problem| self.locate(problem, offset));
            let remarks = records.remarks.iter_mut().flat_map(|remark| &mut remark.what.line);
            remarks.for_each(|line| *line += self.lines);
            self.lines += records.lines;
            if let Some(resolver) = &mut self.resolver {
                resolver.resolve(&mut records)?;
            }
            out.push(records);
            outcome?;
            self.input.recycle(block);
        }
        match self.end.clone() {
            Some(end) if self.blocks.is_empty() => {
                end.map(|()| false).map_err(|problem| self.locate(problem, 0))
            }
            _ => Ok(true),
        }
    }

    fn status(&self) -> Status {
        let gauge = self.input.gauge();
        // Two rounds of blocks, and mapped pages that are not yet given back.
        let blocks = (2 * self.blocks_a_round + 4) * limits::LINE_BYTES;
        let blocks = self.input.length().unwrap_or(u64::MAX).min(blocks as u64);
        let held = gauge.held.load(Relaxed) + self.resolver.as_ref().map_or(0, |it| it.memory());
        Status { memory: blocks + held, fraction: gauge.fraction(), pass: None }
    }

    fn is_serial(&self) -> bool {
        !self.input.is_mapped()
    }

    fn resolver(&mut self) -> Option<&mut Box<dyn Resolver>> {
        self.resolver.as_mut()
    }
}
