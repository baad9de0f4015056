//! One process of a recording: the superblocks that it has described, and their runs as accesses.

use std::ops::Range;

use super::frames::damaged;
use super::packets::{Numbers, Packet};
use super::repeats::{LatestLines, Repeats};
use crate::{Access, AccessKind, Code, Problem, Site, limits, signature_of};

const NAME: u64 = 2;
const BLOCK: u64 = 3;
const FETCH: u64 = 4;
const DATA: u64 = 5;
const EXIT: u64 = 6;
const FIRST_EXIT: u64 = 7;
/// A process's own addresses have this many bits. Its number lies above them.
const ADDRESS_BITS: u32 = 48;
const OWN: u64 = (1 << ADDRESS_BITS) - 1;
const MOST_STEPS: usize = 4096;
const MOST_ACCESSES_A_PACKET: u32 = 1 << 17;

/// One access of a superblock.
struct Step {
    /// A data step has the address that it had last, without the process's number.
    access: Access,
    site: u32,
    /// How often it was not left out as a repeat.
    passed: u64,
}

/// A way through a superblock, from its start to one of its exits.
struct Path {
    steps: Range<u32>,
    repeats: Range<u32>,
    runs: u64,
}

/// Where decoded accesses go.
pub struct Out<'a> {
    /// The filters for fetches and for data.
    pub latest: &'a mut [LatestLines; 2],
    pub accesses: &'a mut Vec<Access>,
    pub sites: Option<&'a mut Vec<u32>>,
}

#[derive(Default)]
pub struct Process {
    /// The high bits of its addresses.
    space: u64,
    fetch_repeats: Repeats,
    steps: Vec<Step>,
    /// The sites of the fetches that are always repeats, and so are no steps.
    repeats: Vec<u32>,
    paths: Vec<Path>,
    /// The numbers that its names have in the [`Code`].
    names: Vec<u32>,
    /// Of the block that is being described: where its steps and its repeats start, and the site,
    /// signature and last byte of its latest fetch.
    block: (u32, u32),
    latest_fetch: Option<(u32, u16, u64)>,
}

impl Process {
    pub fn new(number: u64, fetch_repeats: Repeats) -> Self {
        Self { space: number << ADDRESS_BITS, fetch_repeats, names: vec![0], ..Self::default() }
    }

    pub fn memory(&self) -> u64 {
        let words = self.repeats.capacity() + self.names.capacity();
        (size_of::<Step>() * self.steps.capacity()
            + size_of::<Path>() * self.paths.capacity()
            + 4 * words) as u64
    }

    /// Counts the accesses that it has left out.
    pub fn finish(self, code: &mut Code) {
        let mut runs_of_step = vec![0; self.steps.len()];
        for Path { steps, repeats, runs } in self.paths {
            runs_of_step[steps.start as usize..steps.end as usize]
                .iter_mut()
                .for_each(|it| *it += runs);
            let sites = &self.repeats[repeats.start as usize..repeats.end as usize];
            sites.iter().for_each(|&site| code.add_repeats(site, AccessKind::Fetch, runs));
        }
        for (step, runs) in self.steps.iter().zip(runs_of_step) {
            code.add_repeats(step.site, step.access.kind, runs - step.passed);
        }
    }

    /// Appends a packet's accesses.
    pub fn decode(
        &mut self,
        packet: &Packet<'_>,
        code: &mut Code,
        out: Out<'_>,
    ) -> Result<(), Problem> {
        let Out { latest: [fetches, data], accesses, mut sites } = out;
        let (mut numbers, mut count, space) = (Numbers::of(packet.records), 0, self.space);
        while numbers.has_more() && count <= MOST_ACCESSES_A_PACKET {
            let record = numbers.number();
            let Some(path) = self.paths.get_mut(record.wrapping_sub(FIRST_EXIT) as usize) else {
                numbers = self.describe(record, numbers, code)?;
                continue;
            };
            path.runs += 1;
            count += (path.steps.len() + path.repeats.len()) as u32;
            for step in &mut self.steps[path.steps.start as usize..path.steps.end as usize] {
                let Access { mut address, size, kind, .. } = step.access;
                let beyond = u64::from(size - 1);
                let is_repeat = if kind == AccessKind::Fetch {
                    fetches.is_repeat(address, address + beyond, AccessKind::Fetch)
                } else {
                    let folded = numbers.number();
                    address = address.wrapping_add(folded >> 1 ^ (folded & 1).wrapping_neg()) & OWN;
                    step.access.address = address;
                    if address == 0 {
                        // A guard kept the access from being made.
                        (count, step.passed) = (count - 1, step.passed + 1);
                        continue;
                    }
                    if address + beyond > OWN {
                        return Err(too_high());
                    }
                    address |= space;
                    data.is_repeat(address, address + beyond, kind)
                };
                if !is_repeat {
                    step.passed += 1;
                    accesses.push(Access { address, ..step.access });
                    sites.iter_mut().for_each(|sites| sites.push(step.site));
                }
            }
        }
        if count != packet.count || numbers.has_overrun() || numbers.has_more() {
            return Err(damaged("a packet does not hold what its header says"));
        }
        Ok(())
    }

    /// Takes a record that describes code. The numbers go in and out by value, so that the loop over
    /// the runs can keep them in registers.
    #[inline(never)]
    fn describe<'a>(
        &mut self,
        record: u64,
        mut numbers: Numbers<'a>,
        code: &mut Code,
    ) -> Result<Numbers<'a>, Problem> {
        let here = (self.steps.len() as u32, self.repeats.len() as u32);
        if (here.0 - self.block.0 + here.1 - self.block.1) as usize > MOST_STEPS
            || here.0 | here.1 >= 1 << 31
        {
            return Err(damaged("a superblock is too long"));
        }
        match record {
            NAME => self.names.push(code.number_name(numbers.text())),
            BLOCK => (self.block, self.latest_fetch) = (here, None),
            FETCH => {
                let [address, size, object, offset, function, file, line] = numbers.numbers();
                let name = |number: u64| {
                    self.names
                        .get(number as usize)
                        .copied()
                        .ok_or_else(|| damaged("a name is missing"))
                };
                let (object, function, file) = (name(object)?, name(function)?, name(file)?);
                let (address, line) = (address & OWN, line as u32);
                let site = code.number_site(Site { address, object, offset, function, file, line });
                self.add_fetch(site, address, checked(size)?)?;
            }
            DATA => {
                let [kind, size] = numbers.numbers();
                let kinds = [AccessKind::Load, AccessKind::Store, AccessKind::Modify];
                let (Some(&kind), Some((site, signature, _))) =
                    (kinds.get(kind as usize), self.latest_fetch)
                else {
                    return Err(damaged("an access has no kind or no instruction"));
                };
                let access = Access { address: 0, size: checked(size)?, kind, signature };
                self.steps.push(Step { access, site, passed: 0 });
            }
            EXIT => {
                let (steps, repeats) = (self.block.0..here.0, self.block.1..here.1);
                self.paths.push(Path { steps, repeats, runs: 0 });
            }
            _ => return Err(damaged("a superblock runs that has not been described")),
        }
        Ok(numbers)
    }

    fn add_fetch(&mut self, site: u32, address: u64, size: u32) -> Result<(), Problem> {
        let last =
            Some(address + u64::from(size - 1)).filter(|&last| last <= OWN).ok_or_else(too_high)?;
        let signature = signature_of(address | self.space);
        let previous = self.latest_fetch.replace((site, signature, last));
        let is_repeat = match self.fetch_repeats {
            Repeats::InSets { line_bits, .. } => {
                previous.is_some_and(|(.., it)| ((address ^ it) | (last ^ it)) >> line_bits == 0)
            }
            other => other == Repeats::All,
        };
        let access =
            Access { address: address | self.space, size, kind: AccessKind::Fetch, signature };
        if is_repeat {
            self.repeats.push(site)
        } else {
            self.steps.push(Step { access, site, passed: 0 })
        }
        Ok(())
    }
}

fn checked(size: u64) -> Result<u32, Problem> {
    let fits = (1..=limits::ACCESS_BYTES).contains(&size);
    fits.then_some(size as u32).ok_or_else(|| damaged("an access has an impossible size"))
}

fn too_high() -> Problem {
    damaged("an access reaches past the last address")
}
