//! Line charts as SVG, drawn by plotters. Series differ by dashes as well as by colour.

use missmark_replay::{refusal, units};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use crate::Error;

/// Okabe and Ito's colours, which stay apart without full colour vision.
const COLOURS: [&str; 6] = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const DASHES: [&str; 7] = ["none", "8 4", "2 3", "10 3 2 3", "5 5", "14 4", "8 3 2 3 2 3"];
const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
const GRID: RGBColor = RGBColor(0xdd, 0xdd, 0xdd);

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Count,
    Bytes,
    Percent,
    Nanoseconds,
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
            Self::Bytes => units::bytes(value.round() as u64),
            Self::Percent => format!("{}%", figures(100.0 * value)),
            Self::Tail => format!("{}%", ((100.0 - 100.0 / value) * 1e6).round() / 1e6),
        }
    }

    /// For a reader who points at a value.
    pub fn exact(self, value: f64) -> String {
        match self {
            Self::Count => units::grouped(value as u64),
            Self::Percent if value >= 0.01 => format!("{:.2}%", 100.0 * value),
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

    fn over(self, values: impl Iterator<Item = f64>) -> Ruler {
        let (low, high) =
            values.fold((f64::MAX, 0.0_f64), |(low, high), it| (low.min(it), high.max(it)));
        let (low, high) = match self.log {
            true if low < high => (low, high),
            true => (high.max(1.0) / 2.0, high.max(1.0) * 2.0),
            false if self.unit == Unit::Percent => (0.0, (high * 1.05).clamp(1e-6, 1.0)),
            false => (0.0, high.max(1.0)),
        };
        Ruler { axis: self, low, high }
    }
}

/// An axis with its range.
#[derive(Clone)]
struct Ruler {
    axis: Axis,
    low: f64,
    high: f64,
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        let share = if self.axis.log {
            (value / self.low).log(self.high / self.low)
        } else {
            value / self.high
        };
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if !self.axis.log {
            return plotters::coord::types::RangedCoordf64::from(self.range()).key_points(hint);
        }
        let powers = |base: f64| {
            (0..64)
                .map(|power| base.powi(power))
                .filter(|it| (self.low..=self.high).contains(it))
                .collect()
        };
        let bases: &[f64] =
            if self.axis.unit == Unit::Bytes { &[2.0, 4.0, 32.0, 1024.0] } else { &[10.0, 100.0] };
        let ticks = bases
            .iter()
            .map(|&base| powers(base))
            .find(|ticks: &Vec<f64>| ticks.len() <= hint.max_num_points());
        ticks.filter(|ticks| ticks.len() > 1).unwrap_or_else(|| vec![self.low, self.high])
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

pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// An optimum or a bound, drawn in ink.
    pub is_reference: bool,
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

type Places = Vec<Vec<(i32, i32)>>;

/// A chart's SVG, and where each series' points are in it.
pub struct Drawn {
    pub svg: String,
    pub places: Places,
}

/// The attributes of the stroke of the series at this place.
pub fn stroke(at: usize, is_reference: bool) -> String {
    let colour = if is_reference { "#222222" } else { COLOURS[at % COLOURS.len()] };
    format!(
        "data-series=\"{at}\" stroke=\"{colour}\" stroke-dasharray=\"{}\"",
        DASHES[at % DASHES.len()]
    )
}

impl Chart {
    /// On white, with a legend, for a paper.
    pub fn figure(&self) -> Result<String, Error> {
        Ok(self.draw((720, 420), true)?.svg)
    }

    pub fn draw(&self, size: (u32, u32), standalone: bool) -> Result<Drawn, Error> {
        let mut svg = String::new();
        let places = self
            .draw_into(&mut svg, size, standalone)
            .map_err(|error| refusal!(System, "cannot draw a chart: {error}"))?;
        // plotters has no dashed strokes or classes, so each series is drawn in a colour that
        // stands for its place, and is given its real attributes here.
        for (at, series) in self.series.iter().enumerate() {
            svg = svg.replace(&format!("stroke=\"#01{at:04X}\""), &stroke(at, series.is_reference));
        }
        Ok(Drawn { svg, places })
    }

    fn draw_into(
        &self,
        svg: &mut String,
        size: (u32, u32),
        standalone: bool,
    ) -> Result<Places, Box<dyn std::error::Error>> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let (x, y) = (self.x.over(points().map(|it| it.0)), self.y.over(points().map(|it| it.1)));
        let area = SVGBackend::with_string(svg, size).into_drawing_area();
        let font = ("sans-serif", 17).into_font().color(&INK);
        let longest = self.series.iter().map(|series| series.name.len() as u32).max().unwrap_or(0);
        let legend = if standalone { (48 + 8 * longest).min(size.0 / 2) } else { 0 };
        if standalone {
            area.fill(&WHITE)?;
        }
        let mut chart = ChartBuilder::on(&area)
            .margin_top(10)
            .margin_right(28 + legend)
            .x_label_area_size(46)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(6).y_labels(7).max_light_lines(0).bold_line_style(GRID).axis_style(GRID);
        mesh.label_style(font.clone()).x_desc(self.x.title).y_desc(self.y.title).draw()?;
        let mut places = Vec::new();
        for (at, series) in self.series.iter().enumerate() {
            let pen = RGBColor(1, (at >> 8) as u8, at as u8).stroke_width(2);
            chart.draw_series([PathElement::new(series.points.clone(), pen)])?;
            if let [only] = series.points[..] {
                chart.draw_series([Circle::new(only, 4, pen)])?;
            }
            places.push(series.points.iter().map(|point| chart.backend_coord(point)).collect());
            if standalone {
                let pitch = ((size.1 as usize - 40) / self.series.len()).min(22);
                let (left, top) = ((size.0 - legend) as i32 - 8, 20 + (pitch * at) as i32);
                area.draw(&PathElement::new([(left, top), (left + 34, top)], pen))?;
                area.draw(&Text::new(series.name.clone(), (left + 42, top - 6), font.clone()))?;
            }
        }
        area.present()?;
        Ok(places)
    }
}
