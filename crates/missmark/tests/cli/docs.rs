//! The docs show what the commands really print.
//!
//! Every `console` block of a page is run, in order and in one folder. Times never have to match,
//! and in a block marked `console varies` no figure has to. `MISSMARK_UPDATE_DOCS=1` writes the
//! output into the pages instead.

use std::fs;
use std::path::Path;

use crate::support::{Folder, has_tool, squeezed};

/// The words of some output, without what differs between runs.
fn stable(output: &str, varies: bool) -> Vec<String> {
    let is_unit =
        |word: &str| ["s", "ms", "µs", "ns"].contains(&word.trim_end_matches([',', '.', ';']));
    let line = |line: &String| {
        let words: Vec<_> = line.split(' ').collect();
        let kept = words.iter().enumerate().filter(|&(at, word)| {
            let is_time = is_unit(word) || words.get(at + 1).is_some_and(|next| is_unit(next));
            let is_figure = word.ends_with("iB") || !word.starts_with(char::is_alphabetic);
            !(is_time || varies && is_figure)
        });
        kept.map(|(_, word)| *word).collect::<Vec<_>>().join(" ")
    };
    // A noisy machine adds warnings.
    squeezed(output).iter().filter(|it| !(varies && it.starts_with("warning"))).map(line).collect()
}

fn with_real_output(block: &str, folder: &Folder) -> String {
    let run = |command: &str| {
        let script = format!("missmark() {{ \"$MISSMARK\" \"$@\"; }}; {command} 2>&1");
        format!("$ {command}\n{}", folder.shell(&script).ok())
    };
    block.lines().filter_map(|line| line.strip_prefix("$ ")).map(run).collect()
}

fn check(page: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(page);
    let (text, folder) = (fs::read_to_string(&path).unwrap(), Folder::new());
    let update = std::env::var_os("MISSMARK_UPDATE_DOCS").is_some();
    let mut parts: Vec<_> = text.split("```").map(str::to_owned).collect();
    let mut checked = 0;
    for part in parts.iter_mut().skip(1).step_by(2).filter(|part| part.starts_with("console")) {
        let (kind, shown) = part.split_once('\n').unwrap();
        if shown.contains("missmark record") && !has_tool("valgrind") {
            continue;
        }
        let (real, varies) = (with_real_output(shown, &folder), kind.ends_with("varies"));
        if stable(shown, varies) != stable(&real, varies) {
            assert!(update, "{page} shows\n{shown}\nbut this is printed:\n{real}");
            *part = format!("{kind}\n{real}");
        }
        checked += 1;
    }
    assert!(checked > 0, "{page} shows no output");
    if update {
        fs::write(path, parts.join("```")).unwrap();
    }
}

#[test]
fn the_readme_shows_real_output() {
    check("README.md");
}

#[test]
fn the_guide_shows_real_output() {
    check("docs/tasks/guide.md");
    check("docs/tasks/explain.md");
}
