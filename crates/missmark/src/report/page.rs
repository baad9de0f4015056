//! The page itself: one file that needs no network, and reads without scripts too.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use missmark_replay::units;
use missmark_trace::Scratch;
use tempfile::SpooledTempFile;

use super::html::{escaped, inline, paragraph};
use super::{Study, charts, finding, groups};
use crate::curve::configuration;
use crate::render::table::Table;
use crate::render::{bounds, box_plot, compare, curve, file_name, stats};
use crate::{Comparison, Error, Row, Score, Summary};

/// The page's sections while they wait for its head, which sums up all the traces. Many of them
/// wait in a temporary file.
pub struct Draft {
    scratch: Scratch,
    bodies: Mutex<SpooledTempFile>,
}

/// What stays in memory of one trace's section.
pub struct Section {
    pub summary: Summary,
    headline: String,
    /// The rows at the study's focus.
    rows: Vec<Row>,
    /// The offset and length of the HTML in [`Draft::bodies`].
    body: (u64, u64),
}

impl Draft {
    pub fn new(scratch: Scratch) -> Self {
        let bodies = tempfile::spooled_tempfile_in(2 << 20, &scratch.folder).into();
        Self { scratch, bodies }
    }

    fn with_bodies<T>(
        &self,
        work: impl FnOnce(&mut SpooledTempFile) -> io::Result<T>,
    ) -> Result<T, Error> {
        let done = work(&mut self.bodies.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(done.map_err(|error| self.scratch.io_error("use", &error))?)
    }

    /// Draws a trace's section. `part` is the tag of the headings under its headline.
    pub fn add(&self, study: Study, part: &str) -> Result<Section, Error> {
        let mut sentences = finding::sentences(&study);
        if study.outcome.server_check.as_ref().is_some_and(|it| !it.agrees()) {
            sentences.insert(
                0,
                "The replay does not hit as the server did, so this page is not to be trusted."
                    .to_owned(),
            );
        }
        let headline = sentences.remove(0);
        let html = body(&study, &sentences, part)?;
        let offset = self.with_bodies(|bodies| {
            let offset = bodies.seek(SeekFrom::End(0))?;
            bodies.write_all(html.as_bytes()).map(|()| offset)
        })?;
        let rows = study.outcome.rows.iter().filter(|row| row.capacity == study.focus).cloned();
        let (rows, body) = (rows.collect(), (offset, html.len() as u64));
        Ok(Section { summary: study.outcome.summary, headline, rows, body })
    }

    /// Gives `out` the page, piece by piece.
    pub fn write(
        &self,
        sections: &[Section],
        failures: &[Error],
        origin: Option<&str>,
        mut out: impl FnMut(&str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let names: Vec<_> = sections.iter().map(|it| file_name(&it.summary.name)).collect();
        let title =
            if names.len() > 3 { format!("{} traces", names.len()) } else { names.join(", ") };
        let (header, tag) = if names.len() == 1 {
            (String::new(), "h1")
        } else {
            (summary(sections, &names)?, "h2")
        };
        out(&format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>missmark: {}</title>\n<style>\n{}</style></head>\n<body><main>\n{header}",
            escaped(&title),
            include_str!("page.css"),
        ))?;
        failures.iter().try_for_each(|error| out(&paragraph(&format!("Left out: {error}"))))?;
        for (at, (section, name)) in sections.iter().zip(&names).enumerate() {
            let body = self.with_bodies(|bodies| {
                bodies.seek(SeekFrom::Start(section.body.0))?;
                io::read_to_string(bodies.take(section.body.1))
            })?;
            out(&format!(
                "<section id=\"trace-{at}\"><p class=\"trace\">{}</p><{tag}>{}</{tag}>\n{body}</section>\n",
                escaped(name),
                escaped(&section.headline)
            ))?;
        }
        let origin = origin
            .map(|it| format!("<h2>To reproduce</h2><pre><code>{}</code></pre>", escaped(it)));
        out(&format!(
            "<footer>{}<p>missmark {}</p></footer>\n\
             </main><div id=\"tip\" hidden></div>\n<script>\n{}</script></body></html>\n",
            origin.unwrap_or_default(),
            env!("CARGO_PKG_VERSION"),
            include_str!("page.js"),
        ))
    }
}

/// The policies over all the traces, and an index of those.
fn summary(sections: &[Section], names: &[String]) -> Result<String, Error> {
    let mut html = String::from("<header>");
    if let Some(versus) = sections.first().and_then(|section| Row::baseline(&section.rows)) {
        let mut comparison = Comparison::new(versus);
        let first = &sections[0].rows[0].size;
        let is_one_size = sections.iter().flat_map(|it| &it.rows).all(|row| row.size == *first);
        let size = if is_one_size { first } else { "the size nearest 10%" };
        for (Section { rows, .. }, name) in sections.iter().zip(names) {
            comparison.add(
                name,
                rows.iter().map(|row| Score::new(&row.policy, size, row.requests, row.misses)),
            )?;
        }
        let verdict =
            compare::verdict(&compare::by_size(&comparison)[0], versus).unwrap_or_default();
        html += &format!("<h1>{}</h1>\n", escaped(&format!("At {size}, {verdict}")));
        for (width, class) in [(440, "narrow"), (990, "broad")] {
            html += &inline(&box_plot::svg(&comparison, width, false)?, class, "");
        }
        html += &paragraph(&format!("{} A dot is the mean.", box_plot::KEY));
        html +=
            &(compare::table(&comparison).html(escaped) + &paragraph(&compare::key(&comparison)));
    }
    let entry = |(at, (section, name)): (usize, (&Section, &String))| {
        let (name, headline) = (escaped(name), escaped(&section.headline));
        format!("<li><a href=\"#trace-{at}\">{name}</a>: {headline}</li>\n")
    };
    let index: String = sections.iter().zip(names).enumerate().map(entry).collect();
    Ok(format!("{html}<nav><h2>The traces</h2><ol>{index}</ol></nav></header>\n"))
}

/// A section without its headline. `part` is the tag of its headings.
fn body(study: &Study, sentences: &[String], part: &str) -> Result<String, Error> {
    let (outcome, mut html) = (&study.outcome, String::new());
    let heading = |text: &str| format!("<{part}>{}</{part}>\n", escaped(text));
    if !study.smallest.is_empty() {
        html += &curve::answers_table(&study.smallest).html(escaped);
    }
    if let Some(lines) = configuration::lines(outcome, &study.smallest) {
        let assumed = configuration::assumptions(outcome).join("; ");
        html += &format!(
            "<pre><code>{}</code></pre>\n{}",
            escaped(&lines),
            paragraph(&format!("This assumes: {assumed}."))
        );
    }
    html.extend(
        outcome
            .server_check
            .iter()
            .map(|it| paragraph(&format!("As recorded, {}.", it.sentence()))),
    );
    html.extend(sentences.iter().map(|sentence| paragraph(sentence)));
    html += &(charts::curves(study)? + &charts::over_time(study)?);
    html += &groups::section(study, &heading("Who causes the misses"))?;
    html += &(heading(outcome.rows[0].prompts.map_or("Miss ratios", |_| "Token hit ratios"))
        + &curve::table(outcome).html(escaped));
    html += &paragraph(
        "Bold marks the best online policy at each size, unless all are equal. \
         An online policy is one that a real cache can run: it does not know future requests.",
    );
    html.extend(
        curve::caveats(&outcome.rows)
            .split("\n\n")
            .map(str::trim)
            .filter(|it| !it.is_empty())
            .map(|it| paragraph(&it.replace('\n', " "))),
    );
    if let Some(causes) = causes(study) {
        html += &(heading(&format!("Why reads missed, at {}", units::capacity(study.focus)))
            + &causes.html(escaped));
    }
    html += &(heading("The trace") + &facts(study) + &charts::of_the_trace(study)?);
    Ok(format!("{html}<details><summary>Guarantees</summary>{}</details>", guarantees(study)))
}

/// In a key-value cache, each cause's share of each policy's misses.
fn causes(study: &Study) -> Option<Table> {
    let mut table = Table::default().text(&["policy"]).numbers(&[
        "misses",
        "never seen",
        "deleted",
        "expired",
        "no room",
    ]);
    for row in study.outcome.rows.iter().filter(|row| row.capacity == study.focus) {
        let kv = row.kv?;
        let causes = [
            kv.never_seen_misses,
            kv.deleted_misses,
            kv.expired_misses,
            row.misses.saturating_sub(kv.cold_misses()),
        ];
        let shares =
            causes.map(|count| format!("{:.1}%", 100.0 * count as f64 / row.misses.max(1) as f64));
        table.row([row.policy.clone(), units::grouped(row.misses)].into_iter().chain(shares));
    }
    Some(table)
}

fn facts(Study { outcome, stats, .. }: &Study) -> String {
    let summary = &outcome.summary;
    let read = [("read as", summary.read_as().to_string()), ("size", summary.totals())];
    let warnings = summary.warnings.iter().map(|warning| ("warning", warning.to_string()));
    let facts = read.into_iter().chain(warnings).chain(stats::facts(stats, false));
    let facts: String =
        facts.map(|(name, fact)| format!("<dt>{name}</dt><dd>{}</dd>", escaped(&fact))).collect();
    format!("<dl>{facts}</dl>\n")
}

fn guarantees(study: &Study) -> String {
    let rows: Vec<_> = study.guarantees.iter().collect();
    if rows.is_empty() {
        return paragraph(
            "None applies here. Guarantees are proven only for online policies, with sizes in objects and no workload options.",
        );
    }
    let lead = "Theory limits each policy's misses on any trace, and the table shows how near this trace comes to those limits. \
                The cache holds k objects, called pages here. A phase is a longest run of requests for at most k distinct pages.";
    paragraph(&format!("{lead} {}", bounds::facts(&rows))) + &bounds::table(&rows).html(escaped)
}
