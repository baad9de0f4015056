//! Line charts as SVG, drawn by plotters.

mod axis;
mod labels;
mod pen;

pub use axis::{Axis, Ruler, Unit};
use missmark_replay::refusal;
pub use pen::Pen;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Error;

pub const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
pub const GRID: RGBColor = RGBColor(0xdd, 0xdd, 0xdd);

pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub pen: Pen,
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

/// How a chart's series are shown and named.
#[derive(Clone, Copy, PartialEq)]
pub enum Look {
    /// Lines, with a legend, on white.
    Figure,
    /// Lines, each with its name beside it.
    Labelled,
    Lines,
    Dots,
}

type Places = Vec<Vec<(i32, i32)>>;

/// A chart's SVG, and where each series' points are in it.
pub struct Drawn {
    pub svg: String,
    pub places: Places,
}

pub type DrawError = Box<dyn std::error::Error>;

/// plotters has no dashed strokes or classes, so each series is drawn in a colour that stands for its
/// place, and is given its real attributes by [`with_pens`].
pub fn stand_in(at: usize) -> RGBColor {
    RGBColor(1, (at >> 8) as u8, at as u8)
}

/// The SVG that `draw` writes, with the pens put in.
pub fn with_pens<T>(
    pens: impl Iterator<Item = Pen>,
    draw: impl FnOnce(&mut String) -> Result<T, DrawError>,
) -> Result<(String, T), Error> {
    let mut svg = String::new();
    let drawn = draw(&mut svg).map_err(|error| refusal!(System, "cannot draw a chart: {error}"))?;
    for (at, pen) in pens.enumerate() {
        let series = format!("data-series=\"{at}\"");
        svg =
            svg.replace(&format!("stroke=\"#01{at:04X}\""), &format!("{series} {}", pen.stroke()));
        svg = svg.replace(
            &format!("fill=\"#01{at:04X}\""),
            &format!("{series} fill=\"{}\"", pen.colour()),
        );
    }
    Ok((svg, drawn))
}

impl Chart {
    /// On white, with a legend, for a paper.
    pub fn figure(&self) -> Result<String, Error> {
        Ok(self.draw((720, 420), Look::Figure)?.svg)
    }

    /// Its two axes, over all its points.
    pub fn rulers(&self) -> (Ruler, Ruler) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        (self.x.over(points().map(|it| it.0)), self.y.over(points().map(|it| it.1)))
    }

    pub fn draw(&self, size: (u32, u32), look: Look) -> Result<Drawn, Error> {
        let pens = self.series.iter().map(|series| series.pen);
        let (mut svg, places) = with_pens(pens, |svg| self.draw_into(svg, size, look))?;
        if look == Look::Dots {
            // One path is a tenth the size of a circle for each.
            let dots: String =
                places.iter().flatten().map(|(x, y)| format!("M{x} {y}h0")).collect();
            let path = format!(
                "<path d=\"{dots}\" {} stroke-width=\"2\" stroke-linecap=\"round\" opacity=\".5\"/>",
                Pen::Ink(0).stroke()
            );
            svg = svg.replace("</svg>", &(path + "</svg>"));
        }
        Ok(Drawn { svg, places })
    }

    fn draw_into(
        &self,
        svg: &mut String,
        size: (u32, u32),
        look: Look,
    ) -> Result<Places, DrawError> {
        let area = SVGBackend::with_string(svg, size).into_drawing_area();
        let font = ("sans-serif", 17).into_font().color(&INK);
        let longest = self.series.iter().map(|series| series.name.len() as u32).max().unwrap_or(0);
        let legend = if look == Look::Figure { (48 + 8 * longest).min(size.0 / 2) } else { 0 };
        if look == Look::Figure {
            area.fill(&WHITE)?;
        }
        let (x, y) = self.rulers();
        let mut chart = ChartBuilder::on(&area)
            .margin_top(10)
            .margin_right(28 + legend)
            .x_label_area_size(46)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(size.0 as usize / 75)
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(GRID);
        mesh.label_style(font.clone()).x_desc(self.x.title).y_desc(self.y.title).draw()?;
        let mut places: Places = Vec::new();
        for (at, series) in self.series.iter().enumerate() {
            let pen = stand_in(at).stroke_width(2);
            match series.points[..] {
                _ if look == Look::Dots => {}
                [only] => _ = chart.draw_series([Circle::new(only, 4, pen)])?,
                _ => _ = chart.draw_series([PathElement::new(series.points.clone(), pen)])?,
            }
            places.push(series.points.iter().map(|point| chart.backend_coord(point)).collect());
            if look == Look::Figure {
                let pitch = ((size.1 as usize - 40) / self.series.len()).min(22);
                let (left, top) = ((size.0 - legend) as i32 - 8, 20 + (pitch * at) as i32);
                area.draw(&PathElement::new([(left, top), (left + 34, top)], pen))?;
                area.draw(&Text::new(series.name.clone(), (left + 42, top - 6), font.clone()))?;
            }
        }
        if look == Look::Labelled {
            let lines: Vec<_> = self
                .series
                .iter()
                .zip(&places)
                .map(|(it, places)| (&it.name[..], &places[..]))
                .collect();
            let (across, down) = chart.plotting_area().get_pixel_range();
            let middles =
                labels::place(&lines, [(across.start, down.start), (across.end, down.end)]);
            for (at, middle) in middles.into_iter().enumerate() {
                let font = ("sans-serif", 18)
                    .into_font()
                    .color(&stand_in(at))
                    .pos(Pos::new(HPos::Center, VPos::Center));
                middle.map_or(Ok(()), |middle| area.draw(&Text::new(lines[at].0, middle, font)))?;
            }
        }
        area.present()?;
        Ok(places)
    }
}
