//! A trace being read under a workload.

use missmark_action::Action;
use missmark_memory::{Array, footprint};
use missmark_message::advise;
use missmark_message::units::counted;
use missmark_trace::{
    Batch, Batching, Chunk, Columns, IdPool, Op, Reader, Replayed, Rule, Source, Status, Tally,
    Totals, Trace, TraceError, Ttl,
};

use crate::labels::Labels;
use crate::lives::Lives;
use crate::read_ahead::ReadAhead;
use crate::{Workload, Writes};

/// The events that a cache sees. Unless the workload is plain, each has an action.
pub struct Events {
    /// The requests that the events are made of.
    pub reader: Reader,
    workload: Workload,
    wanted: Columns,
    batch_requests: u64,
    lives: Option<Box<Lives>>,
    labels: Option<Box<Labels>>,
    /// The batch that is read while lives are followed through the one before.
    ahead: Batch,
    has_more: bool,
    /// With read-ahead, the totals of what is requested and not only offered.
    requested: Totals,
    /// With read-ahead, 1 for each object that has been requested.
    is_requested: Array<u8>,
}

impl Events {
    /// Recognises the trace. The events will have those of the `wanted` columns that it has.
    pub fn open(
        trace: &Trace,
        workload: Workload,
        wanted: Columns,
        batching: Batching,
    ) -> Result<Self, TraceError> {
        let mut trace = trace.clone();
        trace.options.replayed = Replayed {
            writes: workload.writes.is_some(),
            lives: workload.kv.is_some(),
            usual_ttl: workload.kv.is_some_and(|kv| kv.ttl != Ttl::NONE),
            prompts: workload.prefix.is_some(),
            block_tokens: workload.prefix.and_then(|it| it.block_tokens),
        };
        let offers = workload.read_ahead.map(|blocks| Box::new(ReadAhead::new(blocks)) as _);
        let rule = trace.options.annotations.groups.as_ref().map(|groups| &groups.rule);
        let keys = wanted.keys || wanted.groups && !matches!(rule, Some(Rule::Column(_)));
        let reader =
            trace.open_with(workload.columns(Columns { keys, ..wanted }), batching, offers)?;
        let description = reader.description();
        workload.check(description).map_err(|problem| problem.of(&trace.name()))?;
        let labels = Labels::new(&trace.options.annotations, description, wanted);
        Ok(Self {
            labels: labels.map_err(|problem| problem.of(&trace.name()))?.map(Box::new),
            lives: workload.kv.map(|rules| Box::new(Lives::new(rules, description, wanted))),
            reader,
            workload,
            wanted,
            batch_requests: (batching.chunks * Chunk::MOST) as u64,
            ahead: Batch::default(),
            has_more: true,
            requested: Totals::default(),
            is_requested: Array::new(),
        })
    }

    /// The totals of the requests alone, if there are other events. Shares are taken of these.
    pub fn requested(&self) -> Option<Totals> {
        let totals = self.lives.as_ref().map_or(self.requested, |lives| lives.totals());
        self.workload.adds_events().then_some(totals)
    }

    /// What has been read so far.
    pub fn tally(&self) -> Tally {
        let mut tally = self.reader.tally();
        tally.objects = self.requested().map_or(tally.objects, |requested| requested.objects);
        tally.writes -= self.lives.as_ref().map_or(0, |lives| lives.preloaded.min(tally.writes));
        let replayed = self.lives.as_ref().map_or(0, |lives| lives.ttl_changes);
        tally.skipped_records = tally.skipped_records.saturating_sub(replayed);
        tally
    }

    /// What the user must hear of the trace, once it has been read.
    pub fn warnings(&self) -> Vec<String> {
        let (Workload { kv, writes, read_ahead, .. }, trace) =
            (self.workload, self.reader.description());
        let lost_ttls = (kv.is_some() && trace.may_have_lost_ttls).then(|| {
            "an earlier missmark wrote this file, and kept no TTLs; if the original has any, convert it again".to_owned()
        });
        let no_writes =
            (writes.is_some() && read_ahead.is_none() && !trace.columns.ops).then(|| {
                advise!(
                    "{WRITES} finds no writes: this {} trace {}",
                    trace.format,
                    trace.lack_of_ops()
                )
            });
        let lives = self.lives.as_deref();
        let is_warm = lives.and_then(|it| {
            it.unwritten.as_ref()?.warning(it.totals().requests, trace.columns.makeups)
        });
        let estimates = lives.map(Lives::estimates).filter(|&count| count > 0).map(|count| {
            format!(
                "the size after {} is an estimate, as the log does not show all of the value",
                counted(count, "write")
            )
        });
        let own = [lost_ttls, no_writes, is_warm, estimates].into_iter().flatten();
        self.reader.warnings().into_iter().chain(own).collect()
    }

    fn fill_unlabelled(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        if let Some(lives) = &mut self.lives {
            std::mem::swap(batch, &mut self.ahead);
            let had_more = self.has_more;
            let read_on = || if had_more { self.reader.fill(&mut self.ahead) } else { Ok(false) };
            let follow = || batch.chunks_mut().iter_mut().try_for_each(|chunk| lives.follow(chunk));
            let (followed, more) = rayon::join(follow, read_on);
            followed.map_err(|problem| problem.of(self.reader.name()))?;
            self.has_more = more?;
            return Ok(had_more);
        }
        let more = self.reader.fill(batch)?;
        let Some(writes) = self.workload.writes else { return Ok(more) };
        for chunk in batch.chunks_mut() {
            match self.workload.read_ahead {
                Some(_) => self.count_requested(chunk),
                None => mark_writes(chunk, chunk.ids.len()),
            }
            if writes == Writes::Around {
                chunk.actions.iter_mut().for_each(|it| *it = it.staying_out(*it == Action::WRITE));
            }
            chunk.retain(self.wanted);
        }
        Ok(more)
    }

    fn count_requested(&mut self, chunk: &Chunk) {
        self.is_requested.grow(chunk.objects);
        for at in (0..chunk.ids.len()).filter(|&at| chunk.actions[at].is_request()) {
            let was_requested =
                std::mem::replace(&mut self.is_requested[chunk.ids[at] as usize], 1);
            let (is_new, size) = (u64::from(was_requested == 0), chunk.sizes.get(at).unwrap_or(&0));
            self.requested.requests += 1;
            self.requested.objects += is_new;
            self.requested.footprint = self.requested.footprint.saturating_add(is_new * size);
        }
    }
}

/// Gives a chunk of so many requests the actions of its operations.
pub(crate) fn mark_writes(chunk: &mut Chunk, requests: usize) {
    let action = |&op: &Op| if op == Op::Write { Action::WRITE } else { Action::READ };
    chunk.values.actions.extend(chunk.values.ops.iter().map(action));
    chunk.actions.resize(requests, Action::READ);
}

impl Source for Events {
    fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        self.reader.id_pool()
    }

    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let more = self.fill_unlabelled(batch)?;
        if let Some(labels) = &mut self.labels {
            let labelled = batch.chunks_mut().iter_mut().try_for_each(|chunk| labels.label(chunk));
            let checked = labelled.and_then(|()| if more { Ok(()) } else { labels.check_costs() });
            checked.map_err(|problem| problem.of(self.reader.name()))?;
        }
        Ok(more)
    }

    fn status(&self) -> Status {
        let own = match &self.lives {
            Some(lives) => lives.memory(self.batch_requests) + self.ahead.memory(),
            None if self.is_requested.is_empty() => 0,
            None => footprint(self.is_requested.len() as u64 + self.batch_requests),
        };
        let own = own + self.labels.as_ref().map_or(0, |it| it.memory(self.batch_requests));
        let status = self.reader.status();
        Status { memory: status.memory + own, ..status }
    }
}
