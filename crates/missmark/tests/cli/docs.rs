//! The manual shows what the commands really print, and its links lead somewhere.
//!
//! Every `console` block of a page is run, in order and in one folder. Times never have to match,
//! and in a block marked `console varies` no figure has to. `MISSMARK_UPDATE_DOCS=1` writes the
//! output into the pages instead. A block of C that has a name is written to that file first.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Folder, has_tool, squeezed};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

/// The Markdown files in a folder and under it.
fn pages_under(folder: &Path) -> Vec<PathBuf> {
    let mut pages = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            pages.extend(pages_under(&path));
        } else if path.extension().is_some_and(|it| it == "md") {
            pages.push(path);
        }
    }
    pages
}

fn all_pages() -> Vec<PathBuf> {
    let readmes = ["README.md", "fixtures/README.md"].map(|name| root().join(name));
    readmes.into_iter().chain(pages_under(&root().join("docs"))).collect()
}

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
        let script = format!("exec 2>&1; missmark() {{ \"$MISSMARK\" \"$@\"; }}; {command}");
        format!("$ {command}\n{}", folder.shell(&script).ok())
    };
    block.lines().filter_map(|line| line.strip_prefix("$ ")).map(run).collect()
}

fn check_output(path: &Path) {
    let (text, folder) = (fs::read_to_string(path).unwrap(), Folder::new());
    let update = std::env::var_os("MISSMARK_UPDATE_DOCS").is_some();
    let mut parts: Vec<_> = text.split("```").map(str::to_owned).collect();
    for (name, source) in parts.iter().filter_map(|part| part.strip_prefix("c ")?.split_once('\n'))
    {
        folder.write(name, source);
    }
    for part in parts.iter_mut().skip(1).step_by(2).filter(|part| part.starts_with("console")) {
        let (kind, shown) = part.split_once('\n').unwrap();
        if (shown.contains(".mmr") || shown.contains(" -- ")) && !has_tool("valgrind") {
            continue;
        }
        let (real, varies) = (with_real_output(shown, &folder), kind.ends_with("varies"));
        if stable(shown, varies) != stable(&real, varies) {
            assert!(update, "{} shows\n{shown}\nbut this is printed:\n{real}", path.display());
            *part = format!("{kind}\n{real}");
        }
    }
    let updated = parts.join("```");
    if updated != text {
        fs::write(path, updated).unwrap();
    }
}

/// A page without its fenced blocks, in which `#` starts no heading and `](` no link.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&it| it.is_alphanumeric() || "-_".contains(it)).collect()
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn broken_links(page: &Path) -> Vec<String> {
    let resolves = |link: &str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
        target.exists() && (anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor))
    };
    let text = prose(page);
    let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
    links.filter(|link| !link.contains("://") && !resolves(link)).map(str::to_owned).collect()
}

#[test]
fn every_page_shows_real_output() {
    std::thread::scope(|scope| {
        for page in all_pages() {
            scope.spawn(move || check_output(&page));
        }
    });
}

#[test]
fn every_task_starts_from_a_question_and_shows_output() {
    for page in pages_under(&root().join("docs/tasks")) {
        let text = fs::read_to_string(&page).unwrap();
        assert!(text.lines().next().unwrap().ends_with('?'), "{}", page.display());
        // That page's output is from `cargo bench` in the reader's own crate.
        let fence = if page.ends_with("own-cache.md") { "```text" } else { "```console" };
        assert!(text.contains(fence), "{} shows no output", page.display());
    }
}

#[test]
fn every_link_and_anchor_resolves() {
    let pages = all_pages().into_iter().map(|page| (broken_links(&page), page));
    let broken: Vec<_> = pages.filter(|(links, _)| !links.is_empty()).collect();
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn a_missing_file_or_heading_is_a_broken_link() {
    let folder = Folder::new();
    let links = "[a](#the---kv-flag) [b](web.csv) [c](gone.md) [d](page.md#code) [e](https://a.b)";
    folder.write("page.md", format!("# The `--kv` flag?\n{links}\n```sh\n# code\n```\n"));
    assert_eq!(broken_links(&folder.path("page.md")), ["gone.md", "page.md#code"]);
}
