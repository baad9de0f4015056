//! Which of a sweep's settings each kind of work takes, and the one check that refuses the rest.

use missmark_message::advise;
use missmark_message::setting::*;

use super::{Chosen, Sweep};
use crate::{Error, Message, Reason};

/// What a [`Sweep`] can be asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    Run,
    Curve,
    Compare,
    Report,
    Bench,
    Bounds,
    Explain,
    Adversary,
    /// Phases and the working set, which belong to the trace and not to a policy.
    Locality,
}

const KEY_VALUE: &[Setting] = &[KV, NO_FILL, TTL, OVERHEAD];
const SERVERS: &[Setting] = &[FILL, PRELOAD, SERVER];
const BLOCKS_AND_TIERS: &[Setting] = &[WRITES, READ_AHEAD, FRONT, EXCLUSIVE];
const PROMPTS: &[Setting] = &[PREFIX, BLOCK_TOKENS, TOKEN_BYTES, MODEL, ELEMENT_BYTES];

impl Work {
    /// Its name in a message, the settings that it honours, and those that cannot change its answer.
    /// It refuses all others, so a new setting is refused until it is listed.
    fn terms(self) -> (&'static str, Vec<Setting>, &'static [Setting]) {
        let simulation = |more: &[Setting]| [&[POLICIES, SEED], more].concat();
        let replay = |more: &[Setting]| {
            simulation(&[KEY_VALUE, SERVERS, BLOCKS_AND_TIERS, PROMPTS, &[WARMUP], more].concat())
        };
        match self {
            Self::Run => {
                ("a run", replay(&[VERIFIED, ONLY, SAMPLE, EVERY, WRITE_MISSES, TOP, SPLIT]), &[])
            }
            Self::Curve => ("a curve", replay(&[VERIFIED, ONLY, SAMPLE, EVERY, TOP, SPLIT]), &[]),
            Self::Compare => ("a comparison", replay(&[VERIFIED, ONLY, SAMPLE]), &[]),
            Self::Report => ("a report", replay(&[VERIFIED, TOP, SPLIT]), &[]),
            // These two check against the model whether they are asked to or not.
            Self::Bench => {
                ("a benchmark", simulation(&[KEY_VALUE, &[WARMUP]].concat()), &[VERIFIED])
            }
            Self::Explain => ("an explanation", simulation(&[ONLY]), &[VERIFIED]),
            Self::Bounds => ("a guarantee", simulation(&[WARMUP, VERIFIED, ONLY]), &[]),
            Self::Adversary => ("an adversary", simulation(&[ONLY]), &[]),
            Self::Locality => ("a phase or working set", vec![], &[POLICIES, SEED, VERIFIED, ONLY]),
        }
    }

    /// Whether the setting with this name, if a sweep has one, is an error here.
    #[cfg(feature = "cli")]
    pub fn refuses(self, name: &str) -> bool {
        let (_, honoured, idle) = self.terms();
        let is_it = |setting: &Setting| setting.name() == name;
        Self::Run.terms().1.iter().any(is_it) && !honoured.iter().chain(idle).any(is_it)
    }
}

/// The warning for a setting that was given and cannot change the answer.
pub fn idle(setting: Setting, why: &str) -> Message {
    format!("{setting} does nothing: {why}").into()
}

impl Sweep {
    /// Refuses each setting that the work does not take, and warns of those that it has no use for.
    pub(crate) fn admit(&self, work: Work) -> Result<Vec<Message>, Error> {
        // Every field is named, so that a new one does not compile until it has a line below.
        let Self {
            policies,
            sizes: _,
            warmup,
            seed,
            sample,
            every,
            write_misses,
            verified,
            top,
            split,
            workload,
            only,
            resources: _,
        } = self;
        let given = [
            (POLICIES, policies.iter().any(|it| !matches!(it, Chosen::Usual(_)))),
            (WARMUP, warmup.is_some()),
            (SEED, *seed != 0),
            (SAMPLE, sample.is_some()),
            (EVERY, every.is_some()),
            (WRITE_MISSES, write_misses.is_some()),
            (VERIFIED, *verified),
            (TOP, top.is_some()),
            (SPLIT, *split),
            (ONLY, only.is_some()),
        ];
        let ((name, honoured, unused), mut warnings) = (work.terms(), Vec::new());
        for (setting, _) in workload.given().chain(given).filter(|it| it.1) {
            if unused.contains(&setting) {
                warnings.push(idle(setting, &format!("{name} is the same without it")));
            } else if !honoured.contains(&setting) {
                let (reason, advice) = match (work, setting) {
                    (Work::Explain, WARMUP | SAMPLE) => {
                        (Reason::Conflict, advise!("; start it later with {FROM}"))
                    }
                    (Work::Report, SAMPLE) => (Reason::Conflict, String::new()),
                    (_, KV | NO_FILL | PREFIX | EXCLUSIVE) => {
                        (Reason::Undefined, "=true".to_owned())
                    }
                    _ => (Reason::Undefined, String::new()),
                };
                return Err(Error::new(
                    reason,
                    format!("{name} is not defined under {setting}{advice}"),
                ));
            }
        }
        Ok(warnings)
    }
}
