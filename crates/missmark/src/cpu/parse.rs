//! Geometries and policies within a set, as users write them.

use missmark_cpu::{Geometry, Layout, LevelName, SET_POLICIES, SetPolicy};
use missmark_message::{Setting, quoted};
use missmark_replay::refusal;

use crate::{Error, parse};

/// `SIZE,WAYS,LINE`, or for the TLB `ENTRIES,WAYS,PAGE`.
pub fn geometry(level: LevelName, text: &str) -> Result<Geometry, Error> {
    let bytes = |text| parse::bytes(text).map(u64::from);
    let parse = || {
        let geometry = if level == LevelName::Tlb {
            let [entries, ways, page] = three(text, "ENTRIES,WAYS,PAGE, such as 64,4,4KiB")?;
            Geometry::tlb(count(entries, "entries")?, count(ways, "ways")?, bytes(page)?)
        } else {
            let [size, ways, line] = three(text, "SIZE,WAYS,LINE, such as 48KiB,12,64")?;
            Geometry::cache(bytes(size)?, count(ways, "ways")?, bytes(line)?)
        };
        geometry.map_err(|why| refusal!(InvalidValue, "{why}"))
    };
    parse().map_err(|why: Error| refusal!(InvalidValue, "{}: {why}", quoted(text.as_bytes())))
}

fn three<'a>(text: &'a str, form: &str) -> Result<[&'a str; 3], Error> {
    let parts: Vec<_> = text.split(',').map(str::trim).collect();
    parts.try_into().map_err(|_| refusal!(InvalidValue, "expected {form}"))
}

fn count(text: &str, noun: &str) -> Result<u64, Error> {
    text.parse().map_err(|_| {
        refusal!(InvalidValue, "{} is not a number of {noun}", quoted(text.as_bytes()))
    })
}

/// `all` stands for those that suit the last level, and the setting by which it is stepped.
pub(super) fn policies(
    names: &[String],
    layout: &Layout,
    stepped_by: Option<Setting>,
) -> Result<Vec<SetPolicy>, Error> {
    let misfit = |policy: &SetPolicy| {
        layout.levels().find(|&(level, geometry)| layout.is_last(level) && !policy.suits(geometry))
    };
    let mut policies = Vec::new();
    for name in names.iter().map(|name| name.trim().to_ascii_lowercase()) {
        if name == "all" {
            let suits =
                |it: &&SetPolicy| misfit(it).is_none() && !(it.offline && stepped_by.is_some());
            policies.extend(SET_POLICIES.iter().filter(suits));
            continue;
        }
        let named = |policy: &&SetPolicy| policy.name == name || policy.aliases.contains(&&*name);
        let policy = SET_POLICIES.iter().find(named).ok_or_else(|| {
            let (name, known) = (
                quoted(name.as_bytes()),
                super::Hierarchy::policy_names().collect::<Vec<_>>().join(", "),
            );
            refusal!(UnknownPolicy, "unknown policy {name}; the policies within a set are {known}")
        })?;
        if let Some((level, geometry)) = misfit(policy) {
            return Err(refusal!(
                Undefined,
                "policy {name} needs a number of ways that is a power of two, and {} has {}",
                level.name(),
                geometry.ways()
            ));
        }
        if let Some(setting) = stepped_by.filter(|_| policy.offline) {
            return Err(refusal!(
                Undefined,
                "policy {name} is not defined with {setting}: what it would be asked for depends on \
                 what it evicts"
            ));
        }
        policies.push(*policy);
    }
    Ok(policies)
}
