//! Baselines as they are stored. docs/reference/bench.md gives the format.

use std::io::Read;
use std::path::Path;

use missmark_replay::{Error, refusal};
use missmark_trace::Problem;
use missmark_trace::text::printable;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Baseline;

const FORMAT: &str = "missmark-baseline";
const VERSION: u64 = 2;
const MOST_BYTES: u64 = 64 << 20;

/// The baselines of one trace or more.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct BaselineFile {
    /// That of the first trace.
    #[serde(flatten)]
    pub first: Baseline,
    /// Those of the rest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Baseline>,
}

/// Over the compact JSON of the content, so that the file may be laid out anew.
fn checksum(content: &Value) -> String {
    let mut content = content.clone();
    content.sort_all_objects();
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(content.to_string().as_bytes()))
}

impl BaselineFile {
    /// Each trace's.
    pub fn all(&self) -> impl Iterator<Item = &Baseline> {
        std::iter::once(&self.first).chain(&self.others)
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        let content = serde_json::json!(self);
        // Version 1 is kept for all that a release which knows no other would not misread.
        let version = if self.others.is_empty() && self.first.is_plain() { 1 } else { VERSION };
        let file = serde_json::json!({ "format": FORMAT, "version": version, "checksum": checksum(&content), "content": content });
        format!("{file:#}\n")
    }

    /// Reads and checks a file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let mut text = Vec::new();
        let read =
            std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut text));
        let loaded = read
            .map_err(|error| Problem::io("read the baseline", &error))
            .and_then(|_| Self::parse(&text));
        Ok(loaded.map_err(|problem| problem.of(&path.to_string_lossy()))?)
    }

    /// Fails if saving to `path` would replace anything but a sound baseline or an empty file.
    pub fn check_replaceable(path: &Path) -> Result<(), Error> {
        if !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return Ok(());
        }
        Self::load(path)
            .map(drop)
            .map_err(|error| refusal!(Conflict, "{error}. It was not overwritten"))
    }

    fn parse(text: &[u8]) -> Result<Self, Problem> {
        let damaged = |why: &dyn ToString| {
            let why = printable(why.to_string().as_bytes());
            Problem::new(format!(
                "this baseline is damaged, or is no baseline ({why}); save a new one under another name"
            ))
        };
        let file: Value = serde_json::from_slice(text).map_err(|error| damaged(&error))?;
        match file["version"].as_u64().filter(|_| file["format"] == FORMAT) {
            Some(1..=VERSION) => {}
            Some(version) if version > VERSION => {
                return Err(Problem::new(format!(
                    "this baseline has version {version}, newer than the version {VERSION} that this missmark reads; upgrade missmark"
                )));
            }
            _ => return Err(damaged(&"it has no format and version")),
        }
        if file["checksum"] != checksum(&file["content"]) {
            return Err(damaged(&"it fails its checksum"));
        }
        let file = Self::deserialize(&file["content"]).map_err(|error| damaged(&error))?;
        if !file.all().all(Baseline::has_speeds) {
            return Err(damaged(&"it lacks speeds"));
        }
        Ok(file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_each_version_opens_whole() {
        let files = [
            include_str!("../fixtures/baseline-v1.json"),
            include_str!("../fixtures/baseline-v2.json"),
        ];
        for (text, traces) in files.into_iter().zip([1, 2]) {
            let file = BaselineFile::parse(text.as_bytes()).unwrap();
            assert_eq!(file.to_json().parse::<Value>().unwrap(), text.parse::<Value>().unwrap());
            assert_eq!(file.all().count(), traces);
        }
        let first = BaselineFile::parse(files[0].as_bytes()).unwrap().first;
        assert_eq!(
            (first.results[0].describe(), first.results[0].misses),
            ("lru at 3 objects".to_owned(), 7)
        );
        let mut moved = first.clone();
        moved.machine.threads = 999;
        assert!(first.warnings(&first, true).is_empty());
        assert!(first.warnings(&moved, true)[0].contains("another machine"));
    }
}
