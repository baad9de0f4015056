//! No line vanishes: each is a request, or is counted as something else.

use missmark_trace::format::FORMATS;
use missmark_trace::{Batching, Columns, ReadOptions, Tally};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::line_formats::with_options;
use crate::support::{BATCHINGS, drain, rng};

/// A format's lines by kind. `@` stands for a number, and each request line is one request.
#[derive(Default)]
struct Lines {
    format: &'static str,
    header: &'static [&'static str],
    request: &'static [&'static str],
    skipped: &'static [&'static str],
    comment: &'static [&'static str],
    other: &'static [&'static str],
    bad: &'static [&'static str],
}

fn lines_of_each_format() -> Vec<Lines> {
    let of = |format, request| Lines {
        format,
        request,
        comment: &["# a note"],
        bad: &["?"],
        ..Lines::default()
    };
    vec![
        Lines { other: &["*"], comment: &[], bad: &[], ..of("keys", &["@", "#@", "k @"]) },
        Lines { bad: &[], ..of("reference-string", &["@"]) },
        Lines {
            header: &["op,key,size"],
            skipped: &["delete,@,0", "expire,@,", "flush,@,0"],
            bad: &["get", "get,@,1,1"],
            ..of("csv", &["get,@,5", "set,\"k,@\",-", "op,@,5", "get,@"])
        },
        Lines {
            skipped: &["1,k@,2,0,1,delete,0"],
            ..of("twitter", &["1,k@,2,9,1,get,0", "1,\"@,2,9,1,set,5"])
        },
        Lines {
            header: &["key,op,size,op_count"],
            skipped: &["@,DELETE,0,1"],
            other: &["@,GET,5,0"],
            ..of("meta", &["@,GET,5,1"])
        },
        Lines { other: &["1,web,0,Read,@,0,9"], ..of("msr", &["1,web,0,Read,@,1,9"]) },
        Lines { other: &["0,@,0,r,0.5"], ..of("spc", &["0,@,1,w,0.5"]) },
        of("alibaba", &["3,R,@,1,1577900000654321"]),
        of("tencent", &["1538500000,@,1,0,7"]),
        Lines { other: &["@ 0 0 0"], ..of("arc", &["@ 1 0 0"]) },
        of("time-id-size", &["1 @ 5", "1 @ -1"]),
        Lines {
            skipped: &["8,0 0 1 0.1 5 Q D @ + 8 [a]"],
            other: &["8,0 0 1 0.1 5 C R @ + 1 [0]", "Total (8,0):", "# a note"],
            comment: &[],
            bad: &["8,0 0 1"],
            ..of("blkparse", &["8,0 0 1 0.1 5 Q R @ + 1 [a]"])
        },
        Lines {
            skipped: &["/a b trim @ 1"],
            other: &["fio version 2 iolog", "/a b open", "/a sync 0 0"],
            ..of("fio", &["/a b read @ 1", "/c write @ 1"])
        },
        Lines { other: &["{\"hash_ids\": []}"], ..of("mooncake", &["{\"hash_ids\": [@]}"]) },
        Lines {
            other: &["==7== done", "I am a program", "# a note"],
            comment: &[],
            bad: &[" L @"],
            ..of("lackey", &[" L 0000@,1", "I  @,1"])
        },
        Lines { other: &["4 0"], ..of("din", &["2 @", "w @ 1"]) },
        of("ucsd", &["l 0x@ 0"]),
        of("pin", &["0x1: W 0x@"]),
        of("addresses", &["@ R", "write 0x@ 7"]),
        Lines { other: &["1.5 0 @ 0 1"], ..of("disksim", &["1.5 0 @ 1 1"]) },
        Lines {
            skipped: &["{\"key\": @, \"op\": \"del\"}"],
            bad: &["?", "{\"op\": \"get\"}"],
            ..of("jsonl", &["{\"key\": @, \"op\": \"get\"}", "{\"key\": \"k@\"}"])
        },
        Lines {
            skipped: &["h - - [d] \"GET /@ HTTP/1.1\" 404 5", "h - - [d] \"\\x16\" 400 0"],
            ..of("access-log", &["h - - [d] \"GET /@ HTTP/1.1\" 200 5"])
        },
        Lines {
            header: &["#Fields: cs-method cs-uri-stem sc-status"],
            skipped: &["PUT /@ 200"],
            ..of("access-log", &["GET /@ 304"])
        },
        Lines {
            header: &["OK"],
            skipped: &[
                "1.5 [0 lua] \"DEL\" \"@\"",
                "1.5 [0 lua] \"FROB\"",
                "1.5 [0 lua] \"expire\" \"@\" \"5\"",
            ],
            other: &["1.5 [0 lua] \"PING\""],
            ..of("redis-monitor", &["1.5 [0 lua] \"get\" \"@\""])
        },
        Lines {
            header: &["OK"],
            skipped: &["ts=1.5 gid=1 type=item_store key=s@ status=exists cfd=2"],
            other: &["skipped=4", "ts=1.5 gid=1 type=conn_new cfd=2"],
            ..of("memcached-watch", &["ts=1.5 gid=1 type=item_get key=@ status=found cfd=2"])
        },
        Lines {
            skipped: &["1 REST.HEAD.OBJECT @", "1 REST.DELETE.OBJECT @"],
            ..of("ibm-object-store", &["1 REST.GET.OBJECT @ 5"])
        },
    ]
}

/// Requests, headers, skipped records, titles, other lines, bad lines and blank ones.
fn by_kind(tally: Tally) -> [u64; 7] {
    let Tally { requests, header_lines, title_lines, other_lines, bad_lines, blank_lines, .. } =
        tally;
    [requests, header_lines, tally.skipped(), title_lines, other_lines, bad_lines, blank_lines]
}

fn read(text: &str, options: ReadOptions, batching: Batching) -> Tally {
    let mut reader = with_options(text.as_bytes(), options).open(Columns::KEYS, batching).unwrap();
    drain(&mut reader, |_| {}).unwrap();
    reader.tally()
}

#[test]
fn every_line_of_every_text_format_is_counted_as_what_it_is() {
    let all = lines_of_each_format();
    for format in FORMATS.iter().filter(|format| format.is_text()) {
        assert!(all.iter().any(|lines| lines.format == format.name), "{}", format.name);
    }
    for (lines, seed) in all.iter().flat_map(|lines| (0..4).map(move |seed| (lines, seed))) {
        let Lines { format, header, request, skipped, comment, other, bad } = *lines;
        let kinds = [request, header, skipped, comment, other, bad, &["", "  "]];
        let (mut rng, mut text, mut expected) = (rng(seed), String::new(), [0; 7]);
        // The longest file spans several blocks.
        let count = if seed == 0 { 150_000 } else { 300 };
        for at in 0..count {
            let kind = match at {
                0 if !header.is_empty() => 1,
                _ if at < 5 || rng.random_ratio(3, 4) => 0,
                _ => rng.random_range(0..kinds.len()),
            };
            let (kind, line) =
                kinds[kind].choose(&mut rng).map_or((0, &request[0]), |it| (kind, it));
            text += &line.replace('@', &rng.random_range(1..999).to_string());
            text += ["\n", "\r\n"][seed as usize % 2];
            expected[kind] += 1;
        }
        let options = ReadOptions {
            format: Some(format.to_owned()),
            skip_bad_lines: true,
            ..ReadOptions::default()
        };
        let found = by_kind(read(&text, options, BATCHINGS[seed as usize % 3]));
        assert_eq!(found, expected, "{format}, seed {seed}");
        assert_eq!(found.iter().sum::<u64>(), count, "{format}, seed {seed}");
    }
}

#[test]
fn only_a_row_that_cannot_be_a_request_is_a_title() {
    let column = |key: &str, header| ReadOptions {
        key_column: Some(key.to_owned()),
        header,
        ..ReadOptions::default()
    };
    for (text, options, expected) in [
        ("get,a\nset,b,2\nset,c,1\nget,a", column("2", None), [4, 0, 0]),
        ("x\ny,1\nx\nz,1\ny,1\n", column("1", None), [5, 0, 0]),
        ("x y\nz,1\nz,1\n", column("1", Some(false)), [3, 0, 0]),
        ("get,a,-\nset,b,2\nset,a,1\n", column("2", None), [3, 0, 0]),
        ("March\n1,a\n2,b\n", column("2", None), [2, 0, 1]),
        ("March\n\na,1\nb,1\n", column("1", None), [2, 0, 1]),
        ("client,path\nx,/a\ny,/a\n", column("2", None), [2, 1, 0]),
        ("a,1\nkey,size,op\na,1\nb,2,get\n", ReadOptions::default(), [2, 1, 1]),
        (
            "a,1\nkey,size,op\nb,2,get\na,1\n\nkey,size,op\nb,2,get\n",
            ReadOptions::default(),
            [2, 2, 2],
        ),
    ] {
        let tally = read(text, options, Batching::default());
        assert_eq!([tally.requests, tally.header_lines, tally.title_lines], expected, "{text:?}");
    }
}
