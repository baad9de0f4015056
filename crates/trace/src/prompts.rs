//! A trace of LLM prompts as a prefix cache sees it: each block is named by all the blocks before
//! it, knows its tokens, and comes after those that follow it in its prompt.

use std::ops::Range;

use missmark_message::advise;
use missmark_message::units::counted;

use crate::decoder::RecordSource;
use crate::oddities::Oddity;
use crate::{Chunk, Problem, Records, Status};

/// A value of the column `prompts`.
///
/// As parsed and stored, only a line's last block has one: its line's length in tokens plus 1, or 0
/// if that is unknown, and above that the tokens in a block. For a cache, each block has its own tokens.
pub mod mark {
    /// The last event of its prompt.
    pub const LAST: u64 = 1 << 63;
    /// For a cache: the event is a block of the prompt, and no demotion.
    pub const BLOCK: u64 = 1 << 62;
    /// For a cache: a tier in front had the block when the prompt came.
    pub const HELD: u64 = 1 << 61;
    /// As parsed: the line gave its own block size.
    const OWN_SIZE: u64 = 1 << 60;
    /// The most tokens in a block.
    pub const MOST_TOKENS: u32 = (1 << 24) - 1;

    /// A block's tokens.
    #[inline(always)]
    pub fn tokens(mark: u64) -> u64 {
        mark & u64::from(u32::MAX)
    }

    pub(crate) fn of_line(length: Option<u32>, own_size: Option<u32>, usual_size: u32) -> u64 {
        let size =
            own_size.map_or(u64::from(usual_size) << 32, |it| OWN_SIZE | u64::from(it) << 32);
        size | length.map_or(0, |it| u64::from(it) + 1)
    }

    /// The tokens in a block of a parsed line, where the user has `given` those.
    pub fn block_tokens(line: u64, given: Option<u32>) -> u64 {
        let given = given.filter(|_| line & OWN_SIZE == 0);
        given.unwrap_or((line >> 32) as u32 & MOST_TOKENS).max(1).into()
    }
}

/// The places of each whole prompt among these marks.
pub fn prompts_in(marks: &[u64]) -> impl Iterator<Item = Range<usize>> {
    let ends = (1..).zip(marks).filter(|(_, it)| *it & mark::LAST != 0).map(|it| it.0);
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
}

const MISFIT: Oddity = Oddity {
    name: "blocks that do not fit",
    warning: |count, examples| {
        advise!(
            "in {}, the blocks do not fit the input_length ({examples}); say how many tokens a block has with {BLOCK_TOKENS}",
            counted(count, "line")
        )
    },
};

const OTHER_SIZE: Oddity = Oddity {
    name: "another block size",
    warning: |count, sizes| {
        let lines = counted(count, "line");
        format!(
            "the block_size of {lines} ({sizes}) is not that of the first, yet all blocks take the same room"
        )
    },
};

pub(crate) struct Prompts {
    records: Box<dyn RecordSource>,
    given: Option<u32>,
    /// The tokens in a block of the first line.
    usual: u64,
    /// The ids, marks and times of a prompt that the last records have only begun.
    unfinished: [Vec<u64>; 3],
}

impl Prompts {
    pub fn new(records: Box<dyn RecordSource>, first_line: u64, given: Option<u32>) -> Self {
        let usual = mark::block_tokens(first_line, given);
        Self { records, given, usual, unfinished: Default::default() }
    }

    fn rewrite(&mut self, records: &mut Records, is_last: bool) -> Result<(), Problem> {
        let columns =
            [&mut records.keys.values, &mut records.values.prompts, &mut records.values.times];
        let mut columns: Vec<_> = columns.into_iter().zip(&mut self.unfinished).collect();
        columns.iter_mut().for_each(|(column, begun)| _ = column.splice(..0, begun.drain(..)));
        let marks = &mut *columns[1].0;
        // A copy that was made with a limit may stop within a prompt.
        if let Some(last @ 0) = marks.last_mut().filter(|_| is_last) {
            *last = mark::LAST | mark::of_line(None, None, self.usual as u32);
        }
        let whole = marks.iter().rposition(|it| it & mark::LAST != 0).map_or(0, |at| at + 1);
        columns.iter_mut().for_each(|(it, begun)| begun.extend(it.drain(whole.min(it.len())..)));

        for prompt in prompts_in(&records.prompts).collect::<Vec<_>>() {
            if prompt.len() > Chunk::MOST {
                let (blocks, most) = (prompt.len(), Chunk::MOST);
                return Err(Problem::new(format!(
                    "a prompt has {blocks} blocks, above the limit of {most}"
                )));
            }
            let mut start = prompt.start;
            for end in prompt.clone() {
                if records.prompts[end] != 0 {
                    self.deal_tokens(records, std::mem::replace(&mut start, end + 1)..end + 1);
                }
            }
            let (ids, mut name) = (&mut records.keys.values[prompt.clone()], 0);
            for id in ids.iter_mut() {
                name = scrambled(scrambled(*id) ^ name).wrapping_add(1);
                *id = name;
            }
            ids.reverse();
            records.prompts[prompt.start] |= mark::LAST;
            records.prompts[prompt].reverse();
        }
        Ok(())
    }

    /// Gives the blocks of one line their tokens. The last has what remains.
    fn deal_tokens(&self, records: &mut Records, blocks: Range<usize>) {
        let (line, count) = (records.prompts[blocks.end - 1], blocks.len() as u64);
        let size = mark::block_tokens(line, self.given);
        let length = mark::tokens(line).checked_sub(1).unwrap_or(count * size);
        if length.div_ceil(size) != count {
            let example = format!("{length} tokens in {} of {size}", counted(count, "block"));
            records.remark_on(blocks.start, MISFIT, example);
        }
        if size != self.usual {
            records.remark_on(blocks.start, OTHER_SIZE, size.to_string());
        }
        let mut left = length;
        for at in blocks.clone() {
            let tokens = if at + 1 == blocks.end { left } else { left.min(size) };
            (records.prompts[at], left) = (mark::BLOCK | tokens, left - tokens);
        }
    }
}

/// SplitMix64's mixer, which maps no two numbers to one.
#[inline(always)]
fn scrambled(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl RecordSource for Prompts {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let (first, more) = (out.len(), self.records.fill(out, spare));
        for at in first..out.len() {
            let is_last = at + 1 == out.len() && matches!(more, Ok(false));
            if let Err(problem) = self.rewrite(&mut out[at], is_last) {
                out.truncate(at);
                return Err(problem);
            }
            out[at].remarks.sort_by_key(|remark| remark.after);
        }
        more
    }

    fn status(&self) -> Status {
        self.records.status()
    }

    fn is_serial(&self) -> bool {
        self.records.is_serial()
    }
}
