//! Axes: their units, their ranges and their ticks.

use missmark_replay::units;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Count,
    Bytes,
    Percent,
    Nanoseconds,
    Seconds,
    /// A percentile, placed at how many times rarer than all its tail is.
    Tail,
}

impl Unit {
    /// For an axis.
    pub fn short(self, value: f64) -> String {
        let figures = |value: f64| format!("{value:.2e}").parse::<f64>().unwrap_or(value);
        let scaled = |names: [&str; 4]| {
            let power = ((value.max(1.0).log10() + 1e-9) / 3.0).min(3.0) as i32;
            format!("{}{}", figures(value / 1000_f64.powi(power)), names[power as usize])
        };
        match self {
            Self::Count => scaled(["", "k", "M", "G"]),
            Self::Nanoseconds => scaled([" ns", " µs", " ms", " s"]),
            Self::Seconds => match value {
                ..7200.0 => format!("{} s", figures(value)),
                ..200_000.0 => format!("{} h", figures(value / 3600.0)),
                _ => format!("{} d", figures(value / 86_400.0)),
            },
            Self::Bytes => units::bytes(value.round() as u64),
            Self::Percent => format!("{}%", figures(100.0 * value)),
            Self::Tail => format!("{}%", ((100.0 - 100.0 / value) * 1e6).round() / 1e6),
        }
    }

    /// For a reader who points at a value.
    pub fn exact(self, value: f64) -> String {
        match self {
            Self::Count if value >= 100.0 => units::grouped(value as u64),
            Self::Percent if value.abs() >= 0.01 => format!("{:.2}%", 100.0 * value),
            _ => self.short(value),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Axis {
    pub title: &'static str,
    pub unit: Unit,
    log: bool,
}

impl Axis {
    pub fn linear(title: &'static str, unit: Unit) -> Self {
        Self { title, unit, log: false }
    }

    pub fn log(title: &'static str, unit: Unit) -> Self {
        Self { title, unit, log: true }
    }

    pub fn over(self, values: impl Iterator<Item = f64>) -> Ruler {
        let (low, high) =
            values.fold((f64::MAX, 0.0_f64), |(low, high), it| (low.min(it), high.max(it)));
        let (low, high) = match self.log {
            true if low < high => (low, high),
            true => (high.max(1.0) / 2.0, high.max(1.0) * 2.0),
            false if self.unit == Unit::Percent && low >= 0.0 && high == 0.0 => (0.0, 0.01),
            false if self.unit == Unit::Percent => {
                ((low * 1.05).clamp(-1.0, 0.0), (high * 1.05).min(1.0))
            }
            false => (0.0, if high > 0.0 { high } else { 1.0 }),
        };
        Ruler { axis: self, low, high }
    }
}

/// An axis with its range.
#[derive(Clone)]
pub struct Ruler {
    pub axis: Axis,
    low: f64,
    high: f64,
}

impl Ruler {
    /// How far along it a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        if self.axis.log {
            (value / self.low).log(self.high / self.low)
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    /// Round values within it, up to so many.
    pub fn ticks(&self, most: usize) -> Vec<f64> {
        if !self.axis.log {
            // Hours and days are round in their own units.
            let unit = match self.high {
                7200.0..200_000.0 if self.axis.unit == Unit::Seconds => 3600.0,
                200_000.0.. if self.axis.unit == Unit::Seconds => 86_400.0,
                _ => 1.0,
            };
            let ticks =
                plotters::coord::types::RangedCoordf64::from(self.low / unit..self.high / unit)
                    .key_points(most);
            // Adding 0 keeps a minus sign off a zero.
            return ticks
                .into_iter()
                .map(|tick| (tick * 1e12).round() / 1e12 * unit + 0.0)
                .collect();
        }
        let multiples = |base: f64, steps: &[f64]| {
            let all =
                (-6..64).flat_map(|power| steps.iter().map(move |step| step * base.powi(power)));
            let is_whole = |it: &f64| *it >= 1.0 || self.axis.unit == Unit::Seconds;
            all.filter(|it| (self.low..=self.high).contains(it))
                .filter(is_whole)
                .collect::<Vec<_>>()
        };
        let choices = match self.axis.unit {
            Unit::Bytes => vec![
                multiples(2.0, &[1.0]),
                multiples(4.0, &[1.0]),
                multiples(32.0, &[1.0]),
                multiples(1024.0, &[1.0]),
            ],
            Unit::Tail => vec![multiples(10.0, &[1.0]), multiples(100.0, &[1.0])],
            _ => vec![
                multiples(10.0, &[1.0, 2.0, 5.0]),
                multiples(10.0, &[1.0]),
                multiples(100.0, &[1.0]),
                multiples(1000.0, &[1.0]),
            ],
        };
        let ticks = choices.into_iter().find(|ticks| ticks.len() <= most);
        ticks.filter(|ticks| ticks.len() > 1).unwrap_or_else(|| vec![self.low, self.high])
    }
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks(hint.max_num_points())
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, value: &f64) -> String {
        self.axis.unit.short(*value)
    }
}
