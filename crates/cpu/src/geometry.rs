//! The shape of a cache, and which caches there are.

/// The longest cache line. It bounds the touches that one miss can cause at the next level.
const LONGEST_LINE: u64 = 1 << 16;
const MOST_LINES: u64 = 1 << 31;

/// A cache's sets, ways and line size. A TLB's line is a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    sets: u32,
    ways: u32,
    line_bits: u32,
}

impl Geometry {
    /// A cache of `size` bytes. The error says why there can be no such cache.
    pub fn cache(size: u64, ways: u64, line: u64) -> Result<Self, String> {
        if !line.is_power_of_two() || line > LONGEST_LINE {
            return Err(format!("a line of {line} bytes is not a power of two up to 64 KiB"));
        }
        Self::new(size, "bytes", ways, line, line)
    }

    /// A TLB of so many entries.
    pub fn tlb(entries: u64, ways: u64, page: u64) -> Result<Self, String> {
        if !page.is_power_of_two() || page > 1 << 32 {
            return Err(format!("a page of {page} bytes is not a power of two up to 4 GiB"));
        }
        Self::new(entries, "entries", ways, 1, page)
    }

    /// `size` and `way_size` are both in `unit`.
    fn new(size: u64, unit: &str, ways: u64, way_size: u64, line: u64) -> Result<Self, String> {
        if !(1..=MOST_LINES).contains(&ways) || size / way_size > MOST_LINES {
            return Err("it needs at least 1 way, and can have at most 2^31 lines".to_owned());
        }
        let set = ways * way_size;
        if size < set {
            return Err(format!(
                "{size} {unit} are less than one set of {ways} ways, which has {set}"
            ));
        }
        if !size.is_multiple_of(set) {
            let below = size / set * set;
            return Err(format!(
                "{size} {unit} are not a whole number of sets, each of {set}; {below} or {} would be",
                below + set
            ));
        }
        Ok(Self { sets: (size / set) as u32, ways: ways as u32, line_bits: line.ilog2() })
    }

    /// Its sets.
    pub fn sets(self) -> usize {
        self.sets as usize
    }

    /// The lines of a set.
    pub fn ways(self) -> usize {
        self.ways as usize
    }

    /// The lines of all sets.
    pub fn lines(self) -> usize {
        self.sets() * self.ways()
    }

    /// The bytes of a line.
    pub fn line(self) -> u64 {
        1 << self.line_bits
    }

    /// The bytes of all lines.
    pub fn size(self) -> u64 {
        (self.lines() as u64) << self.line_bits
    }

    pub(crate) fn line_bits(self) -> u32 {
        self.line_bits
    }
}

/// The caches that there can be, in the order shown to users.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LevelName {
    /// The first level, for instructions.
    L1i,
    /// The first level, for data.
    L1d,
    /// The second level.
    L2,
    /// The third level.
    L3,
    /// The data TLB, which stands beside the others.
    Tlb,
}

impl LevelName {
    /// Every one.
    pub const ALL: [Self; 5] = [Self::L1i, Self::L1d, Self::L2, Self::L3, Self::Tlb];

    /// As in the flags and the results.
    pub fn name(self) -> &'static str {
        ["l1i", "l1d", "l2", "l3", "tlb"][self as usize]
    }
}

/// The caches of a machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout([Option<Geometry>; 5]);

impl Layout {
    /// What is simulated when no level is named: a core of a desktop processor.
    pub const TYPICAL: Self = {
        const fn cache(kib: u32, ways: u32) -> Option<Geometry> {
            Some(Geometry { sets: kib * 1024 / 64 / ways, ways, line_bits: 6 })
        }
        Self([cache(32, 8), cache(32, 8), cache(512, 8), cache(8192, 16), None])
    };

    /// A level's geometry, if it exists.
    pub fn get(&self, level: LevelName) -> Option<Geometry> {
        self.0[level as usize]
    }

    /// Adds a level, or replaces it.
    #[must_use]
    pub fn with(mut self, level: LevelName, geometry: Geometry) -> Self {
        self.0[level as usize] = Some(geometry);
        self
    }

    /// The levels that exist, in order.
    pub fn levels(&self) -> impl Iterator<Item = (LevelName, Geometry)> {
        LevelName::ALL.into_iter().filter_map(|level| Some((level, self.get(level)?)))
    }

    /// Whether no cache lies behind this one. Both halves of a lone first level are last.
    pub fn is_last(&self, level: LevelName) -> bool {
        let lacks = |level| self.get(level).is_none();
        match level {
            LevelName::L1i | LevelName::L1d => lacks(LevelName::L2) && lacks(LevelName::L3),
            LevelName::L2 => lacks(LevelName::L3),
            LevelName::L3 => true,
            LevelName::Tlb => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_need_not_be_a_power_of_two() {
        let geometry = Geometry::cache(30 << 20, 20, 64).unwrap();
        assert_eq!((geometry.sets(), geometry.ways(), geometry.size()), (24_576, 20, 30 << 20));
        assert_eq!(Geometry::tlb(1536, 12, 4096).unwrap().sets(), 128);
    }

    #[test]
    fn impossible_geometries_say_why() {
        for (size, ways, line, words) in [
            (1000, 8, 64, "512 or 1024 would be"),
            (256, 8, 64, "less than one set"),
            (960, 2, 48, "48 bytes is not a power of two"),
            (1024, 0, 64, "at least 1 way"),
            (1024, u64::MAX, 64, "2^31"),
            (1 << 62, 8, 64, "2^31"),
            (1024, 8, 0, "0 bytes"),
        ] {
            let error = Geometry::cache(size, ways, line).unwrap_err();
            assert!(error.contains(words), "{error}");
        }
    }
}
