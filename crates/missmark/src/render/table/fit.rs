//! A table as text that fits the terminal. A number is never broken.
//!
//! First titles take several lines, then text does. If that is not enough, the columns are dealt out
//! to several tables, one under another, each of which starts with the columns that name the rows.

use std::fmt::{self, Display};

use anstyle::Style;
use textwrap::core::display_width;

use super::Table;
use crate::render::{style, terminal_width, wrapped};

const GAP: usize = 2;
/// Text is wrapped down to the first of these widths to keep a table whole, and to the second in
/// a table that is parted.
const NARROWEST_TEXT: usize = 10;
const PARTED_TEXT: usize = 28;

#[derive(Clone, Copy)]
struct Column {
    at: usize,
    width: usize,
    right: bool,
}

fn total(columns: &[Column]) -> usize {
    columns.iter().map(|column| column.width + GAP).sum::<usize>().saturating_sub(GAP)
}

fn longest_word(text: &str) -> usize {
    text.split(' ').map(display_width).max().unwrap_or(0)
}

impl Table {
    /// The least that a column needs, with its text wrapped at `text` or at its longest word.
    fn least_width(&self, column: Column, text: usize) -> usize {
        let cells = self.rows.iter().filter_map(|(cells, _)| cells.get(column.at));
        let needs = |cell: &String| match column.right {
            true => display_width(cell),
            false => display_width(cell).min(longest_word(cell).clamp(text, PARTED_TEXT.max(text))),
        };
        cells.map(needs).fold(longest_word(&self.columns[column.at].0), usize::max)
    }

    /// Narrows the columns that have most to spare, until all fit or none has any.
    fn narrowed(&self, mut columns: Vec<Column>, text: usize, width: usize) -> Vec<Column> {
        let least: Vec<_> = columns.iter().map(|&column| self.least_width(column, text)).collect();
        while total(&columns) > width {
            let spare =
                columns.iter_mut().zip(&least).filter(|(column, least)| column.width > **least);
            let Some((column, &least)) =
                spare.max_by_key(|(column, least)| (column.right, column.width - **least))
            else {
                break;
            };
            column.width = if column.right { least } else { column.width - 1 };
        }
        columns
    }

    fn parts(&self, width: usize) -> Vec<Vec<Column>> {
        let columns: Vec<_> = self
            .shown()
            .into_iter()
            .map(|(at, width, right)| Column { at, width, right })
            .collect();
        let whole = self.narrowed(columns.clone(), NARROWEST_TEXT, width);
        if total(&whole) <= width {
            return vec![whole];
        }
        let columns = self.narrowed(columns, PARTED_TEXT, width);
        let (keys, rest): (Vec<_>, Vec<_>) =
            columns.into_iter().partition(|column| column.at < self.keys.max(1));
        let mut parts = vec![keys.clone()];
        for column in rest {
            let last = parts.len() - 1;
            if parts[last].len() > keys.len() && total(&parts[last]) + GAP + column.width > width {
                parts.push([&keys[..], &[column]].concat());
            } else {
                parts[last].push(column);
            }
        }
        parts.into_iter().map(|part| self.narrowed(part, NARROWEST_TEXT, width)).collect()
    }

    /// The lines of one row; `None` stands for the titles.
    fn lines(&self, columns: &[Column], row: Option<usize>) -> String {
        let style = row.map_or(style::FAINT, |row| self.rows[row].1);
        let text = |at: usize| {
            row.map_or(&self.columns[at].0[..], |row| {
                self.rows[row].0.get(at).map_or("", String::as_str)
            })
        };
        let cells: Vec<_> =
            columns.iter().map(|column| wrapped(text(column.at), column.width)).collect();
        let height = cells.iter().map(Vec::len).max().unwrap_or(1);
        let line = |nth: usize| {
            let cell = |(column, lines): (&Column, &Vec<String>)| {
                // Titles stand on the last line, next to their cells.
                let nth =
                    if row.is_none() { (nth + lines.len()).checked_sub(height) } else { Some(nth) };
                let text = nth.and_then(|nth| lines.get(nth)).map_or("", String::as_str);
                let padding = " ".repeat(column.width.saturating_sub(display_width(text)));
                let is_marked = row.is_some_and(|row| self.marked.contains(&(row, column.at)));
                let mark = if is_marked { style::GOOD } else { Style::new() };
                if column.right {
                    format!("{padding}{mark}{text}{mark:#}")
                } else {
                    format!("{mark}{text}{mark:#}{padding}")
                }
            };
            let cells: Vec<_> = columns.iter().zip(&cells).map(cell).collect();
            format!("{style}{}{style:#}\n", cells.join(&" ".repeat(GAP)).trim_end())
        };
        (0..height).map(line).collect()
    }

    fn fitted(&self, width: usize) -> String {
        let has_titles = self.columns.iter().any(|(title, _)| !title.is_empty());
        let rows = || has_titles.then_some(None).into_iter().chain((0..self.rows.len()).map(Some));
        let part =
            |columns: &Vec<Column>| rows().map(|row| self.lines(columns, row)).collect::<String>();
        self.parts(width).iter().map(part).collect::<Vec<_>>().join("\n")
    }

    /// The text of a table with titles and these rows, a row at a time. The rows are made once to
    /// measure the columns and again to be shown, so they are never held.
    #[cfg(feature = "report")]
    pub fn streamed(
        mut self,
        rows: impl Iterator<Item = Vec<String>> + Clone,
    ) -> impl Iterator<Item = String> {
        // The layout depends only on each column's widest cell and its longest word.
        for measure in [display_width, longest_word] {
            let larger = |(a, b): (String, String)| if measure(&b) > measure(&a) { b } else { a };
            let largest = rows.clone().reduce(|a, b| a.into_iter().zip(b).map(larger).collect());
            self.row(largest.unwrap_or_default());
        }
        let parts = self.parts(terminal_width().unwrap_or(usize::MAX));
        let rows = std::iter::once(None).chain(rows.map(Some));
        let lines = (0..parts.len()).flat_map(move |at| rows.clone().map(move |row| (at, row)));
        lines.map(move |(at, row)| match row {
            None => "\n".repeat(at.min(1)) + &self.lines(&parts[at], None),
            Some(cells) => {
                self.rows[0].0 = cells;
                self.lines(&parts[at], Some(0))
            }
        })
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.fitted(terminal_width().unwrap_or(usize::MAX)))
    }
}

#[cfg(all(test, feature = "harness"))]
mod tests {
    use super::*;

    #[test]
    fn titles_wrap_then_text_does_and_then_the_table_is_parted() {
        let mut table =
            Table::default().text(&["name"]).numbers(&["miss ratio", "misses"]).text(&["rule"]);
        table.row(["lru", "12.5%", "1,234,567", "the least recently used"].map(str::to_owned));
        let at = |width| anstream::adapter::strip_str(&table.fitted(width)).to_string();
        assert_eq!(
            at(52),
            "name  miss ratio     misses  rule\nlru        12.5%  1,234,567  the least recently used\n"
        );
        assert_eq!(
            at(47),
            "       miss\nname  ratio     misses  rule\nlru   12.5%  1,234,567  the least recently used\n"
        );
        assert!(at(42).ends_with("1,234,567  the least recently\n                        used\n"));
        assert!(at(30).ends_with("1,234,567\n\nname  rule\nlru   the least recently used\n"));
    }
}
