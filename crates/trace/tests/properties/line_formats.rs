//! The formats of words on lines: their rules, their ties and their refusals.

use missmark_message::Message;
use missmark_trace::format::FORMATS;
use missmark_trace::{Batching, Columns, Location, ReadOptions, Trace};

use crate::support::{drain, in_memory, read};

/// The keys in order, with `!` after a write.
pub fn requests(trace: &Trace) -> String {
    let rows = read(trace, Batching::default()).unwrap();
    let shown = rows.iter().map(|row| {
        format!("{}{}", String::from_utf8_lossy(&row.key), if row.write { "!" } else { "" })
    });
    shown.collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn assert_refused(trace: &Trace, parts: &[&str]) {
    let message = read(trace, Batching::default()).unwrap_err().to_string();
    let message = Message::from(message).to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

pub fn with_options(bytes: &[u8], options: ReadOptions) -> Trace {
    Trace::new(Location::Memory("t".to_owned(), bytes.into()), options)
}

fn text(text: &str) -> Trace {
    in_memory("t", text.as_bytes())
}

#[test]
fn every_example_is_recognised_as_its_format_and_parses() {
    for format in FORMATS.iter().filter(|format| format.is_text()) {
        let trace = text(format.example);
        let reader = trace.open(Columns::ALL, Batching::default()).unwrap();
        assert_eq!(reader.description().format, format.name);
        assert!(!requests(&trace).is_empty(), "{}", format.name);
    }
}

#[test]
fn lines_become_the_requests_worked_out_by_hand() {
    for (file, expected) in [
        ("50 3 0 0\n7 1 0 1\n", "50 51 52 7"),
        ("3 010 5\n9 10 5\n", "010 10"),
        ("{\"hash_ids\": [3, 1], \"x\": {\"hash_ids\": [9]}}\n{\"hash_ids\": []}\n", "3 1"),
        ("==7== hello\nI am here\nI  00001000,2\n M 00002fff,2\n S 00000010,1\n", "1 2 3 2! 3! 0!"),
        ("2 0xa000 start\n4 0x0\n1 0x1000\nW 0xfff 2\nv 0 1\nr 0 1001\n", "10 1! 0! 1! 0 1"),
        ("l 0x00000fff 9\ns 0x00002000 0\n", "0 2!"),
        ("#\n0x40: R 0xfff\n0x44: W  0xfff  2  0x1\n#eof\n", "0 0! 1!"),
        ("fio version 2 iolog\na open\na read 4095 2\nb trim 0 9\nb write 0 1\n", "a:0 a:1 b:0!"),
    ] {
        assert_eq!(requests(&text(file)), expected, "{file}");
    }
}

#[test]
fn a_tie_goes_to_the_user_unless_the_name_settles_it() {
    let (four, digits) = ("1 2 100 0\n2 1 100 0\n", "0 1000\n1 2000\n");
    assert_refused(&text(four), &["arc", "time-id-size", "format("]);
    assert_eq!(requests(&in_memory("t.lis", four.as_bytes())), "1 2 2");
    assert_refused(&text(digits), &["din", "format("]);
    assert_eq!(requests(&in_memory("t.din", digits.as_bytes())), "1 2!");
    assert_refused(&text("9 0 5 3\n1 0 5 2\n"), &["format("]);
}

#[test]
fn damage_is_refused_with_its_line_and_field() {
    for (file, parts) in [
        ("5 1 0 0\n4 1 0 0\n3 x 0 0\n", ["line 3", "block count is \"x\""]),
        ("1 2 3\n2 2 3\n3 2\n", ["line 3", "size"]),
        ("{\"hash_ids\": [1]}\n{\"hash_ids\": [1, 2", ["line 2", "JSON"]),
        ("I  00001000,2\nI  0000", ["line 2", "size"]),
        ("I  00001000,2\n L 00zz1000,2\n", ["line 2", "00zz1000"]),
        ("My trace\nl 0x10 1\nl 0x20 1\n", ["line 1", "access type"]),
        ("fio version 2 iolog\nfio version 3 iolog\n", ["line 2", "version"]),
        ("8,0 0 1 0.1 5 Q R 0 + 8 [a]\n8,0 0 2 0.2 5 Q R 0 + 1", ["line 2", "[process]"]),
    ] {
        assert_refused(&text(file), &parts);
    }
}

#[test]
fn a_column_that_is_not_wanted_may_hold_anything() {
    for (file, expected) in [
        ("1 5 10\n2 6 10\n3.5 7 10\n4 8 big\n", 4),
        ("{\"timestamp\": \"noon\", \"hash_ids\": [1, 2]}\n", 2),
        ("fio version 3 iolog\nnoon a read 0 1\n", 1),
        ("8,0 0 1 noon 5 Q R 0 + 8 [a]\n", 1),
    ] {
        let (mut reader, mut count) =
            (text(file).open(Columns::KEYS, Batching::default()).unwrap(), 0);
        drain(&mut reader, |batch| {
            batch.chunks().iter().for_each(|chunk| count += chunk.ids.len())
        })
        .unwrap();
        assert_eq!(count, expected, "{file}");
        assert!(read(&text(file), Batching::default()).is_err(), "{file}");
    }
}

#[test]
fn lackey_is_found_behind_the_output_of_its_program() {
    let file = "name,size\n".repeat(2000) + &" L 00003000,4\n".repeat(8);
    assert_eq!(requests(&text(&file)), "3 3 3 3 3 3 3 3");
}

#[test]
fn blkparse_counts_only_the_best_stage() {
    let completed = "8,0 0 1 0.1 0 C R 0 + 8 [0]\n8,0 0 2 0.1 0 C WS 0 [0]\n";
    let issued = "8,0 0 3 0.2 5 D FWS 8 + 16 [a b]\n8,0 0 4 0.2 5 D D 8 + 8 [a]\n";
    let queued = "8,1 0 5 0.3 5 Q RA 32 + 8 [a]\n8,1 0 6 0.3 5 Q FWS [a]\nTotal (8,1):\n";
    assert_eq!(requests(&text(completed)), "8,0:0");
    assert_eq!(requests(&text(&[completed, issued].concat())), "8,0:1! 8,0:2!");
    assert_eq!(requests(&text(&[completed, issued, queued].concat())), "8,1:4");

    let late = completed.repeat(25_000) + queued;
    let skipping = ReadOptions { skip_bad_lines: true, ..ReadOptions::default() };
    assert_refused(&with_options(late.as_bytes(), skipping), &["line 50001", "Q (queued)"]);
}
