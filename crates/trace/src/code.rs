//! The instructions of a traced program, numbered as they are met.

use std::hash::Hash;

use ahash::AHashMap;

use crate::AccessKind;

/// An instruction, and what is known of where it comes from. The names are numbers in [`Code`], and 0
/// where they are unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site {
    /// Its address in the running program.
    pub address: u64,
    /// Its program or library.
    pub object: u32,
    /// Its address within that, as `addr2line` takes it.
    pub offset: u64,
    /// Its function.
    pub function: u32,
    /// Its source file.
    pub file: u32,
    /// Its line there.
    pub line: u32,
}

/// Values that get the next number when they are new. The default value has number 0.
struct Numbered<T> {
    values: Vec<T>,
    numbers: AHashMap<T, u32>,
}

impl<T: Default + Eq + Hash> Default for Numbered<T> {
    fn default() -> Self {
        Self { values: vec![T::default()], numbers: [(T::default(), 0)].into_iter().collect() }
    }
}

impl<T: Clone + Eq + Hash> Numbered<T> {
    fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

/// The sites of a trace. Site 0 stands for an instruction that the trace does not name.
#[derive(Default)]
pub struct Code {
    sites: Numbered<Site>,
    names: Numbered<String>,
    name_bytes: usize,
    /// For each site, its fetches and its data accesses that were [left out](crate::Needs::repeats).
    /// It may be shorter than the sites.
    pub repeats: Vec<[u64; 2]>,
}

impl Code {
    /// The sites, by number.
    pub fn sites(&self) -> &[Site] {
        &self.sites.values
    }

    /// A name that a site has; empty for 0.
    pub fn name(&self, number: u32) -> &str {
        &self.names.values[number as usize]
    }

    /// All the names.
    pub fn names(&self) -> &[String] {
        &self.names.values
    }

    pub(crate) fn number_site(&mut self, site: Site) -> u32 {
        self.sites.number(site)
    }

    pub(crate) fn number_name(&mut self, name: &[u8]) -> u32 {
        let known = self.names.values.len();
        let number = self.names.number(crate::text::printable(name));
        self.name_bytes += (self.names.values.len() - known) * (2 * name.len() + 80);
        number
    }

    pub(crate) fn add_repeats(&mut self, site: u32, kind: AccessKind, count: u64) {
        self.repeats.resize(self.repeats.len().max(site as usize + 1), [0; 2]);
        self.repeats[site as usize][usize::from(kind != AccessKind::Fetch)] += count;
    }

    pub(crate) fn memory(&self) -> u64 {
        (self.sites.values.len() * 4 * size_of::<Site>() + self.name_bytes) as u64
    }
}
