//! Synthetic traces.

pub use missmark_trace::generate::Pattern;
use missmark_trace::generate::Synthetic;

use crate::{Error, Reason, Trace};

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
pub struct Generator(Synthetic);

impl Generator {
    /// A million requests for 100,000 keys, with an `alpha` of 1, the seed 0 and no sizes.
    pub fn new(pattern: Pattern) -> Self {
        let (requests, objects) = (1_000_000, 100_000);
        Self(Synthetic { kind: pattern, requests, objects, alpha: 1.0, seed: 0, sizes: None })
    }

    /// The trace's length.
    pub fn requests(self, requests: u64) -> Self {
        Self(Synthetic { requests, ..self.0 })
    }

    /// How many keys to draw from.
    pub fn objects(self, objects: u64) -> Self {
        Self(Synthetic { objects, ..self.0 })
    }

    /// The skew of a Zipf draw; 0 is uniform.
    pub fn alpha(self, alpha: f64) -> Self {
        Self(Synthetic { alpha, ..self.0 })
    }

    /// The same seed gives the same trace.
    pub fn seed(self, seed: u64) -> Self {
        Self(Synthetic { seed, ..self.0 })
    }

    /// Gives the objects sizes, spread on a log scale between these two numbers of bytes.
    pub fn object_sizes(self, smallest: u64, largest: u64) -> Self {
        Self(Synthetic { sizes: Some((smallest, largest)), ..self.0 })
    }

    /// The trace, to be replayed or [converted](Trace::convert).
    pub fn trace(self) -> Result<Trace, Error> {
        let location = self.0.location().map_err(|it| Error::new(Reason::InvalidValue, it.cause));
        location.map(Trace::at)
    }
}
