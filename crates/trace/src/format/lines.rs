//! Formats that hold one record a line, and the rule that every line is accounted for.

use missmark_message::advise;

use super::Parser;
use crate::oddities::Oddity;
use crate::tally::Passed;
use crate::text::{BYTE_ORDER_MARK, lines};
use crate::{Columns, Place, Problem, Records};

/// A format whose lines stand alone.
pub trait LineFormat: Send + Sync {
    /// Adds the requests of a line, which is trimmed and not blank. A bad line adds nothing.
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem>;

    /// Whether a line that does not parse is a comment.
    fn is_comment(&self, line: &[u8]) -> bool {
        line.starts_with(b"#")
    }
}

/// The parser of a [`LineFormat`].
pub struct Lines<F>(pub F);

impl<F: LineFormat> Parser for Lines<F> {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_lines(block, out, |line, out| out.take_line_of(&self.0, line.trim_ascii_start()))
    }
}

/// Counts the blank lines, and visits each other one with its indentation.
#[inline(always)]
pub fn walk_lines<'a>(
    block: &'a [u8],
    out: &mut Records,
    mut visit: impl FnMut(&'a [u8], &mut Records) -> Result<(), Problem>,
) -> Result<(), Problem> {
    for line in lines(block) {
        out.lines += 1;
        // Joined files can have a byte-order mark in the middle.
        match line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii_end() {
            [] => out.pass_over(Passed::Blank, 1),
            line => visit(line, out)?,
        }
    }
    Ok(())
}

type ParseLine<'a> = &'a mut dyn FnMut(&mut Records) -> Result<(), Problem>;

impl Records {
    #[inline(always)]
    pub(super) fn take_line_of(
        &mut self,
        format: &impl LineFormat,
        line: &[u8],
    ) -> Result<(), Problem> {
        self.take_line(
            #[inline(always)]
            move |out| format.parse_line(line, out),
            move || format.is_comment(line).then_some(Passed::Title),
        )
    }

    /// Parses the current line, and sees to it that the line is counted as something. If it does
    /// not parse, `excuse` may say that it was never meant as a record.
    #[inline(always)]
    pub(super) fn take_line(
        &mut self,
        mut parse: impl FnMut(&mut Self) -> Result<(), Problem>,
        excuse: impl FnOnce() -> Option<Passed>,
    ) -> Result<(), Problem> {
        let before = self.len();
        match parse(self) {
            Ok(()) if self.len() > before => Ok(()),
            Ok(()) => {
                self.count_idle_line();
                Ok(())
            }
            Err(problem) => self.recover(problem, parse, excuse),
        }
    }

    #[cold]
    fn count_idle_line(&mut self) {
        if self.last_passed_line != self.lines {
            self.pass_over(Passed::Other, 1);
        }
    }

    #[cold]
    #[inline(never)]
    fn recover(
        &mut self,
        problem: Problem,
        mut parse: impl FnMut(&mut Self) -> Result<(), Problem>,
        excuse: impl FnOnce() -> Option<Passed>,
    ) -> Result<(), Problem> {
        let before = self.len();
        match excuse() {
            Some(what) => self.pass_over(what, 1),
            None if self.shape.lenient_ttls && self.parse_less(&mut parse) => {
                self.remark(Oddity::UNREADABLE, 1, problem.cause);
            }
            None => self.bad_line(problem)?,
        }
        if self.len() == before {
            self.count_idle_line();
        }
        Ok(())
    }

    /// Parses a line without more and more of its columns, and marks those as unknown.
    fn parse_less(&mut self, parse: ParseLine<'_>) -> bool {
        let all = self.shape.columns;
        let attempts = [
            Columns { ttls: false, ..all },
            Columns { ttls: false, times: false, ..all },
            Columns { ttls: false, sizes: false, ..all },
            Columns { keys: all.keys, deletes: all.deletes, ..Columns::default() },
        ];
        let parsed =
            attempts.into_iter().take(if self.shape.lenient { 4 } else { 1 }).any(|columns| {
                self.shape.columns = columns;
                parse(self).is_ok()
            });
        self.shape.columns = all;
        self.values.pad(self.keys.values.len(), all);
        parsed
    }

    /// Counts the current line as bad, or places its problem, as the user chose.
    #[cold]
    pub(super) fn bad_line(&mut self, problem: Problem) -> Result<(), Problem> {
        if !self.shape.skip_bad_lines {
            let cause = advise!("{} ({SKIP_BAD_LINES} goes on past such lines)", problem.cause);
            return Err(Problem { cause, ..problem }.at(Place::Line(self.lines)));
        }
        self.pass_over(Passed::BadLine, 1);
        Ok(())
    }
}
