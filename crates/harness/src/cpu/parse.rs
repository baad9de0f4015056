//! Geometries and policies within a set, as users write them.

use missmark_cpu::{Geometry, Layout, SET_POLICIES, SetPolicy};
use missmark_trace::text::quoted;

use crate::{Error, parse_bytes};

/// `SIZE,WAYS,LINE`, such as `48KiB,12,64`.
pub fn cache_geometry(text: &str) -> Result<Geometry, Error> {
    let [size, ways, line] = three(text, "SIZE,WAYS,LINE, such as 48KiB,12,64")?;
    Geometry::cache(parse_bytes(size)?, count(ways, "ways")?, parse_bytes(line)?)
        .map_err(Error::Usage)
}

/// `ENTRIES,WAYS,PAGE`, such as `64,4,4KiB`.
pub fn tlb_geometry(text: &str) -> Result<Geometry, Error> {
    let [entries, ways, page] = three(text, "ENTRIES,WAYS,PAGE, such as 64,4,4KiB")?;
    Geometry::tlb(count(entries, "entries")?, count(ways, "ways")?, parse_bytes(page)?)
        .map_err(Error::Usage)
}

fn three<'a>(text: &'a str, form: &str) -> Result<[&'a str; 3], Error> {
    let parts: Vec<_> = text.split(',').map(str::trim).collect();
    parts.try_into().map_err(|_| Error::Usage(format!("expected {form}")))
}

fn count(text: &str, noun: &str) -> Result<u64, Error> {
    text.parse()
        .map_err(|_| Error::Usage(format!("{} is not a number of {noun}", quoted(text.as_bytes()))))
}

/// The policies within a set, as a list in words.
pub fn policy_names() -> String {
    SET_POLICIES.iter().map(|policy| policy.name).collect::<Vec<_>>().join(", ")
}

/// `all` stands for those that suit the last level.
pub(super) fn policies(names: &[String], layout: &Layout) -> Result<Vec<SetPolicy>, Error> {
    let misfit = |policy: &SetPolicy| {
        layout.levels().find(|&(level, geometry)| layout.is_last(level) && !policy.suits(geometry))
    };
    let mut policies = Vec::new();
    for name in names.iter().map(|name| name.trim().to_ascii_lowercase()) {
        if name == "all" {
            policies.extend(SET_POLICIES.iter().filter(|policy| misfit(policy).is_none()));
            continue;
        }
        let named = |policy: &&SetPolicy| policy.name == name || policy.aliases.contains(&&*name);
        let policy = SET_POLICIES.iter().find(named).ok_or_else(|| {
            let (name, known) = (quoted(name.as_bytes()), policy_names());
            Error::Usage(format!("unknown policy {name}; the policies within a set are {known}"))
        })?;
        if let Some((level, geometry)) = misfit(policy) {
            return Err(Error::Usage(format!(
                "policy {name} needs a number of ways that is a power of two, and {} has {}",
                level.name(),
                geometry.ways()
            )));
        }
        policies.push(*policy);
    }
    Ok(policies)
}
