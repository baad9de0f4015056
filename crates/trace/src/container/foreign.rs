//! Containers that are not read, and what a failed download leaves. Each is refused by name, with the way out.

use memchr::memmem;

use crate::Problem;
use crate::input::Input;

pub fn refuse(input: &mut Input, name: &str) -> Result<(), Problem> {
    let head = input.peek(4096);
    let holds = |text: &str| memmem::find(head, text.as_bytes()).is_some();
    Err(Problem::new(match head {
        [b'P', b'K', 3, 4, ..]
            if name.ends_with(".xlsx") || holds("xl/workbook") || holds("xl/worksheets/") =>
        {
            "this is an Excel workbook (xlsx), which is not read; save the sheet as CSV"
        }
        [b'P', b'K', 3, 4, ..]
            if holds("[Content_Types].xml") || holds("mimetypeapplication/vnd.oasis") =>
        {
            "this is an office document, such as xlsx or ods, which is not read; \
             save the sheet as CSV"
        }
        [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => {
            "this is a 7z archive, which is not read; unpack it, or pipe the trace in: \
             `7z x -so ARCHIVE FILE | missmark run -`"
        }
        [b'P', b'A', b'R', b'E', ..] if name.ends_with(".parquet") => {
            "this is an encrypted Parquet file, which is not read; write a plain copy"
        }
        _ => return Ok(()),
    }))
}

/// Refuses UTF-8 text that only stands in for a trace, such as a pointer or an error page.
pub fn refuse_stand_in(input: &mut Input) -> Result<(), Problem> {
    let head = input.peek(1024).trim_ascii_start().to_ascii_lowercase();
    let starts = |starts: &[&str]| starts.iter().any(|start| head.starts_with(start.as_bytes()));
    let is_html = || memmem::find(&head, b"<html").is_some();
    Err(Problem::new(if starts(&["version https://git-lfs", "version https://hawser"]) {
        "this is a Git LFS pointer, not the file that it stands for; fetch that with `git lfs pull`"
    } else if starts(&["/annex/objects/"]) {
        "this is a git-annex pointer, not the file that it stands for; fetch that with `git annex get`"
    } else if starts(&["<!doctype html", "<html", "<head>", "<body", "<title>", "<h1>"])
        || (starts(&["<"]) && is_html())
    {
        "this is an HTML page, not a trace; a download may have saved an error page in its place"
    } else if starts(&["<?xml", "<error>", "<!doctype"]) {
        "this is an XML document, not a trace; a download may have saved an error in its place"
    } else {
        return Ok(());
    }))
}
