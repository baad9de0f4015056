//! This machine's caches, as Linux lists them.

use std::path::Path;

use crate::{Geometry, Layout, LevelName};

impl Layout {
    /// The first three levels that the first core sees, each at its full size even if it is shared.
    pub fn of_host() -> Result<Self, String> {
        read(Path::new("/sys/devices/system/cpu/cpu0/cache"))
    }
}

fn read(folder: &Path) -> Result<Layout, String> {
    let mut layout = Layout::default();
    let caches = (0..).map(|index| folder.join(format!("index{index}")));
    for cache in caches.take_while(|cache| cache.is_dir()) {
        let text = |name: &str| {
            let path = cache.join(name);
            std::fs::read_to_string(&path)
                .map_err(|error| format!("cannot read {}: {error}", path.display()))
        };
        let number = |name: &str| {
            let text = text(name)?;
            let (digits, unit) =
                text.trim().strip_suffix('K').map_or((text.trim(), 1), |it| (it, 1024));
            let number = digits.parse::<u32>().map(|number| u64::from(number) * unit);
            number.map_err(|_| format!("{} holds no number", cache.join(name).display()))
        };
        let level = match (number("level")?, text("type")?.trim()) {
            (1, "Instruction") => LevelName::L1i,
            (1, _) => LevelName::L1d,
            (2, "Data" | "Unified") => LevelName::L2,
            (3, "Data" | "Unified") => LevelName::L3,
            _ => continue,
        };
        let (size, line) = (number("size")?, number("coherency_line_size")?);
        let ways = match number("ways_of_associativity")? {
            // Fully associative.
            0 => size / line.max(1),
            ways => ways,
        };
        let geometry = Geometry::cache(size, ways, line);
        layout = layout.with(level, geometry.map_err(|why| format!("{}: {why}", level.name()))?);
    }
    if layout == Layout::default() {
        return Err(format!("{} lists no caches", folder.display()));
    }
    Ok(layout)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_listed_caches_become_levels() {
        let folder = tempfile::tempdir().unwrap();
        assert!(read(folder.path()).unwrap_err().contains("lists no caches"));
        let caches =
            ["1 Data 48K 12", "1 Instruction 32K 0", "3 Unified 30720K 20", "4 Unified 1K 3"];
        for (index, values) in caches.iter().enumerate() {
            let cache = folder.path().join(format!("index{index}"));
            std::fs::create_dir(&cache).unwrap();
            let names = ["level", "type", "size", "ways_of_associativity", "coherency_line_size"];
            for (name, value) in names.iter().zip(values.split(' ').chain(["64"])) {
                std::fs::write(cache.join(name), format!("{value}\n")).unwrap();
            }
        }
        let layout = read(folder.path()).unwrap();
        let found: Vec<_> =
            layout.levels().map(|(at, it)| (at.name(), it.sets(), it.ways())).collect();
        assert_eq!(found, [("l1i", 1, 512), ("l1d", 64, 12), ("l3", 24_576, 20)]);
    }
}
