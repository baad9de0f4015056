//! A benchmark's latencies as a figure.

use missmark_replay::units;

use super::bench::millions;
use super::plot::{Axis, Chart, Pen, Series, Unit};
use crate::{Benchmark, Timing};

impl Benchmark {
    /// Latency by percentile, with each throughput in the legend.
    pub(crate) fn chart(&self) -> Chart {
        let series =
            self.timings.iter().enumerate().filter_map(|(at, Timing { row, measurement, .. })| {
                let latency = measurement.latency.as_ref()?;
                let [(_, all), ..] = latency.histograms();
                let rarities = (0..=50)
                    .map(|step| 10_f64.powf(f64::from(step) / 10.0))
                    .take_while(|&it| it <= all.len() as f64);
                let point = |rarity: f64| {
                    (
                        rarity,
                        (all.value_at_quantile(1.0 - 1.0 / rarity) as f64)
                            .max(latency.timer.resolution_ns),
                    )
                };
                let name = format!(
                    "{}, {}{}: {} M/s",
                    row.policy,
                    units::capacity(row.capacity),
                    measurement.clients.map(|count| format!(" × {count}")).unwrap_or_default(),
                    millions(measurement.speed().median)
                );
                Some(Series { name, points: rarities.map(point).collect(), pen: Pen::Colour(at) })
            });
        let y = Axis::log("latency, from the timer's resolution", Unit::Nanoseconds);
        Chart { x: Axis::log("percentile", Unit::Tail), y, series: series.collect() }
    }
}
