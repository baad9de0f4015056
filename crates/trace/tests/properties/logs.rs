//! Operators' logs, and tables with chosen columns, as events worked out by hand.

use missmark_trace::{Batching, Columns, Event, ReadOptions};

use crate::line_formats::{assert_refused, with_options};
use crate::support::{BATCHINGS, drain, in_memory, read};

/// Each event as `op key size@time+ttl`, without what it lacks.
fn events_with(text: &str, options: ReadOptions) -> Vec<String> {
    fn part(mark: &str, value: Option<impl ToString>) -> String {
        value.map(|value| mark.to_owned() + &value.to_string()).unwrap_or_default()
    }
    let show = |Event { key, op, size, time, ttl, .. }| {
        let key = String::from_utf8_lossy(&key).into_owned();
        format!("{} {key}{}{}{}", op.name(), part(" ", size), part("@", time), part("+", ttl))
    };
    with_options(text.as_bytes(), options).head(99).unwrap().events.into_iter().map(show).collect()
}

pub fn events(text: &str) -> Vec<String> {
    events_with(text, ReadOptions::default())
}

pub fn warnings(text: &str) -> String {
    let mut reader =
        in_memory("t", text.as_bytes()).open(Columns::KEYS, Batching::default()).unwrap();
    drain(&mut reader, |_| {}).unwrap();
    reader.warnings().join("\n")
}

#[test]
fn a_common_log_survives_whatever_a_client_sends() {
    let log = r#"h - ann lee [01/Jan/1970:01:00:05 +0100] "GET /a b?c=\"d\" HTTP/1.1" 200 7 "-" "cut
h - - [01/Jan/1970:00:00:06 +0000] "GET /x\" 200 1 HTTP/1.1" 404 9
h - - [01/Jan/1970:00:00:06 +0000] "GET /q"r HTTP/1.0" 206 3
h - - [01/Jan/1970:00:00:04 -0001] "GET /old" 200 -
h - - [01/Jan/1970:00:00:07 +0000] "" 400 0
a.example:80 192.0.2.1 - - [1970-01-01T00:00:08+00:00] "GET /q HTTP/2.0" 200 4
h - - [01/Jan/1970:00:00:09 +0000] "GET /q"r HTTP/1.1" 304 0"#;
    let expected = [
        r#"read /a b?c=\"d\" 7@5"#,
        "read /q\"r 3@6",
        "read /old 0@64",
        "read a.example:80/q 4@8",
        "read /q\"r 3@9",
    ];
    assert_eq!(events(log), expected);
    let cut = format!("{log}\nh - - [01/Jan/1970:00:00:09 +0000] \"GET /q");
    assert_refused(&in_memory("t", cut.as_bytes()), &["line 8", "status"]);
}

#[test]
fn a_w3c_log_follows_its_latest_fields_line_across_blocks() {
    let first = "#Fields: cs-uri-stem cs-uri-query sc-bytes sc-status\n".to_owned();
    let second = "#Fields: sc-status sc-bytes cs(User-Agent) cs-uri-stem\n";
    let log =
        first + &"/a v=1 5 200\n".repeat(99_000) + second + &"200 7 \"x y\" /b\n".repeat(99_000);
    for batching in BATCHINGS {
        let rows = read(&in_memory("t", log.as_bytes()), batching).unwrap();
        let runs = rows.chunk_by(|a, b| a == b).map(|run| (&*run[0].key, run[0].size, run.len()));
        assert_eq!(runs.collect::<Vec<_>>(), [(&b"/a?v=1"[..], 5, 99_000), (b"/b", 7, 99_000)]);
    }
}

#[test]
fn each_key_of_a_redis_command_is_an_event() {
    let log = r#"+OK
+10.000000 [0 [::1]:5] "set" "a\x41\"" "\r\n\\" "px" "1500"
10.5 [3 lua] "MGET" "aA\"" "b"
11 [0 unix:/s] "Get" "aA\""
11 [0 c] "MSET" "k" "12" "l" ""
12 [0 c] "SETEX" "k" "9" "x"
12 [0 c] "EXPIREAT" "k" "20"
12 [0 c] "EXPIRE" "k" "-1"
12 [0 c] "ZUNIONSTORE" "z" "1" "y" "WEIGHTS" "2"
13 [0 c] "BF.ADD" "f" "1"
13 [0 c] "EVAL" "return 1" "1" "k"
13 [0 c] "UNLINK" "k" "l"
"#;
    let expected = [
        "write 0:aA\" 6@10+1.5",
        "read 3:aA\" 0@10.5",
        "read 3:b 0@10.5",
        "read 0:aA\" 6@11",
        "write 0:k 3@11",
        "write 0:l 1@11",
        "write 0:k 2@12+9",
        "expire 0:k@12+8",
        "delete 0:k@12",
        "read 0:y 0@12",
        "delete 0:k@13",
        "delete 0:l@13",
    ];
    assert_eq!(events(log), expected);
    assert!(warnings(log).contains("1 command skipped and not replayed: \"BF.ADD\""));
}

#[test]
fn a_redis_value_may_be_longer_than_a_block() {
    let log = format!(
        "OK\n1 [0 c] \"SET\" \"k\" \"{}\"\n2 [0 c] \"GET\" \"k\"\n",
        "\\x00".repeat(900_000)
    );
    assert_eq!(events(&log), ["write 0:k 900001@1", "read 0:k 900001@2"]);
}

#[test]
fn json_fields_are_chosen_as_columns_are() {
    let lines = r#"{"req": {"path": "\u002fa", "n": [1]}, "bytes": 5, "@timestamp": "1970-01-01T00:00:02Z"}
{"@timestamp": "1970-01-01T00:00:03.5Z", "bytes": null, "req": {"path": "/a"}}
{"req.path": 7, "@timestamp": "1970-01-01T00:00:04Z"}
"#;
    let key = |name: &str| ReadOptions { key_column: Some(name.to_owned()), ..Default::default() };
    assert_eq!(events_with(lines, key("req.path")), ["read /a 5@2", "read /a 5@3.5", "read 7 0@4"]);
    assert_refused(&with_options(lines.as_bytes(), key("req.n")), &["line 1", "one value"]);
    assert_refused(&in_memory("t", b"{\"key\": 1}\n{\"kee\": 1}\n"), &["line 2", "key is missing"]);
}

#[test]
fn a_table_takes_joined_keys_offsets_and_counts() {
    let column = |name: &str| Some(name.to_owned());
    let joined =
        ReadOptions { key_column: column("a,b"), count_column: column("n"), ..Default::default() };
    let table = "a,b,n\n\"x,\",y,1\nx,\",y\",2\n";
    assert_eq!(events_with(table, joined.clone()), [r"read x\,,y", r"read x,\,y", r"read x,\,y"]);
    let blocks = ReadOptions {
        offset_column: column("lba"),
        unit: 512.try_into().ok(),
        key_column: None,
        ..joined
    };
    let table = "lba,length,n,type\n7,2,2,W\n0x10,1,1,R\n";
    let [first, second] = ["write 0 4096", "write 1 4096"];
    assert_eq!(events_with(table, blocks), [first, second, first, second, "read 2 4096"]);
    assert_eq!(events("op,key\n28,a\n35,a\n0,a\n2a,b\n"), ["read a", "write b"]);
    assert_eq!(
        events("op,key,ttl\nsetex,a,5\ntouch,a,\nexpire,a,2\n"),
        ["write a+5", "read a", "expire a+2"]
    );
}

#[test]
fn times_are_in_seconds_where_the_format_says_so() {
    assert_eq!(events("{\"timestamp\": 1500, \"hash_ids\": [1]}"), ["read 1@1.5"]);
    assert_eq!(events("{\"chat_id\": 0, \"timestamp\": 1.25, \"hash_ids\": [1]}"), ["read 1@1.25"]);
    assert_eq!(events("1500 REST.GET.OBJECT ab 9 0 3\n"), ["read ab 9@1.5"]);
    assert_eq!(
        events("fio version 3 iolog\n1500 /my read 1 write 0 1\n"),
        ["write /my read 1:0 4096@0.0015"]
    );
}

#[test]
fn an_unknown_size_is_the_latest_known_even_from_an_earlier_block() {
    let table = "key,size\na,7\na,9\n".to_owned() + &"b,1\n".repeat(400_000) + "a,-\nc,-1\nb,\n";
    let rows = read(&in_memory("t", table.as_bytes()), Batching::default()).unwrap();
    assert_eq!(rows[400_002..].iter().map(|row| row.size).collect::<Vec<_>>(), [9, 0, 1]);
}
