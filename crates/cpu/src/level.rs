//! One level of a hierarchy, as a filter from what reaches it to what goes on.

use missmark_trace::TraceError;
use rayon::prelude::*;

use crate::classes::{LineIds, Shadow};
use crate::optimum::TouchSpool;
use crate::sets::MissKind;
use crate::touch::{
    LevelInput, LevelRequest, Origins, Splitter, Touch, UNCOUNTED, WRITE, WRITE_BACK, bytes_of,
};
use crate::{Counting, Geometry, LevelName, Run, SetPolicy, Settings};

/// With several policies, a last level gathers this many touches and gives them to all at once.
const GATHERED: usize = 1 << 16;

pub struct Level {
    pub name: LevelName,
    /// A run for each policy at a last level, and otherwise one run.
    pub runs: Vec<Run>,
    splitter: Splitter,
    /// Whether another level lies behind it.
    passes_on: bool,
    touches: Vec<Touch>,
    /// The site of each touch, if the accesses come with sites.
    sites: Vec<u32>,
    ids: LineIds,
    shadow: Option<Shadow>,
    spool: Option<TouchSpool>,
    /// The misses and write-backs of the latest input, for the next level.
    pub output: Vec<LevelRequest>,
}

impl Level {
    pub fn new(name: LevelName, geometry: Geometry, settings: &Settings) -> Self {
        let (policies, is_tlb) = (settings.policies_at(name), name == LevelName::Tlb);
        let is_offline = |policy: &SetPolicy| policy.offline;
        Self {
            name,
            runs: policies.iter().map(|&policy| Run::new(policy, geometry, settings)).collect(),
            splitter: Splitter {
                counting: settings.counting,
                line_bits: geometry.line_bits(),
                kept: if is_tlb { 0 } else { WRITE | WRITE_BACK },
                single_line: Vec::new(),
            },
            passes_on: !is_tlb && !settings.layout.is_last(name),
            touches: Vec::new(),
            sites: Vec::new(),
            ids: LineIds::default(),
            shadow: settings.classify.then(|| Shadow::new(geometry.lines())),
            spool: policies.iter().any(is_offline).then(|| TouchSpool::new(&settings.scratch)),
            output: Vec::new(),
        }
    }

    /// The memory that grows with the trace, for classifying, for Belady and for sites.
    pub fn memory(&self) -> u64 {
        let shadow = self.shadow.as_ref().map(Shadow::memory);
        let held = shadow.into_iter().chain(self.spool.as_ref().map(TouchSpool::memory));
        let by_site: usize = self.runs.iter().map(|run| 2 * size_of_val(run.by_site())).sum();
        held.reduce(|a, b| a + b).map_or(0, |held| held + self.ids.memory()) + by_site as u64
    }

    /// Adds accesses that are known to hit and to change nothing.
    pub fn count(&mut self, accesses: u64) {
        self.runs.iter_mut().for_each(|run| run.counts.accesses += accesses);
    }

    /// Says which site made some of those.
    pub fn count_at(&mut self, site: u32, accesses: u64) {
        self.runs.iter_mut().for_each(|run| run.at_site(site).accesses += accesses);
    }

    /// Serves the items of `input` at these indices.
    pub fn feed(
        &mut self,
        input: &[impl LevelInput],
        indices: impl Iterator<Item = usize>,
        Origins { signatures, sites }: Origins<'_>,
        counted: bool,
    ) -> Result<(), TraceError> {
        let (extra, before) = (if counted { 0 } else { UNCOUNTED }, self.touches.len());
        let accesses = self.splitter.split(input, indices, extra, &mut self.touches);
        if self.runs.iter().any(|run| run.policy.needs_instructions) {
            for touch in &mut self.touches[before..] {
                let at = touch.request as usize;
                touch.signature = signatures[input[at].request(at).origin as usize];
            }
        }
        if !sites.is_empty() {
            let origin = |at: usize| input[at].request(at).origin as usize;
            self.sites
                .extend(self.touches[before..].iter().map(|it| sites[origin(it.request as usize)]));
        }
        self.count(accesses * u64::from(counted));
        let gathers = self.runs.len() > 1 || self.spool.is_some();
        if !gathers || self.touches.len() >= GATHERED {
            self.look_up()?;
            if self.passes_on {
                self.pass_on(input);
            }
            self.touches.clear();
            self.sites.clear();
        }
        Ok(())
    }

    /// Looks up what has been gathered.
    pub fn flush(&mut self) -> Result<(), TraceError> {
        self.look_up()?;
        self.touches.clear();
        self.sites.clear();
        Ok(())
    }

    fn look_up(&mut self) -> Result<(), TraceError> {
        let touches = self.touches.as_mut_slice();
        if !touches.is_empty() && (self.shadow.is_some() || self.spool.is_some()) {
            let (ids, lines) = self.ids.number(touches).map_err(|it| it.of(self.name.name()))?;
            if let Some(shadow) = &mut self.shadow {
                shadow.mark(touches, ids, lines);
            }
            self.spool
                .iter_mut()
                .try_for_each(|spool| spool.write(touches, &self.sites, ids, lines))?;
        }
        let feed = |run: &mut Run| {
            if !run.policy.offline {
                run.feed(touches, &self.sites, &[]);
            }
        };
        match &mut self.runs[..] {
            [run] => feed(run),
            runs => runs.par_iter_mut().with_max_len(1).for_each(feed),
        }
        Ok(())
    }

    /// Turns the latest misses into requests for the next level. A dirty victim is written back
    /// before the line that replaces it is asked for.
    fn pass_on(&mut self, input: &[impl LevelInput]) {
        let (&Splitter { counting, line_bits, .. }, out) = (&self.splitter, &mut self.output);
        let mut previous = None;
        out.clear();
        for miss in &self.runs[0].lookup_misses {
            let touch = self.touches[miss.at as usize];
            let request = input[touch.request as usize].request(touch.request as usize);
            let passed =
                |(first, last), flags| LevelRequest { first, last, origin: request.origin, flags };
            let line = bytes_of(touch.line, line_bits);
            if miss.kind == MissKind::WriteBackNotHeld {
                out.push(passed((line.0.max(request.first), line.1.min(request.last)), WRITE_BACK));
                continue;
            }
            if counting == Counting::Cachegrind
                && previous.replace(touch.request) == Some(touch.request)
            {
                // The access goes on once, after the write-backs of all its lines.
                out.pop();
            }
            if miss.kind == MissKind::EvictedDirty {
                out.push(passed(bytes_of(miss.victim, line_bits), WRITE_BACK));
            }
            let wanted =
                if counting == Counting::Lines { line } else { (request.first, request.last) };
            out.push(passed(wanted, 0));
        }
    }

    /// Runs the policies that had to wait for the end of the trace.
    pub fn finish<E: From<TraceError> + Send>(
        &mut self,
        progress: impl FnMut(&'static str, u64, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        self.flush()?;
        (self.ids, self.shadow) = Default::default();
        let Some(spool) = self.spool.take() else { return Ok(()) };
        spool.replay(progress, |touches, sites, next_uses| {
            let offline = self.runs.iter_mut().filter(|run| run.policy.offline);
            offline.for_each(|run| run.feed(touches, sites, next_uses));
        })
    }
}
