//! A trace's statistics in words.

use missmark_message::units::{bytes, grouped};

use crate::Stats;

/// Names and facts. Reads and writes are told apart only `with_ops`.
pub fn facts(stats: &Stats, with_ops: bool) -> Vec<(&'static str, String)> {
    let (tally, popularity) = (stats.summary.tally, &stats.popularity);
    let (sizes, reuse) = (stats.size_percentiles(), stats.reuse_percentiles());
    let percent = |share: f64| format!("{:.2}%", 100.0 * share);
    let spread = |values: [u64; 4], show: fn(u64) -> String| {
        let [median, p90, p99, largest] = values.map(show);
        format!("median {median}; p90 {p90}; p99 {p99}; max {largest}")
    };
    let one_hit_share = percent(popularity.one_hit_objects as f64 / tally.objects as f64);
    let skew =
        popularity.zipf_alpha.map(|alpha| format!("Zipf α ≈ {alpha:.2}; ")).unwrap_or_default();
    let unit =
        if stats.summary.description.times_are_seconds { "s" } else { "in the trace's unit" };
    let facts = [
        (
            "reads, writes",
            with_ops.then(|| {
                format!("{}, {}", grouped(tally.requests - stats.writes), grouped(stats.writes))
            }),
        ),
        ("time span", stats.time_span.map(|span| format!("{} {unit}", (span * 1e3).round() / 1e3))),
        (
            "bytes",
            stats.bytes().map(|(all, distinct)| {
                format!("{} requested; a footprint of {}", bytes(all), bytes(distinct))
            }),
        ),
        ("request size", sizes.map(|sizes| spread(sizes, bytes))),
        (
            "compulsory misses",
            Some(format!(
                "{} of requests are an object's first",
                percent(stats.compulsory_miss_ratio())
            )),
        ),
        (
            "one-hit objects",
            Some(format!("{}, or {one_hit_share} of objects", grouped(popularity.one_hit_objects))),
        ),
        ("reuse distance", reuse.map(|reuse| spread(reuse, grouped) + " objects")),
        (
            "popularity",
            Some(format!(
                "{skew}the top 1% of objects get {} of requests",
                percent(popularity.top_percent_share)
            )),
        ),
    ];
    facts.into_iter().filter_map(|(name, fact)| Some((name, fact?))).collect()
}
