//! All that a trace has to say, as one HTML page.

mod charts;
mod finding;
mod groups;
mod html;
mod page;
mod study;
mod survey;

use std::path::Path;

use missmark_replay::{Budget, refusal};
use missmark_trace::write::OutputFile;
use page::Draft;
use study::Study;

use crate::sweep::{LOWER_BOUND, is_bound};
use crate::{Curve, Error, Summary, Trace};

/// A page that says which policy is best at which size. The optimum is always added: `belady` by
/// objects, and by bytes `flow-bound` on a short trace and `lower-bound` on a long one.
///
/// ```
/// use missmark::{Curve, Report, Sweep, Trace};
///
/// let report = Report::new(Curve::new(Sweep::new().policies(["lru", "mru"])));
/// let page = report.page(&[Trace::from_keys([1, 2, 3, 4].repeat(50))])?;
/// assert!(page.html.contains("mru"));
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    curve: Curve,
    origin: Option<String>,
    keep_going: bool,
}

/// A finished report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Page {
    /// The whole file. It needs no network.
    pub html: String,
    /// What was read of each trace.
    pub summaries: Vec<Summary>,
    /// Under [`Report::keep_going`], why each trace that is not on the page failed.
    pub failures: Vec<Error>,
}

/// What stands for the optimum in each unit.
fn optimum(in_bytes: bool) -> &'static str {
    if in_bytes { LOWER_BOUND } else { "belady" }
}

fn create(path: &Path, traces: &[Trace]) -> Result<OutputFile, Error> {
    let inputs: Vec<_> = traces.iter().flat_map(|trace| trace.0.parts()).cloned().collect();
    Ok(OutputFile::create(path, &inputs)?)
}

impl Report {
    /// What the front ends compare when no policy is named.
    pub const USUAL_POLICIES: &[&str] = &["lru", "fifo", "sieve", "s3fifo", "arc"];

    /// Takes the curve's policies, sizes, target and other settings.
    pub fn new(mut curve: Curve) -> Self {
        curve.points = 17;
        Self { curve, origin: None, keep_going: false }
    }

    /// The command or code that the page gives as the way to make it again.
    pub fn origin(self, origin: &str) -> Self {
        Self { origin: Some(origin.to_owned()), ..self }
    }

    /// Whether a trace that fails is left out, as long as one does not.
    pub fn keep_going(self, keep_going: bool) -> Self {
        Self { keep_going, ..self }
    }

    /// Replays the traces, and gives each a section.
    pub fn page(&self, traces: &[Trace]) -> Result<Page, Error> {
        let mut html = String::new();
        let page = self.stream(traces, |piece| {
            html += piece;
            Ok(())
        })?;
        Ok(Page { html, ..page })
    }

    /// Makes the [`page`](Self::page) and writes it to a file, which must not be one of the traces.
    pub fn write(&self, traces: &[Trace], path: impl AsRef<Path>) -> Result<Page, Error> {
        let file = create(path.as_ref(), traces)?;
        let page = self.page(traces)?;
        file.write_whole(page.html.as_bytes())?;
        Ok(page)
    }

    /// Does what [`write`](Self::write) does, but never holds the page, so `html` comes back empty.
    #[cfg(feature = "cli")]
    pub(crate) fn save(&self, traces: &[Trace], path: &Path) -> Result<Page, Error> {
        let mut file = create(path, traces)?;
        let page = self.stream(traces, |piece| Ok(file.write(piece.as_bytes())?))?;
        file.finish()?;
        Ok(page)
    }

    /// Replays the traces, and gives the HTML to `out` in pieces.
    fn stream(
        &self,
        traces: &[Trace],
        out: impl FnMut(&str) -> Result<(), Error>,
    ) -> Result<Page, Error> {
        with_optimum(self.curve.clone()).map(drop)?;
        let resources = &self.curve.sweep.resources;
        let draft = Draft::new(Budget::with(resources, |budget| Ok(budget.scratch()))?);
        let section = |trace: &Trace, share: &_| {
            let curve = with_optimum(self.curve.on(trace)?)?;
            let study = Budget::with(share, |budget| Study::of(&curve, trace, budget))?;
            draft.add(study, if traces.len() == 1 { "h2" } else { "h3" })
        };
        let (mut sections, mut failures) = (Vec::new(), Vec::new());
        for result in Trace::each(traces, resources, self.keep_going, section)? {
            result.map_or_else(|error| failures.push(error), |section| sections.push(section));
        }
        if sections.is_empty() && !failures.is_empty() {
            return Err(failures.swap_remove(0));
        }
        draft.write(&sections, &failures, self.origin.as_deref(), out)?;
        let summaries = sections.into_iter().map(|it| it.summary).collect();
        Ok(Page { html: String::new(), summaries, failures })
    }
}

fn with_optimum(mut curve: Curve) -> Result<Curve, Error> {
    let plan = curve.opening_plan()?;
    let in_bytes = plan.sizes[0].is_bytes();
    if plan.sizes.iter().any(|size| size.is_bytes() != in_bytes) {
        return Err(refusal!(
            Conflict,
            "a report has one unit; give sizes in objects or in bytes, not both"
        ));
    }
    // There is no lower bound under a workload, so Belady stands in where it can.
    let reference = optimum(in_bytes && plan.scenario.workload.is_plain());
    if !plan
        .jobs
        .iter()
        .any(|(method, _)| method.label() == reference || in_bytes && is_bound(method.label()))
    {
        curve.sweep = curve.sweep.suitable_policies([reference]);
    }
    Ok(curve)
}
