//! The forms of a policy: the types that can run it, each with its bound on memory.

use crate::driver::{Algorithm, Request, drive_keeping};
use crate::eviction::{Eviction, EvictionLoop};
use crate::{Config, Keeps, Simulator, free_space};

type Build = dyn Fn(&Config, Keeps) -> Box<dyn Simulator>;

/// How a policy runs under one [`Config`]. The build and the bound come from one choice, so the bound
/// is never that of another form.
pub(crate) struct Form {
    /// An upper bound on the simulator's memory. It must not fall as the objects grow.
    pub bytes: u64,
    pub build: Box<Build>,
}

impl Form {
    pub fn new<A: Algorithm>(bytes: u64, new: impl Fn(&Config) -> A + 'static) -> Self {
        let build = move |config: &Config, keeps| {
            // An algorithm that left `BYTES` unset would take every size for 1.
            assert_eq!(A::BYTES, config.capacity.is_bytes(), "the form is for the other unit");
            drive_keeping(new(config), keeps)
        };
        Self { bytes, build: Box::new(build) }
    }

    /// An algorithm that is compiled once for each unit.
    pub fn by_unit<O: Algorithm, B: Algorithm>(
        config: &Config,
        bytes: u64,
        by_objects: fn(&Config) -> O,
        by_bytes: fn(&Config) -> B,
    ) -> Self {
        match config.capacity.is_bytes() {
            false => Self::new(bytes, by_objects),
            true => Self::new(bytes, by_bytes),
        }
    }

    /// An order of eviction that takes `bytes`, under an [`EvictionLoop`] for either unit.
    pub fn evicting<E: Eviction>(config: &Config, bytes: u64, new: fn(&Config) -> E) -> Self {
        match config.capacity.is_bytes() {
            false => Self::evicting_in::<false, E>(config, bytes, new),
            true => Self::evicting_in::<true, E>(config, bytes, new),
        }
    }

    /// As [`evicting`](Self::evicting), compiled for just one unit.
    pub fn evicting_in<const BYTES: bool, E: Eviction>(
        config: &Config,
        bytes: u64,
        new: fn(&Config) -> E,
    ) -> Self {
        Self::new(bytes + free_space::state_bytes(config), move |config| {
            EvictionLoop::<E, BYTES>::new(new(config), config.capacity.amount())
        })
    }

    /// A shortcut. Choosing one for a run that does not allow it fails here, before any request.
    pub fn plain<S: Shortcut>(config: &Config, bytes: u64, new: fn(&Config) -> S) -> Self {
        assert!(config.allows_shortcut(), "a shortcut cannot remove or name victims");
        Self::new(bytes, move |config| Plain(new(config)))
    }
}

/// An algorithm for runs that [allow it](Config::allows_shortcut), which is faster for never having
/// to name or remove an object. The items are those of [`Algorithm`].
pub(crate) trait Shortcut: Send + 'static {
    const BYTES: bool = false;

    fn prepare(&mut self, objects: usize) -> usize;

    fn prefetch(&self, coming: Request);

    fn serve(&mut self, request: Request) -> bool;

    fn contains(&self, id: u32) -> bool;

    fn remembers(&self, _id: u32) -> bool {
        true
    }
}

/// Makes an [`Algorithm`] of a [`Shortcut`].
#[repr(transparent)]
pub(crate) struct Plain<S>(pub S);

impl<S: Shortcut> Algorithm for Plain<S> {
    const BYTES: bool = S::BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        self.0.prepare(objects)
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.0.prefetch(coming);
    }

    #[inline(always)]
    fn serve(&mut self, request: Request) -> bool {
        self.0.serve(request)
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.0.contains(id)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.0.remembers(id)
    }

    fn victim(&mut self, _: u64) -> Option<u32> {
        unreachable!("a plain run asks for no victim")
    }

    fn remove(&mut self, _: u32) {
        unreachable!("a plain run removes nothing")
    }
}
