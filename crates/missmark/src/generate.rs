//! Synthetic traces.

pub use missmark_trace::generate::Pattern;
use missmark_trace::generate::Synthetic;

use crate::sweep::idle;
use crate::{Error, Reason, Trace, setting};

/// A synthetic trace. Its requests are made as they are needed, so it takes no memory.
///
/// ```
/// use missmark::{Generator, Pattern, Sweep};
///
/// let trace = Generator::new(Pattern::Loop).requests(1000).objects(10).trace()?;
/// let rows = Sweep::new().policies(["lru"]).sizes([9, 10]).run(&trace)?;
/// assert_eq!([rows[0].misses, rows[1].misses], [1000, 10]);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator {
    shape: Synthetic,
    has_objects: bool,
    has_alpha: bool,
}

impl Generator {
    /// A million requests for 100,000 keys, with an `alpha` of 1, the seed 0 and no sizes.
    pub fn new(pattern: Pattern) -> Self {
        let (requests, objects) = (1_000_000, 100_000);
        let shape =
            Synthetic { kind: pattern, requests, objects, alpha: 1.0, seed: 0, sizes: None };
        Self { shape, has_objects: false, has_alpha: false }
    }

    /// The trace's length.
    pub fn requests(self, requests: u64) -> Self {
        Self { shape: Synthetic { requests, ..self.shape }, ..self }
    }

    /// How many keys to draw from.
    pub fn objects(self, objects: u64) -> Self {
        Self { shape: Synthetic { objects, ..self.shape }, has_objects: true, ..self }
    }

    /// The skew of a Zipf draw; 0 is uniform.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { shape: Synthetic { alpha, ..self.shape }, has_alpha: true, ..self }
    }

    /// The same seed gives the same trace.
    pub fn seed(self, seed: u64) -> Self {
        Self { shape: Synthetic { seed, ..self.shape }, ..self }
    }

    /// Gives the objects sizes, spread on a log scale between these two numbers of bytes.
    pub fn object_sizes(self, smallest: u64, largest: u64) -> Self {
        Self { shape: Synthetic { sizes: Some((smallest, largest)), ..self.shape }, ..self }
    }

    /// The trace, to be replayed or [converted](Trace::convert).
    pub fn trace(self) -> Result<Trace, Error> {
        let Synthetic { kind, seed, sizes, .. } = self.shape;
        let is_drawn = sizes.is_some() || !matches!(kind, Pattern::Loop | Pattern::Scan);
        let unused = [
            (
                setting::ALPHA,
                self.has_alpha && !matches!(kind, Pattern::Zipf | Pattern::Mix),
                "has no skew",
            ),
            (setting::OBJECTS, self.has_objects && kind == Pattern::Scan, "never repeats a key"),
            (setting::SEED, seed != 0 && !is_drawn, "leaves nothing to chance"),
        ];
        let unused = unused.into_iter().filter(|it| it.1);
        let warnings =
            unused.map(|(setting, _, why)| idle(setting, &format!("{} {why}", kind.name())));
        let location =
            self.shape.location().map_err(|it| Error::new(Reason::InvalidValue, it.cause))?;
        Ok(Trace(Trace::at(location).0, warnings.collect()))
    }
}
