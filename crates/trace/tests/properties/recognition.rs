//! A format is chosen on evidence. Without it, the user is asked.

use missmark_trace::{Batching, Columns};

use crate::line_formats::assert_refused;
use crate::support::in_memory;

fn numbered(count: u64, line: impl Fn(u64) -> String) -> String {
    (0..count).map(|at| line(at) + "\n").collect()
}

#[test]
fn each_of_these_is_recognised() {
    for (text, format) in [
        ("annual report\nannual plan\n".into(), "keys"),
        ("page 7\npage 9\npage 7\n".into(), "keys"),
        ("0x7ffe0040\n0x7ffe0080\n".into(), "keys"),
        ("set:1\nset:2\nget:3\n".into(), "keys"),
        ("GET a\nDELETE a\n".into(), "csv"),
        ("R 33\nW 120\n".into(), "csv"),
        ("a,get\nb,set\n".into(), "csv"),
        ("00001a00 R\n00001a00 W\n".into(), "addresses"),
        ("0x2000a5c0 WRITE 310\n0x2000a600 READ 377\n".into(), "addresses"),
        ("r 7ffe0040 4\nw 7ffe0048 8\n".into(), "din"),
        ("l 0x1000a4f0 20\n".into(), "ucsd"),
        ("A, B, C, A, B, D".into(), "reference-string"),
        ("1 2 3 4 1 2 5 ".repeat(100_000), "reference-string"),
        (numbered(50, |at| format!("{at}.5 0 {} 3 1", at * 77)), "disksim"),
        (numbered(50, |at| format!("{at} {} {}", at % 7, 100 + at % 7)), "time-id-size"),
    ] {
        let reader = in_memory("t", text.as_bytes()).open(Columns::KEYS, Batching::default());
        assert_eq!(reader.unwrap().description().format, format, "{:.60}", text);
    }
}

#[test]
fn none_of_these_gets_a_count() {
    for (text, words) in [
        ("10:00:01 alpha\n10:00:02 beta\n".into(), ["key_column(", "format(keys)"]),
        ("alpha hit\nbeta miss\n".into(), ["key_column(", "format(keys)"]),
        ("alpha 512\nbeta 90\n".into(), ["key_column(", "format(keys)"]),
        ("t=5 key=a\nt=9 key=b more\n".into(), ["key_column(", "format(keys)"]),
        ("GET a\nSET a some value\nGET b\n".into(), ["key_column(", "format(keys)"]),
        ("R:17\nW:17\nR:4\n".into(), ["an operation", "delimiter()"]),
        ("1 a\n2 b\n3 a\n".into(), ["din", "key_column("]),
        ("2 40a1c8 3c1c10\n0 7ffe00 8fa400\n".into(), ["din", "format("]),
        ("R 140737488355328\nW 140737488355336\n".into(), ["addresses", "format("]),
        ("0x1000 R 8\n0x1040 W 4\n".into(), ["addresses", "format("]),
        ("1 8 100 2\n2 9 100 1\n".into(), ["time-id-size", "format("]),
        ("900 4 1\n20 8 1\n7 8 1\n".into(), ["time-id-size", "format("]),
        (
            numbered(50, |at| format!("{at} {} {}", at % 2, 1 + at * 31 % 17)),
            ["time-id-size", "key_column("],
        ),
        (numbered(50, |at| format!("{at} 0 {} 4096 1", at << 12)), ["disksim", "format("]),
        (numbered(9, |at| format!("{at},7,512,R,3")), ["spc", "format("]),
        ("1,R,4096,512,7\n2,W,0,512,3\n".into(), ["alibaba", "format("]),
        ("7 0 1 2 0\n".into(), ["disksim", "reference-string"]),
        ("page\n1\n2\n".into(), ["\"page\"", "header("]),
        ("path\n/a\n/b\n".into(), ["\"path\"", "header("]),
        ("[{\"key\": 1}, {\"key\": 2}]".into(), ["JSON", "a line"]),
        ("{\"message\": \"Not Found\"}".into(), ["\"message\"", "key_column("]),
        ("version https://git-lfs.github.com/spec/v1\nsize 9\n".into(), ["LFS", "git lfs pull"]),
        ("\u{feff}\n<!DOCTYPE html>\n<p>gone".into(), ["HTML", "error page"]),
        ("<?xml version=\"1.0\"?>\n<Error/>".into(), ["XML", "download"]),
    ] {
        let text: String = text;
        assert_refused(&in_memory("t", text.as_bytes()), &words);
    }
}

#[test]
fn only_the_extension_keys_vouches_for_operations_in_keys() {
    let format = |name, text: &str| {
        let reader = in_memory(name, text.as_bytes()).open(Columns::KEYS, Batching::default());
        reader.unwrap().description().format
    };
    assert_eq!(format("t.keys", "GET a\nSET a\n"), "keys");
    assert_eq!(format("t.keys.1", "cart 7\nuser 2\n"), "keys");
    assert_eq!(format("t.keys.1", "GET a\nSET a\n"), "csv");
    assert_eq!(format("t.keys.csv", "key\na\n"), "csv");
}
