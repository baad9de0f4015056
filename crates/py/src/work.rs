//! The library's entry points, each with a trace and keyword arguments.

use std::ffi::OsString;
use std::path::PathBuf;

use missmark::theory::{Bounded, Bounds};
use missmark::{
    Comparison, Curve, End, Error, Fields, Folder, Message, Report, Score, Summary, Sweep, Trace,
    parse,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::Value;

use crate::interrupt::interruptibly;
use crate::keywords::Keywords;
use crate::source::Source;
use crate::spelling::{exception, keyword};

/// The rows, what was read, and the warnings.
type Answer<'py> = (Vec<Bound<'py, PyDict>>, String, Vec<String>);
type Found = (Vec<Fields>, Summary, Vec<Message>);

/// What the user should know of how a trace was read.
pub fn warnings(summary: &Summary) -> Vec<String> {
    let lost = summary.tally.bad_lines;
    let lost =
        (lost > 0).then(|| format!("{lost} bad line{} skipped", if lost > 1 { "s" } else { "" }));
    let all = lost.into_iter().chain(summary.warnings.iter().map(|it| it.spelled(keyword)));
    all.map(|warning| format!("{}: {warning}", summary.title())).collect()
}

fn dict(py: Python<'_>, fields: Fields) -> PyResult<Bound<'_, PyDict>> {
    let row = PyDict::new(py);
    for (name, value) in fields {
        let value = match value {
            Value::String(text) => text.into_py_any(py),
            Value::Bool(flag) => flag.into_py_any(py),
            Value::Number(number) if !number.is_f64() => number.as_i128().into_py_any(py),
            other => other.as_f64().into_py_any(py),
        };
        row.set_item(name, value?)?;
    }
    Ok(row)
}

fn answer<'py>(
    source: &Source,
    keywords: &Keywords<'py>,
    work: impl FnOnce(&Trace) -> Result<Found, Error> + Send + 'static,
) -> PyResult<Answer<'py>> {
    answer_on(keywords.grouped(source.0.clone())?, keywords, work)
}

fn answer_on<'py>(
    trace: Trace,
    keywords: &Keywords<'py>,
    work: impl FnOnce(&Trace) -> Result<Found, Error> + Send + 'static,
) -> PyResult<Answer<'py>> {
    let (py, trace) = (keywords.py(), keywords.reading(trace)?);
    let (rows, summary, notes) = interruptibly(py, &keywords.stop, move || work(&trace))?;
    let (title, read_as) = (summary.title(), summary.read_as().spelled(keyword));
    let mut warnings = warnings(&summary);
    warnings.extend(notes.iter().map(|note| note.spelled(keyword)));
    let rows = rows.into_iter().map(|row| dict(py, row)).collect::<PyResult<_>>()?;
    Ok((rows, format!("{title}: {read_as}\n{}", summary.totals()), warnings))
}

/// The policy and the size of each row that `run` would give, and that size as it was given.
#[pyfunction]
pub fn simulations(keywords: Keywords<'_>) -> PyResult<Vec<(String, String, String)>> {
    // A bad reading option is the call's fault, and not that of each trace.
    drop(keywords.reading(Trace::stdin())?);
    let sweep = keywords.sweep(Sweep::USUAL_POLICIES, &[])?;
    let all = sweep.simulations().and_then(|all| Ok(all.into_iter().zip(sweep.given_sizes()?)));
    Ok(all.map_err(exception)?.map(|((policy, size), given)| (policy, size, given)).collect())
}

/// The traces in a folder.
#[pyfunction]
pub fn folder(path: PathBuf) -> PyResult<Vec<PathBuf>> {
    Ok(Folder::read(path).map_err(exception)?.traces)
}

/// A row's policy, size, requests and misses, and whether those are estimated.
type Counts = (String, String, u64, u64, bool);

/// Sums up each trace's rows.
#[pyfunction]
pub fn compare<'py>(
    py: Python<'py>,
    traces: Vec<(String, Vec<Counts>)>,
    versus: &str,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let mut comparison = Comparison::new(versus);
    for (trace, rows) in traces {
        let score = |(policy, size, requests, misses, estimated): Counts| {
            Score::new(&policy, &size, requests, misses).estimated(estimated)
        };
        comparison.add(&trace, rows.into_iter().map(score)).map_err(exception)?;
    }
    comparison.fields().map(|row| dict(py, row)).collect()
}

#[pyfunction]
pub fn explain<'py>(source: &Source, keywords: Keywords<'py>) -> PyResult<Answer<'py>> {
    let sweep = keywords.sweep(&["lru"], &["3"])?;
    let [from, count] = ["start", "count"].map(|name| keywords.parsed(name, parse::count));
    let (from, count) = (from?.unwrap_or(1), count?.unwrap_or(1));
    answer(source, &keywords, move |trace| {
        let explanation = sweep.explain(trace, from, count)?;
        Ok((explanation.fields().collect(), explanation.summary, Vec::new()))
    })
    .map(without_totals)
}

/// Leaves out the heading's line of totals, for work that does not count them all.
fn without_totals((rows, heading, warnings): Answer<'_>) -> Answer<'_> {
    (rows, heading.lines().take(1).collect(), warnings)
}

#[pyfunction]
pub fn run<'py>(source: &Source, keywords: Keywords<'py>) -> PyResult<Answer<'py>> {
    let sweep = keywords.sweep(Sweep::USUAL_POLICIES, &[])?;
    answer(source, &keywords, move |trace| {
        let outcome = sweep.outcome(trace)?;
        Ok((outcome.fields().collect(), outcome.summary, outcome.warnings))
    })
}

#[pyfunction]
pub fn mrc<'py>(source: &Source, keywords: Keywords<'py>) -> PyResult<Answer<'py>> {
    let curve = keywords.curve(Curve::USUAL_POLICIES)?.answers_only(true);
    answer(source, &keywords, move |trace| {
        let curves = curve.run(trace)?;
        Ok((curves.fields().collect(), curves.outcome.summary, curves.outcome.warnings))
    })
}

#[pyfunction]
pub fn stats<'py>(source: &Source, keywords: Keywords<'py>) -> PyResult<Answer<'py>> {
    let resources = keywords.resources()?;
    answer(source, &keywords, move |trace| {
        let stats = trace.stats(&resources)?;
        Ok((stats.rows(), stats.summary, Vec::new()))
    })
}

#[pyfunction]
pub fn bounds<'py>(source: &Source, keywords: Keywords<'py>) -> PyResult<Answer<'py>> {
    let sweep = keywords.sweep(Bounds::USUAL_POLICIES, Bounds::USUAL_SIZES)?;
    answer(source, &keywords, move |trace| {
        let bounds = sweep.bounds(trace)?;
        Ok((bounds.rows.iter().map(Bounded::fields).collect(), bounds.summary, Vec::new()))
    })
}

#[pyfunction]
pub fn cpu<'py>(source: &Source, keywords: Keywords<'py>) -> PyResult<Answer<'py>> {
    let hierarchy = keywords.hierarchy()?;
    let command = keywords.value::<Vec<OsString>>("command")?;
    let stop = keywords.stop.clone();
    answer_on(source.0.clone(), &keywords, move |trace| {
        let outcome = match command {
            Some(command) => hierarchy.follow(&command, stop.flag(), trace, true)?,
            None => hierarchy.run(trace)?,
        };
        let mut notes =
            outcome.recorded.iter().flat_map(|it| it.warnings.clone()).collect::<Vec<_>>();
        let failure =
            outcome.recorded.as_ref().filter(|it| it.end == End::Program && !it.status.success());
        notes.extend(failure.map(|it| format!("the program ended with {}", it.status)));
        Ok((
            outcome.fields().collect(),
            outcome.summary,
            notes.into_iter().map(Into::into).collect(),
        ))
    })
    .map(without_totals)
}

#[pyfunction]
pub fn convert<'py>(
    source: &Source,
    path: PathBuf,
    keywords: Keywords<'py>,
) -> PyResult<Answer<'py>> {
    let (output, resources) = (keywords.output(path)?, keywords.resources()?);
    answer(source, &keywords, move |trace| {
        let converted = trace.convert(&output, &resources)?;
        Ok((Vec::new(), converted.summary, converted.notes))
    })
}

/// The page, which is also written if there is a path, and the warnings.
#[pyfunction]
pub fn report(
    sources: Vec<PyRef<'_, Source>>,
    path: Option<PathBuf>,
    keywords: Keywords<'_>,
) -> PyResult<(String, Vec<String>)> {
    let traces = sources.iter().map(|source| keywords.reading(keywords.grouped(source.0.clone())?));
    let traces = traces.collect::<PyResult<Vec<_>>>()?;
    let report = Report::new(keywords.curve(Report::USUAL_POLICIES)?);
    let page = interruptibly(keywords.py(), &keywords.stop, move || match path {
        Some(path) => report.write(&traces, path),
        None => report.page(&traces),
    })?;
    Ok((page.html, page.summaries.iter().flat_map(warnings).collect()))
}
