//! What a line of JSON means does not depend on where in the file it stands.

use missmark_trace::{Batching, Columns, ReadOptions};
use rand::Rng;

use crate::line_formats::{assert_refused, with_options};
use crate::support::{BATCHINGS, assert_same, drain, in_memory, read, rng};

#[test]
fn a_turn_follows_its_sessions_blocks_across_the_files_blocks() {
    let (mut rng, padding) = (rng(3), "x".repeat(2000));
    let (mut text, mut expected) = (String::new(), Vec::new());
    let mut sessions = vec![(Vec::new(), 0); 60];
    for block in 0..1600_u64 {
        let id = rng.random_range(0..sessions.len());
        let (blocks, seconds) = &mut sessions[id];
        let when = if blocks.is_empty() || rng.random_ratio(1, 9) {
            (*blocks, *seconds) = (Vec::new(), block);
            format!("\"timestamp\": {}, \"delay\": 7", 1000 * block)
        } else {
            *seconds += 2;
            "\"delay\": 2000.0".to_owned()
        };
        blocks.push(block);
        expected.extend(blocks.iter().map(|block| (block.to_string().into_bytes(), *seconds)));
        text += &format!(
            "{{\"session_id\": \"s{id}\", {when}, \"hash_ids\": [{block}], \"text\": \"{padding}\"}}\n"
        );
    }
    for batching in BATCHINGS {
        let rows = read(&in_memory("t", text.as_bytes()), batching).unwrap();
        let found: Vec<_> = rows.into_iter().map(|row| (row.key, row.seconds)).collect();
        assert_same(&found, &expected, "blocks and times");
    }
}

/// So many plain lines of 100 bytes, and then these.
fn after(lines: usize, last: &str) -> Vec<u8> {
    let line = format!("{{\"time\":1,\"key\":\"a\",\"note\":\"{}\"}}\n", "x".repeat(69));
    (line.repeat(lines) + last).into_bytes()
}

#[test]
fn an_operation_and_a_ttl_count_wherever_they_first_appear() {
    let last = r#"{"time":2,"key":"b","op":"set","ttl":5}
{"time":3,"key":"a","tags":[],"op":"delete"}
{"time":4,"key":"b"}
"#;
    for lines in [1, 600, 25_000] {
        let mut options = ReadOptions::default();
        let mut reader = (with_options(&after(lines, last), options.clone()))
            .open(Columns::KEYS, Batching::default())
            .unwrap();
        drain(&mut reader, |_| {}).unwrap();
        assert_eq!((reader.tally().requests, reader.tally().deletes), (lines as u64 + 2, 1));

        options.replayed.lives = true;
        let events = with_options(&after(lines, last), options).head(lines + 3).unwrap().events;
        let shown = events[lines - 1..].iter().map(|it| (it.op.name(), it.ttl.is_some()));
        let expected = [("read", false), ("write", true), ("delete", false), ("read", false)];
        assert_eq!(shown.collect::<Vec<_>>(), expected, "after {lines} lines");
    }
}

#[test]
fn a_late_size_is_read_or_named_but_never_lost_in_silence() {
    let last = "{\"time\":2,\"key\":\"b\",\"size\":7}\n";
    let last_size = |lines, options| {
        let trace = with_options(&after(lines, last), options);
        read(&trace, Batching::default()).unwrap().last().unwrap().size
    };
    assert_eq!(last_size(600, ReadOptions::default()), 7);
    let named = ReadOptions { size_column: Some("size".to_owned()), ..ReadOptions::default() };
    assert_eq!(last_size(12_000, named), 7);

    let mut trace = in_memory("t", &after(12_000, last));
    let mut reader = trace.open(Columns::KEYS, Batching::default()).unwrap();
    drain(&mut reader, |_| {}).unwrap();
    assert!(reader.warnings()[0].contains("\"size\" first appears"));
    trace.options.lenient_ttls = true;
    assert_refused(&trace, &["line 12001", "\"size\" first appears"]);
}
