//! The counts of single instructions, summed by function, line, file or object.

use std::collections::HashMap;

use missmark_cpu::SiteCounts;
use missmark_message::advise;
use missmark_trace::{Code, Site};

/// A unit of a program's code, to which misses are charged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodeUnit {
    /// A function, by its demangled name. Code that was inlined belongs to its caller.
    Function,
    /// A line of source, as `file:number`.
    Line,
    /// A source file.
    File,
    /// A program or a library.
    Object,
    /// An instruction, by its address. This alone needs no recording with names.
    Instruction,
}

impl CodeUnit {
    /// All of them.
    pub const ALL: &[Self] =
        &[Self::Function, Self::Line, Self::File, Self::Object, Self::Instruction];

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        ["function", "line", "file", "object", "instruction"][self as usize]
    }
}

/// What the accesses of one unit of code met at a level.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The unit, or `(other)` for the sum of those that miss least.
    pub name: String,
    /// The level's accesses that it caused.
    pub accesses: u64,
    /// Those that missed.
    pub misses: u64,
    /// Its misses under `belady`, if that ran at this level. The optimum is that of the whole
    /// program, so one group can miss more there.
    pub optimum_misses: Option<u64>,
}

/// The group of each site.
pub struct Grouping<'a> {
    code: &'a Code,
    unit: CodeUnit,
    /// Each name of the code: a path by its last part, unless another path ends alike.
    short: Vec<&'a str>,
    names: Vec<String>,
    of_site: Vec<usize>,
}

fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

impl<'a> Grouping<'a> {
    pub fn new(code: &'a Code, unit: CodeUnit) -> Self {
        let (mut paths, mut objects) = (HashMap::new(), HashMap::new());
        // Each map keeps the one value that a key has, or `None` once it has had two.
        let note = |known: &mut Option<u32>, value| *known = known.filter(|&it| it == value);
        for site in code.sites() {
            for path in [site.file, site.object] {
                note(paths.entry(last_part(code.name(path))).or_insert(Some(path)), path);
            }
            note(objects.entry(site.address).or_insert(Some(site.object)), site.object);
        }
        let shorten = |name: &'a String| {
            paths.get(last_part(name)).copied().flatten().map_or(&name[..], |_| last_part(name))
        };
        let short = code.names().iter().map(shorten).collect();
        let mut grouping = Self { code, unit, short, names: Vec::new(), of_site: Vec::new() };
        let mut numbers = HashMap::new();
        for site in code.sites() {
            let (name, next) =
                (grouping.name(site, objects[&site.address].is_none()), numbers.len());
            grouping.of_site.push(*numbers.entry(name).or_insert_with_key(|name| {
                grouping.names.push(name.clone());
                next
            }));
        }
        grouping
    }

    fn is_named(&self, site: &Site) -> bool {
        match self.unit {
            CodeUnit::Function => site.function != 0,
            CodeUnit::Line | CodeUnit::File => site.file != 0,
            CodeUnit::Object | CodeUnit::Instruction => true,
        }
    }

    /// `is_ambiguous` says that several programs have an instruction at the site's address.
    fn name(&self, site: &Site, is_ambiguous: bool) -> String {
        let [object, file] = [site.object, site.file].map(|it| self.short[it as usize]);
        match (self.unit, self.is_named(site)) {
            _ if *site == Site::default() => "(none)".to_owned(),
            (CodeUnit::Function, true) => self.code.name(site.function).to_owned(),
            (CodeUnit::Line, true) => format!("{file}:{}", site.line),
            (CodeUnit::File, true) => file.to_owned(),
            (CodeUnit::Object | CodeUnit::File, _) if object.is_empty() => "(none)".to_owned(),
            (CodeUnit::Object | CodeUnit::File, _) => object.to_owned(),
            (_, false) if !object.is_empty() => format!("{object}+{:#x}", site.offset),
            _ if is_ambiguous && !object.is_empty() => format!("{:#x} in {object}", site.address),
            _ => format!("{:#x}", site.address),
        }
    }

    /// The groups that reach a level, most misses first and then by name.
    pub fn groups(
        &self,
        counts: &[SiteCounts],
        optimum: Option<&[SiteCounts]>,
        top: u64,
    ) -> Vec<Group> {
        let mut sums = vec![[0; 3]; self.names.len()];
        for (&group, site) in self.of_site.iter().zip(counts) {
            sums[group][0] += site.accesses;
            sums[group][1] += site.misses;
        }
        for (&group, site) in self.of_site.iter().zip(optimum.unwrap_or_default()) {
            sums[group][2] += site.misses;
        }
        let mut all: Vec<_> =
            self.names.iter().map(String::as_str).zip(sums).filter(|it| it.1[0] > 0).collect();
        all.sort_unstable_by_key(|&(name, [_, misses, _])| (std::cmp::Reverse(misses), name));
        let rest = all.split_off(top.min(all.len() as u64) as usize);
        let other = std::array::from_fn(|at| rest.iter().map(|it| it.1[at]).sum());
        all.extend((!rest.is_empty()).then_some(("(other)", other)));
        let group = |(name, [accesses, misses, least]): (&str, [u64; 3])| Group {
            name: name.to_owned(),
            accesses,
            misses,
            optimum_misses: optimum.map(|_| least),
        };
        all.into_iter().map(group).collect()
    }

    /// A note on the objects whose unnamed code has over a twentieth of some level's misses.
    pub fn note<'b>(&self, levels: impl Iterator<Item = &'b [SiteCounts]>) -> Option<String> {
        let mut objects = std::collections::BTreeSet::new();
        for counts in levels {
            let mut unnamed = HashMap::<u32, u64>::new();
            for (site, counts) in
                self.code.sites().iter().zip(counts).filter(|it| !self.is_named(it.0))
            {
                *unnamed.entry(site.object).or_default() += counts.misses;
            }
            let all: u64 = counts.iter().map(|it| it.misses).sum();
            let much =
                unnamed.into_iter().filter(|&(object, misses)| object != 0 && 20 * misses > all);
            objects.extend(much.map(|(object, _)| self.short[object as usize]));
        }
        let (lack, shown) = match self.unit {
            CodeUnit::Function => ("symbols", "object and offset"),
            CodeUnit::Line => ("line numbers", "object and offset"),
            _ => ("line numbers", "object"),
        };
        (!objects.is_empty()).then(|| {
            advise!(
                "there are no {lack} for code in {}, which is shown by its {shown}; \
                 build with -g and do not strip, or install the debug symbols, and record again",
                Vec::from_iter(objects).join(", ")
            )
        })
    }
}
