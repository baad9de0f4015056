//! A benchmark's results for people.

use std::time::Duration;

use missmark_replay::units;
use missmark_timing::{Latency, percentiles};

use super::style::STRONG;
use super::table::Table;
use super::{heading, seconds, style};
use crate::bench::percentages;
use crate::{Benchmark, Change, Spelling, Timing};

/// The distribution has a bar for each doubling of the time, up to this many.
const BARS: u32 = 16;

const NO_RACE: &str = "A simulated policy gets dense ids and prefetches ahead, while a real cache hashes \
each key as it comes. Compare their misses, and not their speeds.";

pub(super) fn millions(speed: f64) -> String {
    format!("{:.*}", if speed < 1e7 { 2 } else { 1 }, speed / 1e6)
}

impl Benchmark {
    pub(crate) fn render(&self) -> String {
        let mut text = format!("{}\n{}\n", heading(&self.summary), self.stages());
        for (title, table) in self.tables() {
            let title = title.map(|it| format!("{STRONG}{it}{STRONG:#}\n")).unwrap_or_default();
            text += &format!("\n{title}{table}");
        }
        text.extend(self.notes().map(|note| format!("\n{note}\n")));
        if let Some(latency) = self.timings.iter().find_map(|it| it.measurement.latency.as_ref()) {
            let timer = latency.timer;
            text += &format!(
                "\n{}\nNanoseconds of service time in a closed loop: no request waits in a queue. They are by \
                 the {}, less its overhead of {:.0}; it resolves {:.0}. Bars double from there.\n",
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
        let mut text =
            format!("`{}`, {}\n", name.replace('`', "'"), units::counted(requests, "request"));
        for (title, table) in self.tables() {
            let title = title.map(|it| format!("**{it}**\n\n")).unwrap_or_default();
            text += &format!("\n{title}{}", table.markdown());
        }
        text.extend(self.notes().map(|note| format!("\n{note}\n")));
        for (kind, messages) in [("Warning", &self.warnings), ("**Failed**", &self.failures)] {
            text.extend(messages.iter().map(|it| format!("\n{kind}: {}.\n", it.spelled(spelling))));
        }
        text
    }

    fn of_kind(&self, is_simulated: bool) -> Vec<&Timing> {
        self.timings.iter().filter(|it| it.measurement.is_simulated == is_simulated).collect()
    }

    /// Real caches and simulated policies stand apart, each under its title if there are both.
    fn tables(&self) -> Vec<(Option<&'static str>, Table)> {
        let kinds =
            [("Real caches", self.of_kind(false)), ("Simulated policies", self.of_kind(true))];
        let has_both = kinds.iter().all(|(_, timings)| !timings.is_empty());
        let kinds = kinds.iter().filter(|(_, timings)| !timings.is_empty());
        let mut tables: Vec<_> =
            kinds.map(|(title, it)| (has_both.then_some(*title), self.speeds(it))).collect();
        if self.timings.iter().any(|timing| timing.comparison.is_some()) {
            tables.push((Some("The gate"), self.verdicts()));
        }
        tables
    }

    fn notes(&self) -> impl Iterator<Item = &'static str> {
        let has_both = [false, true].iter().all(|&kind| !self.of_kind(kind).is_empty());
        let kv = self
            .summary
            .workload
            .kv
            .map(|_| "Requests are reads. The time includes that of writes and removals.");
        has_both.then_some(NO_RACE).into_iter().chain(kv)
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

    fn speeds(&self, timings: &[&Timing]) -> Table {
        let mut table = labelled()
            .numbers(&["miss ratio", "× lru", "× belady", "M requests/s", "95% interval"])
            .numbers(&["instructions", "page faults", "runs"])
            .text(&["verified"]);
        for &timing @ Timing { row, measurement, .. } in timings {
            let speed = measurement.speed();
            let verified = match measurement.verified_requests {
                _ if measurement.fault.is_some() => "WRONG".to_owned(),
                0 if !measurement.is_simulated => String::new(),
                0 => "no model".to_owned(),
                all if all == self.summary.tally.requests => "yes".to_owned(),
                prefix => format!("first {}", units::grouped(prefix)),
            };
            let beside = |policy: &str| {
                let mut others = self.of_kind(true).into_iter().map(|it| &it.row);
                let other = others.find(|it| it.policy == policy && it.capacity == row.capacity);
                let other = other.filter(|it| it.misses > 0 && !measurement.is_simulated);
                other
                    .map(|it| format!("{:.2}", row.misses as f64 / it.misses as f64))
                    .unwrap_or_default()
            };
            let cells = [
                format!("{:.2}%", 100.0 * row.miss_ratio()),
                beside("lru"),
                beside("belady"),
                millions(speed.median),
                format!("{} to {}", millions(speed.low), millions(speed.high)),
                measurement.instructions.map(|it| format!("{it:.1}")).unwrap_or_default(),
                units::grouped(measurement.page_faults),
                measurement.speeds.len().to_string(),
                verified,
            ];
            let style = if measurement.fault.is_some() { style::BAD } else { style::PLAIN };
            table.styled_row(labels(timing).into_iter().chain(cells), style);
        }
        table
    }

    fn verdicts(&self) -> Table {
        let is_counted = self.timings.iter().any(|timing| timing.instructions.is_some());
        let cost = if is_counted { "instructions" } else { "time" };
        let mut table = labelled().text(&[cost, "hit ratio", "tail latency", "gate"]);
        for timing in &self.timings {
            let Some(comparison) = timing.comparison else { continue };
            let figures = [Change::Slower, Change::HitRatio, Change::Tail].map(|wanted| {
                let loss = comparison.losses().find(|(change, _)| *change == wanted);
                loss.map(|(change, loss)| percentages(loss, change)).unwrap_or_default()
            });
            let change = comparison.change();
            let cells = labels(timing).into_iter().chain(figures).chain([change.name().to_owned()]);
            table.styled_row(cells, if change.fails() { style::BAD } else { style::PLAIN });
        }
        table
    }

    fn latencies(&self) -> Table {
        let mut table = labelled()
            .text(&[""])
            .keyed()
            .numbers(&["p50", "p90", "p99", "p99.9", "max"])
            .text(&["distribution"]);
        for timings in [false, true].map(|kind| self.of_kind(kind)) {
            if timings.iter().any(|timing| timing.measurement.latency.is_some()) {
                table.gap();
            }
            for timing in timings {
                let mut names = labels(timing);
                for cells in timing.measurement.latency.iter().flat_map(latency_rows) {
                    table.row(std::mem::take(&mut names).into_iter().chain(cells));
                }
            }
        }
        table
    }
}

/// A table that starts with the columns of [`labels`].
fn labelled() -> Table {
    Table::default().text(&["policy", "size"]).numbers(&["clients"]).keyed()
}

fn labels(Timing { row, measurement, clients, .. }: &Timing) -> [String; 3] {
    let lock = if measurement.is_locked { " in a mutex" } else { "" };
    let clients = clients.map(|count| count.to_string()).unwrap_or_default();
    [format!("{}{lock}", row.policy), units::capacity(row.capacity), clients]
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
