//! The page itself: one file that needs no network, and reads without scripts too.

use missmark_replay::units;

use super::html::{escaped, inline, paragraph};
use super::study::baseline;
use super::{Study, charts, finding};
use crate::render::table::Table;
use crate::render::{bounds, box_plot, compare, curve, file_name, stats};
use crate::{Comparison, Error, Score};

pub fn page(studies: &[Study], failures: &[Error], origin: Option<&str>) -> Result<String, Error> {
    let names: Vec<_> =
        studies.iter().map(|study| file_name(&study.outcome.summary.name)).collect();
    let is_alone = studies.len() == 1;
    let mut body = if is_alone { String::new() } else { summary(studies, &names)? };
    body.extend(failures.iter().map(|error| paragraph(&format!("Left out: {error}"))));
    for (at, (study, name)) in studies.iter().zip(&names).enumerate() {
        body += &section(study, name, at, if is_alone { ["h1", "h2"] } else { ["h2", "h3"] })?;
    }
    let title = if names.len() > 3 { format!("{} traces", names.len()) } else { names.join(", ") };
    let origin =
        origin.map(|it| format!("<h2>To reproduce</h2><pre><code>{}</code></pre>", escaped(it)));
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>missmark: {}</title>\n<style>\n{}</style></head>\n<body><main>\n{body}\
         <footer>{}<p>missmark {}</p></footer>\n\
         </main><div id=\"tip\" hidden></div>\n<script>\n{}</script></body></html>\n",
        escaped(&title),
        include_str!("page.css"),
        origin.unwrap_or_default(),
        env!("CARGO_PKG_VERSION"),
        include_str!("page.js"),
    ))
}

/// The policies over all the traces, and an index of those.
fn summary(studies: &[Study], names: &[String]) -> Result<String, Error> {
    let mut html = String::from("<header>");
    if let Some(versus) = studies.first().and_then(|study| baseline(&study.outcome.rows)) {
        let mut comparison = Comparison::new(versus);
        let at_focus = |study: &Study| {
            let rows = study.outcome.rows.iter().filter(|row| row.capacity == study.focus);
            rows.cloned().collect::<Vec<_>>()
        };
        let all: Vec<_> = studies.iter().map(at_focus).collect();
        let is_one_size = all.iter().flatten().all(|row| row.size == all[0][0].size);
        let size = if is_one_size { &all[0][0].size } else { "the size nearest 10%" };
        for (rows, name) in all.iter().zip(names) {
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
    let entry = |(at, (study, name)): (usize, (&Study, &String))| {
        format!(
            "<li><a href=\"#trace-{at}\">{}</a>: {}</li>\n",
            escaped(name),
            escaped(&finding::sentences(study)[0])
        )
    };
    let index: String = studies.iter().zip(names).enumerate().map(entry).collect();
    Ok(format!("{html}<nav><h2>The traces</h2><ol>{index}</ol></nav></header>\n"))
}

/// `headline` and `part` are the tags of its headings.
fn section(
    study: &Study,
    name: &str,
    at: usize,
    [headline, part]: [&str; 2],
) -> Result<String, Error> {
    let (outcome, sentences) = (&study.outcome, finding::sentences(study));
    let heading = |text: &str| format!("<{part}>{}</{part}>\n", escaped(text));
    let mut html = format!(
        "<section id=\"trace-{at}\"><p class=\"trace\">{}</p><{headline}>{}</{headline}>\n",
        escaped(name),
        escaped(&sentences[0])
    );
    if !study.smallest.is_empty() {
        html += &curve::answers_table(&study.smallest).html(escaped);
    }
    html.extend(sentences[1..].iter().map(|sentence| paragraph(sentence)));
    html += &(charts::curves(study, at)? + &charts::over_time(study)?);
    html += &(heading("Miss ratios") + &curve::table(outcome).html(escaped));
    html += &paragraph("The best online policies at each size are in bold, unless all are equal.");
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
    Ok(format!(
        "{html}<details><summary>Guarantees</summary>{}</details></section>\n",
        guarantees(study)
    ))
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
            "They are proven for online policies at sizes in objects, on plain requests.",
        );
    }
    let lead = "What holds on every trace, and the slack on this one. A phase is a longest run of requests for k distinct pages.";
    paragraph(&format!("{lead} {}", bounds::facts(&rows))) + &bounds::table(&rows).html(escaped)
}
