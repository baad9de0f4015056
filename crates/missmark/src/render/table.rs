//! Aligned tables for people.

use std::fmt::{self, Display};

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::style;

#[derive(Default)]
pub struct Table {
    /// Each title, and whether the column is aligned to the right.
    columns: Vec<(String, bool)>,
    rows: Vec<(Vec<String>, Style)>,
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
}

impl Table {
    /// The place, width and alignment of each column that is shown.
    fn shown(&self) -> Vec<(usize, usize, bool)> {
        let shown = self.columns.iter().enumerate().filter_map(|(at, (title, right))| {
            let cells = self.rows.iter().filter_map(|(cells, _)| cells.get(at));
            let widest = cells.map(|cell| cell.width()).max()?;
            (widest > 0).then_some((at, widest.max(title.width()), *right))
        });
        shown.collect()
    }

    pub fn html(&self, escaped: fn(&str) -> String) -> String {
        let line = |tag: &str, cells: &mut dyn Iterator<Item = &String>| {
            format!(
                "<tr>{}</tr>\n",
                cells.map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
            )
        };
        let head = line("th", &mut self.columns.iter().map(|(title, _)| title));
        let body: String =
            self.rows.iter().map(|(cells, _)| line("td", &mut cells.iter())).collect();
        format!("<table><thead>{head}</thead><tbody>{body}</tbody></table>")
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

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths = self.shown();
        let header = (self.columns.iter().map(|(title, _)| title.clone()).collect(), style::FAINT);
        let has_titles = self.columns.iter().any(|(title, _)| !title.is_empty());
        for (cells, style) in has_titles.then_some(&header).into_iter().chain(&self.rows) {
            let padded = widths.iter().map(|&(at, width, right)| {
                let cell = cells.get(at).map_or("", String::as_str);
                let padding = " ".repeat(width - cell.width());
                if right { padding + cell } else { cell.to_owned() + &padding }
            });
            writeln!(f, "{style}{}{style:#}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
