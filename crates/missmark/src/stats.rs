//! What is in a trace.

use missmark_analysis::{Popularity, Profile};
use missmark_replay::{Budget, PlacedChunk, Task, fields};
use missmark_trace::{Columns, UNKNOWN_TIME};

use crate::groups::Census;
use crate::{Error, Fields, GroupStats, Resources, Summary, Trace};

/// What is in a trace. Counts are exact, and percentiles are right to three figures.
#[non_exhaustive]
pub struct Stats {
    /// What was read.
    pub summary: Summary,
    /// The requests that are writes.
    pub writes: u64,
    /// The objects that are requested once.
    pub one_hit_objects: u64,
    /// From the earliest time to the latest, in seconds or the trace's own unit.
    pub time_span: Option<f64>,
    /// With [groups](Trace::by), each one's part, most requests first.
    pub groups: Vec<GroupStats>,
    bytes: Option<(u64, u64)>,
    size_percentiles: Option<[u64; 4]>,
    reuse_percentiles: Option<[u64; 4]>,
    pub(crate) popularity: Popularity,
}

impl Trace {
    /// Reads the trace for its statistics.
    ///
    /// ```
    /// let stats = missmark::Trace::from_keys([1, 2, 1, 3]).stats(&missmark::Resources::new())?;
    /// assert_eq!((stats.one_hit_objects, stats.compulsory_miss_ratio()), (2, 0.75));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn stats(&self, resources: &Resources) -> Result<Stats, Error> {
        let mut trace = self.clone();
        trace.0.options.lenient = true;
        Budget::with(resources, |budget| {
            let groups = trace.0.options.annotations.groups.as_deref();
            let columns = Columns { keys: false, groups: groups.is_some(), ..Columns::REQUESTS };
            let mut session = trace.session(budget, columns, &[], 1)?;
            let (mut profiler, mut census) = (Profiler::default(), Census::default());
            let census_task = groups.map(|_| &mut census as &mut dyn Task);
            session.replay([&mut profiler as _].into_iter().chain(census_task).collect())?;
            let groups = groups.map(|it| census.into_groups(it)).unwrap_or_default();
            Ok(Stats { groups, ..profiler.into_stats(session.summary().clone()) })
        })
    }
}

impl Stats {
    /// The share of requests that are their object's first, which no cache can hit.
    pub fn compulsory_miss_ratio(&self) -> f64 {
        self.summary.tally.objects as f64 / self.summary.tally.requests as f64
    }

    /// The median, the 90th and 99th percentile and the largest of the requests' sizes.
    pub fn size_percentiles(&self) -> Option<[u64; 4]> {
        self.size_percentiles
    }

    /// The median, the 90th and 99th percentile and the largest of the reuse distances, in objects.
    pub fn reuse_percentiles(&self) -> Option<[u64; 4]> {
        self.reuse_percentiles
    }

    /// The α of the Zipf law that fits the objects' popularity best, if enough of them repeat.
    pub fn zipf_alpha(&self) -> Option<f64> {
        self.popularity.zipf_alpha
    }

    /// The share of the requests that go to the most popular hundredth of the objects.
    pub fn top_percent_share(&self) -> f64 {
        self.popularity.top_percent_share
    }

    /// The bytes requested, and those of the distinct objects, if sizes were read.
    pub fn bytes(&self) -> Option<(u64, u64)> {
        self.bytes
    }

    /// The statistics as a flat row.
    pub fn fields(&self) -> Fields {
        let (tally, (bytes, footprint)) = (self.summary.tally, self.bytes().unzip());
        let mut row = fields! {
            "trace": &*self.summary.name,
            "format": self.summary.description.format,
            "requests": tally.requests,
            "objects": tally.objects,
            "one_hit_objects": self.popularity.one_hit_objects,
            "skipped": tally.skipped(),
            "deletes": tally.deletes,
            "bad_lines": tally.bad_lines,
            "header_lines": tally.header_lines,
            "title_lines": tally.title_lines,
            "blank_lines": tally.blank_lines,
            "other_lines": tally.other_lines,
            "unknown_sizes": tally.unknown_sizes,
            "reads": tally.requests - self.writes,
            "writes": self.writes,
            "bytes": bytes,
            "footprint": footprint,
            "time_span": self.time_span,
            "compulsory_miss_ratio": self.compulsory_miss_ratio(),
            "zipf_alpha": self.popularity.zipf_alpha,
            "top_percent_share": self.popularity.top_percent_share,
        };
        for (what, values) in [("size", self.size_percentiles), ("reuse", self.reuse_percentiles)] {
            for (at, figure) in ["p50", "p90", "p99", "max"].into_iter().enumerate() {
                row.insert(format!("{what}_{figure}"), values.map(|values| values[at]).into());
            }
        }
        row
    }
}

#[derive(Default)]
pub(crate) struct Profiler {
    pub profile: Profile,
    popularity: Popularity,
    writes: u64,
    times: Option<(u64, u64)>,
}

impl Profiler {
    pub fn into_stats(self, summary: Summary) -> Stats {
        let unit = 10_f64.powi(summary.description.time_decimals.into());
        let time_span = self.times.map(|(first, last)| (last - first) as f64 / unit);
        // A histogram takes a third of a megabyte, too much to keep for each of many traces.
        let Profile { bytes, footprint, sizes, reuse, .. } = self.profile;
        let [size_percentiles, reuse_percentiles] = [sizes, reuse].map(|values| {
            let at = |quantile| values.lowest_equivalent(values.value_at_quantile(quantile));
            (!values.is_empty()).then(|| [0.5, 0.9, 0.99, 1.0].map(at))
        });
        let capped = |bytes: u128| bytes.try_into().unwrap_or(u64::MAX);
        Stats {
            summary,
            one_hit_objects: self.popularity.one_hit_objects,
            bytes: (bytes > 0).then(|| (capped(bytes), capped(footprint))),
            size_percentiles,
            reuse_percentiles,
            popularity: self.popularity,
            writes: self.writes,
            time_span,
            groups: Vec::new(),
        }
    }
}

impl Task for Profiler {
    fn describe(&self) -> String {
        "gathering statistics".to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        Profile::memory(objects)
    }

    fn feed(&mut self, PlacedChunk { chunk, objects, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        if chunk.actions.is_empty() {
            self.profile.add(&chunk.ids, &chunk.sizes, objects);
        } else {
            let requests = || (0..chunk.ids.len()).filter(|&at| chunk.actions[at].is_request());
            let ids: Vec<_> = requests().map(|at| chunk.ids[at]).collect();
            let sizes: Vec<_> = requests().map_while(|at| chunk.sizes.get(at).copied()).collect();
            self.profile.add(&ids, &sizes, objects);
        }
        self.writes += chunk.writes() as u64;
        let spans = chunk
            .times
            .iter()
            .filter(|&&time| time != UNKNOWN_TIME)
            .map(|&time| (time, time))
            .chain(self.times);
        self.times = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.popularity = self.profile.finish();
        Ok(())
    }

    fn abandon(&mut self) {
        *self = Self::default();
    }
}
