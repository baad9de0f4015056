//! strace's lines. All text in them is in hex, so every bracket and comma is syntax.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

pub struct LogLine {
    pub pid: i32,
    /// The time, in microseconds since 1970.
    pub time: u64,
    pub kind: LineKind,
}

pub enum LineKind {
    /// A call on one line.
    Whole(String),
    /// The start of a call, which another process's line interrupted.
    Unfinished(String),
    /// The rest of such a call.
    Resumed(String),
    /// The process has ended.
    Gone,
}

impl LogLine {
    pub fn parse(text: &str) -> Option<Self> {
        let (pid, rest) = text.trim_start().split_once(' ')?;
        let (time, rest) = rest.trim_start().split_once(' ')?;
        let (mut pid, (seconds, micros)) = (pid.parse().ok()?, time.split_once('.')?);
        let time = seconds
            .parse::<u64>()
            .ok()?
            .checked_mul(1_000_000)?
            .checked_add(micros.parse().ok()?)?;
        let kind = if let Some(thread) = rest.strip_prefix("+++ superseded by execve in pid ") {
            // The thread goes on under its leader's number, with the descriptors that they shared.
            pid = leading_number(thread)? as i32;
            LineKind::Gone
        } else if rest.starts_with("+++") {
            LineKind::Gone
        } else if let Some(start) =
            rest.strip_suffix(" <unfinished ...>").or_else(|| rest.strip_suffix(" <detached ...>"))
        {
            LineKind::Unfinished(start.to_owned())
        } else if rest.starts_with("<... ") {
            LineKind::Resumed(rest.split_once("resumed>")?.1.to_owned())
        } else {
            LineKind::Whole(rest.to_owned())
        };
        Some(Self { pid, time, kind })
    }
}

/// A call that succeeded.
pub struct Syscall<'a> {
    pub name: &'a str,
    pub arguments: Vec<&'a str>,
    pub result: u64,
    /// The result as printed, which for a new descriptor includes its path.
    pub returned: &'a str,
}

impl<'a> Syscall<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (call, returned) = text.rsplit_once(" = ")?;
        let (name, inside) = call.trim_end().strip_suffix(')')?.split_once('(')?;
        let mut depth = 0;
        let arguments = inside.split(|character| {
            match character {
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth -= 1,
                _ => {}
            }
            character == ',' && depth == 0
        });
        let arguments = arguments.map(str::trim).collect();
        Some(Self { name, arguments, result: leading_number(returned)?, returned })
    }

    /// The descriptors whose offsets it may move, if it is a transfer or a seek.
    pub fn moved_descriptors(&self) -> impl Iterator<Item = &'a str> {
        let places: &[usize] = match self.name {
            "sendfile" | "sendfile64" => &[0, 1],
            "copy_file_range" | "splice" => &[0, 2],
            name if ["read", "write", "seek"].iter().any(|verb| name.contains(verb)) => &[0],
            _ => &[],
        };
        places.iter().filter_map(|&at| self.arguments.get(at).copied())
    }

    /// Whether an argument is a bare address, as when strace may not read the program's memory.
    pub fn has_unread_argument(&self) -> bool {
        self.arguments.iter().any(|argument| argument.starts_with("0x"))
    }
}

/// Whether a call failed or never returned.
pub fn had_no_effect(text: &str) -> bool {
    text.rsplit_once(" = ").is_some_and(|(_, returned)| returned.starts_with(['-', '?']))
}

/// What a call returned, unless it failed.
pub fn result_of(text: &str) -> Option<u64> {
    leading_number(text.rsplit_once(" = ")?.1)
}

/// The number at the start of `12`, `3</path>` or `[4096] => [8192]`.
pub fn leading_number(text: &str) -> Option<u64> {
    text.trim_start_matches('[').split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()
}

/// The path in `3</path>` or `"path"`.
pub fn path_in(text: &str) -> Option<PathBuf> {
    let inside = text.split(['<', '>', '"']).nth(1)?;
    let bytes = inside.split("\\x").skip(1).map(|hex| u8::from_str_radix(hex, 16).ok());
    let mut bytes = bytes.collect::<Option<Vec<_>>>()?;
    // Older releases of strace put this inside the brackets.
    if text.ends_with('>') && bytes.ends_with(b" (deleted)") {
        bytes.truncate(bytes.len() - " (deleted)".len());
    }
    Some(OsString::from_vec(bytes).into())
}
