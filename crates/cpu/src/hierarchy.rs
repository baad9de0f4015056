//! A hierarchy, in whichever of its two forms the settings need.

use missmark_trace::{Access, AccessKind, TraceError};
use rayon::prelude::*;

use crate::filters::Filters;
use crate::signatures::Signer;
use crate::stepper::Stepper;
use crate::touch::Origins;
use crate::{LevelName, Run, Settings};

/// How many accesses go through all filters together. They are few enough that their buffers stay
/// in the host's caches.
const SLICE: usize = 2048;

/// Caches that are write-allocate and write-back.
pub struct Hierarchy {
    form: Form,
    signer: Option<Signer>,
    instructions: u64,
}

enum Form {
    Filters(Box<Filters>),
    /// One for each policy.
    Steppers(Vec<Stepper>),
}

impl Hierarchy {
    /// Empty caches.
    pub fn new(settings: &Settings) -> Self {
        let form = if settings.is_stepped() {
            Form::Steppers(settings.policies.iter().map(|&it| Stepper::new(it, settings)).collect())
        } else {
            Form::Filters(Box::new(Filters::new(settings)))
        };
        Self { form, signer: settings.needs_instructions().then(Signer::default), instructions: 0 }
    }

    /// The bytes held beyond [`Settings::memory`], which follow the trace's distinct lines.
    pub fn memory(&self) -> u64 {
        match &self.form {
            Form::Filters(filters) => filters.memory(),
            Form::Steppers(steppers) => steppers.iter().map(Stepper::memory).sum(),
        }
    }

    /// The counted instruction fetches, whether or not a cache takes them.
    pub fn instructions(&self) -> u64 {
        self.instructions
    }

    /// Whether the settings [need instructions](Settings::needs_instructions), and no access so far
    /// has told of one.
    pub fn lacks_instructions(&self) -> bool {
        self.signer.as_ref().is_some_and(|signer| !signer.has_met_an_instruction())
    }

    /// Serves accesses. Those that are not `counted` only warm the caches up. `sites` is empty, or
    /// has one for each access.
    pub fn feed(
        &mut self,
        accesses: &[Access],
        sites: &[u32],
        counted: bool,
    ) -> Result<(), TraceError> {
        let length = if matches!(self.form, Form::Filters(_)) { SLICE } else { 32 * SLICE };
        for (nth, slice) in accesses.chunks(length).enumerate() {
            let signatures = self.signer.as_mut().map_or(&[][..], |signer| signer.sign(slice));
            let origins =
                Origins { signatures, sites: sites.get(nth * length..).unwrap_or_default() };
            let fetches = match &mut self.form {
                Form::Filters(filters) => filters.feed(slice, origins, counted)?,
                Form::Steppers(steppers) => {
                    let steppers = steppers.par_iter_mut().with_max_len(1);
                    steppers.try_for_each(|it| it.feed(slice, origins, counted))?;
                    slice.iter().filter(|access| access.kind == AccessKind::Fetch).count() as u64
                }
            };
            self.instructions += fetches * u64::from(counted);
        }
        Ok(())
    }

    /// Counts, for each site, the accesses that were left out as [`Settings::repeats`].
    pub fn count_repeats(&mut self, repeats: &[[u64; 2]]) {
        self.instructions += repeats.iter().map(|[fetches, _]| fetches).sum::<u64>();
        if let Form::Filters(filters) = &mut self.form {
            (0..).zip(repeats).for_each(|(site, &count)| filters.count_repeats(site, count));
        }
    }

    /// Brings every online [`Run`] up to date with the accesses so far.
    pub fn flush(&mut self) -> Result<(), TraceError> {
        if let Form::Filters(filters) = &mut self.form { filters.flush() } else { Ok(()) }
    }

    /// Ends the trace, and runs Belady. `progress` is told a phase, the touches done in it and
    /// their share, and can stop the work.
    pub fn finish<E: From<TraceError> + Send>(
        &mut self,
        progress: impl FnMut(&'static str, u64, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Form::Filters(filters) = &mut self.form { filters.finish(progress) } else { Ok(()) }
    }

    /// A level under each policy of the last, or once if they all share it. Empty if it does not
    /// exist.
    pub fn runs(&mut self, level: LevelName) -> Vec<&mut Run> {
        match &mut self.form {
            Form::Filters(filters) => filters.runs(level).iter_mut().collect(),
            Form::Steppers(steppers) => {
                steppers.iter_mut().filter_map(|it| it.run(level)).collect()
            }
        }
    }
}
