//! A recording as accesses, or as requests for the blocks that they cover.

use std::collections::HashMap;

use super::frames::{Frames, damaged};
use super::packets::{Packet, ProcessId};
use super::process::{Out, Process};
use super::repeats::LatestLines;
use crate::decoder::RecordSource;
use crate::input::Input;
use crate::{
    BlockSize, Code, Columns, Description, Ops, Place, Problem, ReadOptions, Records, Shape, Status,
};

/// About how many accesses are decoded at a time. They should still be in the host's caches when
/// they are used.
const ACCESSES_A_FILL: usize = 1 << 16;

pub struct RecordingReader {
    frames: Frames,
    shape: Shape,
    /// The current frame, and how much of it has been decoded.
    packets: Vec<u8>,
    decoded: usize,
    processes: HashMap<ProcessId, Process>,
    started: u64,
    latest: [LatestLines; 2],
    /// How many more accesses belong to the recording.
    left: u64,
    code: Code,
    /// The accesses, where they have to be filtered or split.
    unfiltered: Records,
}

impl RecordingReader {
    pub fn describe(description: &mut Description, options: &ReadOptions) {
        description.columns = Columns { sizes: true, ops: true, deletes: true, ..Columns::KEYS };
        description.heeds.blocks = true;
        description.has_blocks = options.block_size != Some(BlockSize::Whole);
        description.details.push(options.block_size.unwrap_or_default().to_string());
    }

    pub fn new(input: Input, mut shape: Shape) -> Result<Self, Problem> {
        let frames = Frames::open(input)?;
        if frames.limit != u64::MAX || shape.ops != Ops::All {
            shape.needs.repeats = Default::default();
        }
        Ok(Self {
            left: frames.limit,
            frames,
            shape,
            packets: Vec::new(),
            decoded: 0,
            processes: HashMap::new(),
            started: 0,
            latest: shape.needs.repeats.map(LatestLines::new),
            code: Code::default(),
            unfiltered: Records::default(),
        })
    }

    /// Decodes packets until there are enough accesses. Returns whether more may follow.
    fn decode(&mut self, out: &mut Records) -> Result<bool, Problem> {
        for _ in 0..ACCESSES_A_FILL / 64 {
            if self.decoded == self.packets.len() {
                self.frames.next(&mut self.packets)?;
                self.decoded = 0;
                if self.packets.is_empty() {
                    self.processes.drain().for_each(|(_, process)| process.finish(&mut self.code));
                    return Ok(false);
                }
            }
            self.decode_packet(out).map_err(|it| it.at(Place::Byte(self.frames.offset)))?;
            if out.accesses.len() >= ACCESSES_A_FILL {
                break;
            }
        }
        Ok(true)
    }

    fn decode_packet(&mut self, out: &mut Records) -> Result<(), Problem> {
        let mut rest = &self.packets[self.decoded..];
        let packet = Packet::take(&mut rest).ok_or_else(|| damaged("a packet is cut short"))?;
        self.decoded = self.packets.len() - rest.len();
        let ended = if packet.is_only(Packet::START) {
            self.started += 1;
            self.processes
                .insert(packet.process, Process::new(self.started - 1, self.shape.needs.repeats[0]))
        } else if packet.is_only(Packet::END) {
            self.processes.remove(&packet.process)
        } else {
            let process = self.processes.get_mut(&packet.process);
            let sites = self.shape.needs.sites.then_some(&mut out.sites);
            let process = process.ok_or_else(|| damaged("a process has no start"))?;
            let out = Out { latest: &mut self.latest, accesses: &mut out.accesses, sites };
            return process.decode(&packet, &mut self.code, out);
        };
        ended.into_iter().for_each(|process| process.finish(&mut self.code));
        Ok(())
    }
}

impl RecordSource for RecordingReader {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let mut records = spare.pop().unwrap_or_default();
        records.reset(self.shape);
        let more = self.decode(&mut records);
        self.frames.input.gauge().check()?;
        let more = more?;
        let kept = self.left.min(records.accesses.len() as u64);
        self.left -= kept;
        records.accesses.truncate(kept as usize);
        records.sites.truncate(kept as usize);
        if !self.shape.accesses || self.shape.ops != Ops::All {
            records.start_again(&mut self.unfiltered);
            for (at, access) in self.unfiltered.accesses.iter().enumerate() {
                let before = records.accesses.len();
                records.push_access(access.address, access.size.into(), access.kind)?;
                if let Some(kept) = records.accesses.get_mut(before) {
                    kept.signature = access.signature;
                    records.sites.extend(self.unfiltered.sites.get(at));
                }
            }
        }
        out.push(records);
        Ok(more)
    }

    fn status(&self) -> Status {
        let processes: u64 = self.processes.values().map(Process::memory).sum();
        let held =
            2 * self.packets.capacity() as u64 + self.unfiltered.memory() + self.code.memory();
        Status {
            memory: processes + held,
            fraction: self.frames.input.gauge().fraction(),
            pass: None,
        }
    }

    fn is_serial(&self) -> bool {
        true
    }

    fn code(&mut self) -> Option<&mut Code> {
        Some(&mut self.code)
    }
}
