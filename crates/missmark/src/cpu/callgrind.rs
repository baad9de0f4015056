//! Each instruction's counts in Callgrind's format, for KCachegrind and `callgrind_annotate`.

use std::fmt::Write;

use missmark_cpu::SiteCounts;
use missmark_trace::{Code, Site};

/// `levels` are the counts of each level under each policy, with a word that names them.
pub fn profile(command: &str, code: &Code, levels: &[(String, &[SiteCounts])]) -> String {
    let events: String =
        levels.iter().map(|(name, _)| format!(" {name}_misses {name}_accesses")).collect();
    let mut text = format!(
        "# callgrind format\nversion: 1\ncreator: missmark\ncmd: {command}\npositions: instr line\nevents:{events}\n"
    );
    let mut sites: Vec<_> = code.sites().iter().enumerate().collect();
    sites.sort_by_key(|(_, site)| (site.object, site.file, site.function, site.offset));
    let (mut totals, mut previous) = (vec![0; 2 * levels.len()], None);
    let listed = |counts: &[u64]| counts.iter().map(|it| format!(" {it}")).collect::<String>();
    for (at, &Site { address, object, offset, function, file, line }) in sites {
        let counts = levels.iter().map(|(_, counts)| counts.get(at).copied().unwrap_or_default());
        let counts: Vec<_> = counts.flat_map(|it| [it.misses, it.accesses]).collect();
        if counts.iter().all(|&count| count == 0) {
            continue;
        }
        if previous.replace((object, file, function)) != Some((object, file, function)) {
            for (key, name) in [("ob", object), ("fl", file), ("fn", function)] {
                // With a number before it, a name can start with a bracket itself.
                let _ = writeln!(
                    text,
                    "{key}=({}) {}",
                    name + 1,
                    if name == 0 { "???" } else { code.name(name) }
                );
            }
        }
        let _ = writeln!(
            text,
            "{:#x} {line}{}",
            if object == 0 { address } else { offset },
            listed(&counts)
        );
        totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }
    text + &format!("totals:{}\n", listed(&totals))
}
