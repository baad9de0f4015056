//! A line chart drawn in characters.

use super::plot::{Chart, Ruler};
use super::style::FAINT;
use super::terminal_width;

const HEIGHT: usize = 17;
/// The columns to the left of the plot.
const MARGIN: usize = 9;
const MARKS: &str = "●○■□▲△◆◇+x*#abcdefghijkmnpqrstuvwyz";

fn cell_of(share: f64, cells: usize) -> usize {
    (share * (cells - 1) as f64).round() as usize
}

/// An axis across so many columns: its line, and under that its ticks' values.
pub fn scale(ruler: &Ruler, width: usize) -> [String; 2] {
    let (mut line, mut values) = (vec!['─'; width], String::new());
    for tick in ruler.ticks((width / 8).max(2)) {
        let (column, text) = (cell_of(ruler.share(tick), width), ruler.axis.unit.short(tick));
        line[column] = '┬';
        let start = column.saturating_sub(text.len() / 2).min(width.saturating_sub(text.len()));
        if values.is_empty() || start > values.len() {
            values = format!("{values:start$}{text}");
        }
    }
    [line.into_iter().collect(), values]
}

/// Nothing, if the chart has fewer than two sizes.
pub fn drawing(chart: &Chart) -> String {
    if chart.series.iter().all(|series| series.points.len() < 2) {
        return String::new();
    }
    let (x, y) = chart.rulers();
    let width = terminal_width().unwrap_or(80).saturating_sub(MARGIN + 1).clamp(10, 100);
    let row_of = |value: f64| cell_of(1.0 - y.share(value), HEIGHT);
    let marks = chart.series.iter().zip(MARKS.chars().cycle());
    let marks: Vec<_> =
        marks.map(|(series, mark)| format!("{0}{mark}{0:#}", series.pen.style())).collect();
    let mut grid = vec![vec![" "; width]; HEIGHT];
    for (series, mark) in chart.series.iter().zip(&marks).rev() {
        series
            .points
            .iter()
            .for_each(|point| grid[row_of(point.1)][cell_of(x.share(point.0), width)] = mark);
    }
    let (mut text, ticks) = (String::from("\n"), y.ticks(6));
    for (at, cells) in grid.iter().enumerate() {
        let tick = ticks.iter().find(|&&tick| row_of(tick) == at);
        let (value, edge) =
            tick.map_or((String::new(), '│'), |&tick| (y.axis.unit.short(tick), '┤'));
        text += &format!("{FAINT}{value:>7} {edge}{FAINT:#}{}\n", cells.concat().trim_end());
    }
    let [line, values] = scale(&x, width);
    text += &format!("{FAINT}{:8}└{line}\n{:MARGIN$}{values}{FAINT:#}\n", "", "");
    let mut used = width;
    for (series, mark) in chart.series.iter().zip(&marks) {
        let length = series.name.chars().count() + 2;
        let starts_line = used + 3 + length > width;
        text += &if starts_line { format!("\n{:MARGIN$}", "") } else { "   ".to_owned() };
        text += &format!("{mark} {}", series.name);
        used = if starts_line { length } else { used + 3 + length };
    }
    text + "\n"
}
