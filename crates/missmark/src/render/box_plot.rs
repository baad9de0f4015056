//! A comparison's reductions as boxes, in characters and as SVG. A box spans the quartiles, and its
//! whiskers the 10th and the 90th percentile.

use missmark_message::printable;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::compare::by_size;
use super::drawing::scale;
use super::plot::{Axis, DrawError, GRID, INK, Pen, Ruler, Unit, stand_in, with_pens};
use super::style::FAINT;
use super::terminal_width;
use crate::{Comparison, Error, Standing};

const PERCENTILES: [f64; 5] = [10.0, 25.0, 50.0, 75.0, 90.0];
pub const KEY: &str = "A box spans the quartiles around the median, and its whiskers p10 and p90.";

fn ruler(comparison: &Comparison) -> Ruler {
    let figures =
        |it: &Standing| [it.reduction_at(10.0), it.reduction_at(90.0), it.mean_reduction()];
    Axis::linear("", Unit::Percent).over(comparison.standings().iter().flat_map(figures))
}

/// The names' width, which leaves most of the room to the boxes.
fn name_width(comparison: &Comparison, most: usize) -> usize {
    comparison.standings().iter().map(|it| it.policy.chars().count()).max().unwrap_or(0).min(most)
}

/// A long name keeps its end, where the parameters of a grid differ.
fn shortened(name: &str, width: usize) -> String {
    let letters: Vec<_> = printable(name.as_bytes()).chars().collect();
    match letters.len().checked_sub(width) {
        Some(over @ 1..) => ['…'].iter().chain(&letters[over + 1..]).collect(),
        _ => letters.iter().collect(),
    }
}

pub fn drawing(comparison: &Comparison) -> String {
    let (ruler, all) = (ruler(comparison), terminal_width().unwrap_or(80).clamp(30, 110));
    let names = name_width(comparison, all / 2).max(1);
    let (width, mut text) = (all - names - 5, String::new());
    let column = |value: f64| (ruler.share(value) * (width - 1) as f64).round() as usize;
    for group in by_size(comparison) {
        text += &format!("At {}\n", group[0].0.size);
        for (standing, pen) in group {
            let [p10, p25, median, p75, p90] =
                PERCENTILES.map(|it| column(standing.reduction_at(it)));
            let mut cells = vec![' '; width];
            cells[column(0.0)] = '┊';
            cells[p10..=p90].fill('─');
            (cells[p10], cells[p90]) = ('├', '┤');
            cells[p25..=p75].fill('▒');
            cells[median] = '█';
            let (name, style) = (shortened(&standing.policy, names), pen.style());
            text += &format!(
                "  {name:names$}  {style}{}{style:#}\n",
                String::from_iter(cells).trim_end()
            );
        }
    }
    let ([line, values], margin) = (scale(&ruler, width), " ".repeat(names + 4));
    format!("{text}{FAINT}{margin}{line}\n{margin}{values}{FAINT:#}\n{KEY}\n")
}

/// With a dot for each mean. `on_white` is for a file of its own.
pub fn svg(comparison: &Comparison, width: u32, on_white: bool) -> Result<String, Error> {
    let groups = by_size(comparison);
    // Dashes would only break the boxes up.
    let pens = groups.iter().flatten().map(|it| it.1);
    let (svg, ()) = with_pens(pens, |svg| draw(svg, comparison, &groups, width as i32, on_white))?;
    Ok(svg.replace("stroke-dasharray=", "data-dashes="))
}

fn draw(
    svg: &mut String,
    comparison: &Comparison,
    groups: &[Vec<(&Standing, Pen)>],
    width: i32,
    on_white: bool,
) -> Result<(), DrawError> {
    const PITCH: i32 = 26;
    let (ruler, names) = (ruler(comparison), name_width(comparison, width as usize / 22).max(4));
    let (left, bottom) =
        (8 * names as i32 + 24, PITCH * groups.iter().map(|it| it.len() as i32 + 1).sum::<i32>());
    let area = SVGBackend::with_string(svg, (width as u32, bottom as u32 + 50)).into_drawing_area();
    let x = |value: f64| ruler.map(&value, (left, width - 24));
    let write = |text: &str, place, across| {
        area.draw(&Text::new(
            text,
            place,
            ("sans-serif", 17).into_font().color(&INK).pos(Pos::new(across, VPos::Center)),
        ))
    };
    if on_white {
        area.fill(&WHITE)?;
    }
    for tick in ruler.ticks((width - left) as usize / 60) {
        area.draw(&PathElement::new(
            [(x(tick), PITCH), (x(tick), bottom)],
            if tick == 0.0 { INK } else { GRID },
        ))?;
        write(&Unit::Percent.short(tick), (x(tick), bottom + 12), HPos::Center)?;
    }
    let title = format!("reduction in misses from {}'s", printable(comparison.versus().as_bytes()));
    write(&title, ((left + width) / 2, bottom + 36), HPos::Center)?;
    let (mut y, mut at) = (-PITCH / 2, 0);
    for group in groups {
        y += PITCH;
        write(&format!("At {}", printable(group[0].0.size.as_bytes())), (4, y), HPos::Left)?;
        for (standing, _) in group {
            let ([p10, p25, median, p75, p90], colour) =
                (PERCENTILES.map(|it| x(standing.reduction_at(it))), stand_in(at));
            (y, at) = (y + PITCH, at + 1);
            write(&shortened(&standing.policy, names), (left - 12, y), HPos::Right)?;
            area.draw(&Rectangle::new([(p25, y - 8), (p75, y + 8)], colour.mix(0.35).filled()))?;
            for line in
                [[(p10, y), (p25, y)], [(p75, y), (p90, y)], [(median, y - 8), (median, y + 8)]]
            {
                area.draw(&PathElement::new(line, colour.stroke_width(2)))?;
            }
            area.draw(&Circle::new((x(standing.mean_reduction()), y), 3, colour.filled()))?;
        }
    }
    Ok(area.present()?)
}
