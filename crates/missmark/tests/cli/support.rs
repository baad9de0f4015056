//! A scratch folder to run the binary in, and two small traces.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// `letters.keys`. With room for 3, LRU hits on requests 4, 7 and 10, and FIFO on 4, 6, 8, 9
/// and 10. With room for 2, neither hits, and Belady hits on 4, 7 and 10.
pub const LETTERS: &str = "a\nb\nc\na\nd\nb\na\nc\nd\na\n";

/// `web.csv`: six requests for 1000 bytes, three objects of 600 bytes together, and a delete.
pub const WEB: &str = "time,key,size,op\n1,/a,100,get\n2,/b,200,set\n2.5,/a,100,get\n\
                       3,/b,200,delete\n4,/c,300,get\n5,/b,200,set\n6,/a,100,get\n";

pub struct Folder(TempDir);

impl Folder {
    /// A folder that holds `letters.keys` and `web.csv`.
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("letters.keys", LETTERS);
        folder.write("web.csv", WEB);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The binary with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_missmark"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.env_remove("CLICOLOR_FORCE").env_remove("COLUMNS");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a shell script in which `$MISSMARK` is the binary.
    pub fn shell(&self, script: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", script])
            .env("MISSMARK", env!("CARGO_BIN_EXE_missmark"))
            .env_remove("COLUMNS");
        Ran::new(script, shell.current_dir(self.0.path()).stdin(Stdio::null()).output().unwrap())
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::new(line, self.command(line).output().unwrap())
    }

    pub fn pipe(&self, input: &[u8], line: &str) -> Ran {
        let mut child = self.command(line).stdin(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // The command may rightly stop reading early.
            scope.spawn(move || stdin.write_all(input).ok());
            Ran::new(line, child.wait_with_output().unwrap())
        })
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line).ok()
    }

    #[track_caller]
    pub fn rows(&self, line: &str) -> Vec<Value> {
        self.run(&format!("{line} --json")).rows()
    }

    /// Each row's requests and misses.
    #[track_caller]
    pub fn counts(&self, line: &str) -> Vec<(u64, u64)> {
        counts(&self.rows(line))
    }
}

pub fn counts(rows: &[Value]) -> Vec<(u64, u64)> {
    let count = |value: &Value| value.as_u64().unwrap();
    rows.iter().map(|row| (count(&row["requests"]), count(&row["misses"]))).collect()
}

/// A table's lines with single spaces, so that tests do not depend on column widths.
pub fn squeezed(table: &str) -> Vec<String> {
    table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[derive(Debug)]
pub struct Ran {
    line: String,
    code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn new(line: &str, output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let (stdout, stderr) = (text(output.stdout), text(output.stderr));
        Self { line: line.to_owned(), code: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn ok(&self) -> String {
        assert_eq!(self.code, Some(0), "{}: {}", self.line, self.stderr);
        self.stdout.clone()
    }

    #[track_caller]
    pub fn rows(&self) -> Vec<Value> {
        let json: Value = serde_json::from_str(&self.ok()).unwrap();
        assert_eq!(json["schema"], 1);
        json["results"].as_array().unwrap().clone()
    }

    /// Asserts exit status 2, no results, and a message with each of `words`.
    #[track_caller]
    pub fn refused(&self, words: &[&str]) {
        assert_eq!((self.code, &*self.stdout), (Some(2), ""), "{self:?}");
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in {self:?}");
        }
    }
}

/// The first of these outside tools that is installed. A test that has none is skipped, except in CI.
pub fn any_tool<'a>(names: &[&'a str]) -> Option<&'a str> {
    let found =
        names.iter().copied().find(|name| Command::new(name).arg("--version").output().is_ok());
    if found.is_none() {
        assert!(std::env::var_os("MISSMARK_REQUIRE_TOOLS").is_none(), "{} is missing", names[0]);
        // Written directly, as the test runner hides what `eprintln!` prints.
        let _ = writeln!(std::io::stderr(), "skipped a test: {} is not installed", names[0]);
    }
    found
}

pub fn has_tool(name: &str) -> bool {
    any_tool(&[name]).is_some()
}
