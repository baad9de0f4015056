//! Containers that are not read. Each is refused by name, with the way out.

use memchr::memmem;

use crate::Problem;
use crate::input::Input;

pub fn refuse(input: &mut Input, name: &str) -> Result<(), Problem> {
    let head = input.peek(4096);
    let holds = |text: &str| memmem::find(head, text.as_bytes()).is_some();
    Err(Problem::new(match head {
        // The version and the method are matched too: four bytes alone could be a binary record.
        [b'P', b'K', 3, 4, 10..=63, _, _, _, 0 | 8 | 9 | 12 | 14 | 93..=99, 0, ..] => {
            if name.ends_with(".xlsx") || holds("xl/workbook") || holds("xl/worksheets/") {
                "this is an Excel workbook (xlsx), which is not read; save the sheet as CSV"
            } else {
                "this is a zip archive, which is not read; unpack it, or pipe the trace in: \
                 `unzip -p ARCHIVE FILE | missmark run -`"
            }
        }
        [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => {
            "this is a 7z archive, which is not read; unpack it, or pipe the trace in: \
             `7z x -so ARCHIVE FILE | missmark run -`"
        }
        [b'P', b'A', b'R', b'1', 0x15, ..] => {
            "this is a Parquet file, which is not read; export its columns as CSV"
        }
        _ => return Ok(()),
    }))
}
