//! Aligned tables for people.

mod fit;

use std::collections::HashSet;

use anstyle::Style;
use textwrap::core::display_width;

use super::style;

#[derive(Default)]
pub struct Table {
    /// Each title, and whether the column is aligned to the right.
    columns: Vec<(String, bool)>,
    rows: Vec<(Vec<String>, Style)>,
    /// How many of the first columns say what a row is about, if more than one.
    keys: usize,
    /// The row and column of each cell that stands out.
    marked: HashSet<(usize, usize)>,
}

impl Table {
    /// Adds columns aligned to the left.
    pub fn text(self, titles: &[&str]) -> Self {
        self.with(titles, false)
    }

    /// Adds columns aligned to the right.
    pub fn numbers(self, titles: &[&str]) -> Self {
        self.with(titles, true)
    }

    /// Says that the columns so far name the rows. A table that has to be parted repeats them.
    pub fn keyed(self) -> Self {
        Self { keys: self.columns.len(), ..self }
    }

    /// Makes a cell of the last row stand out.
    pub fn mark(&mut self, column: usize) {
        self.marked.insert((self.rows.len() - 1, column));
    }

    fn with(mut self, titles: &[&str], right: bool) -> Self {
        self.columns.extend(titles.iter().map(|title| (title.to_string(), right)));
        self
    }

    /// Adds a row. A column that is empty in every row is not shown.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.styled_row(cells, style::PLAIN);
    }

    pub fn styled_row(&mut self, cells: impl IntoIterator<Item = String>, style: Style) {
        self.rows.push((cells.into_iter().collect(), style));
    }

    /// Adds an empty line, unless it would be the first.
    pub fn gap(&mut self) {
        if !self.rows.is_empty() {
            self.row([]);
        }
    }

    /// The place, width and alignment of each column that is shown.
    fn shown(&self) -> Vec<(usize, usize, bool)> {
        let shown = self.columns.iter().enumerate().filter_map(|(at, (title, right))| {
            let cells = self.rows.iter().filter_map(|(cells, _)| cells.get(at));
            let widest = cells.map(|cell| display_width(cell)).max()?;
            (widest > 0).then_some((at, widest.max(display_width(title)), *right))
        });
        shown.collect()
    }

    pub fn html(&self, escaped: fn(&str) -> String) -> String {
        let shown = self.shown();
        let line = |tag: &str, row: Option<usize>, cells: &[String]| {
            let cell = |&(at, _, right): &(usize, usize, bool)| {
                let is_marked = row.is_some_and(|row| self.marked.contains(&(row, at)));
                let class = if is_marked {
                    " class=\"best\""
                } else if right {
                    ""
                } else {
                    " class=\"text\""
                };
                format!(
                    "<{tag}{class}>{}</{tag}>",
                    escaped(cells.get(at).map_or("", String::as_str))
                )
            };
            format!("<tr>{}</tr>\n", shown.iter().map(cell).collect::<String>())
        };
        let titles: Vec<_> = self.columns.iter().map(|(title, _)| title.clone()).collect();
        let head = if titles.iter().all(String::is_empty) {
            String::new()
        } else {
            line("th", None, &titles)
        };
        let rows = self.rows.iter().enumerate().filter(|(_, (cells, _))| !cells.is_empty());
        let body: String = rows.map(|(at, (cells, _))| line("td", Some(at), cells)).collect();
        format!(
            "<div class=\"wide\"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>\n"
        )
    }

    pub fn markdown(&self) -> String {
        let shown = self.shown();
        let line = |cell: &dyn Fn(usize, bool) -> String| {
            let cells: Vec<_> =
                shown.iter().map(|&(at, _, right)| cell(at, right).replace('|', "\\|")).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let mut text = line(&|at, _| self.columns[at].0.clone());
        text += &line(&|_, right| if right { "---:" } else { "---" }.to_owned());
        for (cells, _) in self.rows.iter().filter(|(cells, _)| !cells.is_empty()) {
            text += &line(&|at, _| cells.get(at).cloned().unwrap_or_default());
        }
        text
    }
}
