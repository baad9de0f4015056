//! A benchmark's results for people.

use std::time::Duration;

use missmark_replay::units;
use missmark_timing::{Latency, percentiles};

use super::plot::{Axis, Chart, Series, Unit};
use super::table::Table;
use super::{heading, seconds, style};
use crate::bench::slowdown;
use crate::{Benchmark, Spelling, Timing};

/// The distribution has a bar for each doubling of the time, up to this many.
const BARS: u32 = 16;

fn millions(speed: f64) -> String {
    format!("{:.*}", if speed < 1e7 { 2 } else { 1 }, speed / 1e6)
}

impl Benchmark {
    pub(crate) fn render(&self) -> String {
        let mut text =
            format!("{}\n{}\n\n{}", heading(&self.summary), self.stages(), self.speeds());
        if let Some(latency) = self.timings.iter().find_map(|it| it.measurement.latency.as_ref()) {
            let timer = latency.timer;
            text += &format!(
                "\n{}\nNanoseconds by the {}, less its overhead of {:.0}; it resolves {:.0}. Bars double from there.\n",
                self.latencies(),
                timer.name,
                timer.overhead_ns,
                timer.resolution_ns.ceil()
            );
        }
        text
    }

    pub(crate) fn markdown(&self, spelling: Spelling) -> String {
        let (name, requests) = (super::file_name(&self.summary.name), self.summary.tally.requests);
        let mut text = format!(
            "`{}`, {}\n\n{}",
            name.replace('`', "'"),
            units::counted(requests, "request"),
            self.speeds().markdown()
        );
        text.extend(
            self.warnings.iter().map(|it| format!("\nWarning: {}.\n", it.spelled(spelling))),
        );
        text
    }

    /// Latency by percentile, with each throughput in the legend.
    pub(crate) fn chart(&self) -> Chart {
        let series = self.timings.iter().filter_map(|Timing { row, measurement, .. }| {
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
                "{}, {}: {} M/s",
                row.policy,
                units::capacity(row.capacity),
                millions(measurement.speed().median)
            );
            Some(Series { name, points: rarities.map(point).collect(), is_reference: false })
        });
        let y = Axis::log("latency, from the timer's resolution", Unit::Nanoseconds);
        Chart { x: Axis::log("percentile", Unit::Tail), y, series: series.collect() }
    }

    fn stages(&self) -> String {
        let stage = |ns: u64| {
            let speed = millions(self.summary.tally.requests as f64 * 1e9 / ns.max(1) as f64);
            format!("{} ({speed} M requests/s)", seconds(Duration::from_nanos(ns)))
        };
        let stages = self.summary.stages;
        let interning = stages.interning_ns.map_or("not needed".to_owned(), stage);
        format!("on one thread: decoding {}, interning {interning}", stage(stages.decoding_ns))
    }

    fn speeds(&self) -> Table {
        let mut table = Table::default()
            .text(&["policy", "size"])
            .numbers(&["miss ratio", "M requests/s", "95% interval", "runs"])
            .text(&["verified", "time", "gate"]);
        for Timing { row, measurement, comparison, .. } in &self.timings {
            let speed = measurement.speed();
            let verified = match measurement.verified_requests {
                _ if measurement.fault.is_some() => "WRONG".to_owned(),
                0 => "no model".to_owned(),
                all if all == self.summary.tally.requests => "yes".to_owned(),
                prefix => format!("first {}", units::grouped(prefix)),
            };
            let fails =
                measurement.fault.is_some() || comparison.is_some_and(|it| it.change.fails());
            let cells = [
                row.policy.clone(),
                units::capacity(row.capacity),
                format!("{:.2}%", 100.0 * row.miss_ratio()),
                millions(speed.median),
                format!("{} to {}", millions(speed.low), millions(speed.high)),
                measurement.speeds.len().to_string(),
                verified,
                comparison
                    .and_then(|it| it.against)
                    .map(|(_, ratio)| slowdown(ratio))
                    .unwrap_or_default(),
                comparison.map(|it| it.change.name().to_owned()).unwrap_or_default(),
            ];
            table.styled_row(cells, if fails { style::BAD } else { style::PLAIN });
        }
        table
    }

    fn latencies(&self) -> Table {
        let mut table = Table::default()
            .text(&["policy", "size", ""])
            .numbers(&["p50", "p90", "p99", "p99.9", "max"])
            .text(&["distribution"]);
        for Timing { row, measurement, .. } in &self.timings {
            let mut names = [row.policy.clone(), units::capacity(row.capacity)];
            for cells in measurement.latency.iter().flat_map(latency_rows) {
                table.row(std::mem::take(&mut names).into_iter().chain(cells));
            }
        }
        table
    }
}

fn latency_rows(latency: &Latency) -> impl Iterator<Item = Vec<String>> {
    let resolution = latency.timer.resolution_ns.ceil() as u64;
    latency.histograms().into_iter().filter_map(move |(kind, histogram)| {
        let figure =
            |ns: u64| if ns < resolution { format!("<{resolution}") } else { units::grouped(ns) };
        let mut counts = [0_u64; BARS as usize];
        for value in histogram.iter_recorded() {
            let bar =
                (value.value_iterated_to() / resolution).checked_ilog2().map_or(0, |log| log + 1);
            counts[bar.min(BARS - 1) as usize] += value.count_at_value();
        }
        // Heights are logarithmic, or the tail would not show.
        let height = |count: u64| (count.max(1) as f64).ln_1p() / (histogram.len() as f64).ln_1p();
        let bar = |count| {
            if count == 0 {
                ' '
            } else {
                ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][(7.0 * height(count)).round() as usize]
            }
        };
        let figures = percentiles(&histogram)?.map(figure);
        Some(
            [kind.to_owned()]
                .into_iter()
                .chain(figures)
                .chain([counts.map(bar).iter().collect()])
                .collect(),
        )
    })
}
