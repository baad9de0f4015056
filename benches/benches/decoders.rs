//! Each decompressor and parser alone, in uncompressed bytes a second, and packed files in
//! requests a second.

mod support;

use std::cell::LazyCell;
use std::fs;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use criterion::{Criterion, Throughput};
use missmark_trace::format::{self, parse_all};
use missmark_trace::write::Target;
use missmark_trace::{
    Batch, Batching, Columns, Location, ReadOptions, Reader, Scratch, Source, Trace, decompress_all,
};
use support::{on_one_core, scattered, zipf_ranks};

const REQUESTS: usize = 1_000_000;
const KEYS: u64 = 250_000;

/// What a sweep by objects reads, and what a conversion reads.
const WANTED: [(&str, Columns); 2] =
    [("ids only", Columns { keys: false, ..Columns::KEYS }), ("all columns", Columns::ALL)];

struct Request {
    time: usize,
    key: u64,
    size: u64,
}

/// A text file to parse. Add an entry to [`TEXT_INPUTS`] to time another.
struct TextInput {
    format: &'static str,
    variant: &'static str,
    header: &'static str,
    line: fn(Request) -> String,
}

const NUMBER_TABLE: TextInput = TextInput {
    format: "csv",
    variant: "numbers",
    header: "time,key,size\n",
    line: |Request { time, key, size }| format!("{time},{key},{size}\n"),
};

const TEXT_INPUTS: &[TextInput] = &[
    TextInput {
        format: "keys",
        variant: "numbers",
        header: "",
        line: |it| format!("{}\n", it.key),
    },
    TextInput {
        format: "keys",
        variant: "text",
        header: "",
        line: |it| format!("user:{:x}\n", it.key),
    },
    TextInput {
        format: "arc",
        variant: "numbers",
        header: "",
        line: |it| format!("{} {} 0 {}\n", it.key >> 40, 1 + it.size % 8, it.time),
    },
    TextInput {
        format: "time-id-size",
        variant: "numbers",
        header: "",
        line: |it| format!("{} {} {}\n", it.time, it.key >> 32, it.size),
    },
    TextInput {
        format: "mooncake",
        variant: "numbers",
        header: "",
        line: |it| {
            let (time, id) = (it.time, it.key >> 44);
            format!("{{\"timestamp\": {time}, \"input_length\": 512, \"hash_ids\": [{id}]}}\n")
        },
    },
    TextInput {
        format: "lackey",
        variant: "numbers",
        header: "",
        line: |it| format!(" L {:08x},8\n", it.key >> 28),
    },
    TextInput {
        format: "din",
        variant: "numbers",
        header: "",
        line: |it| format!("{} {:x}\n", it.size % 3, it.key >> 32),
    },
    TextInput {
        format: "ucsd",
        variant: "numbers",
        header: "",
        line: |it| format!("l {:#010x} {}\n", it.key >> 32, it.size % 10),
    },
    TextInput {
        format: "pin",
        variant: "numbers",
        header: "",
        line: |it| format!("{:#x}: R {:#x}\n", 0x7f00_0040_0000 + it.size, it.key >> 17),
    },
    TextInput {
        format: "blkparse",
        variant: "numbers",
        header: "",
        line: |it| {
            let (time, start) = (it.time, it.key >> 36);
            format!("  8,0    1 {time:8} {time:5}.000250000  4020  Q   R {start} + 8 [java]\n")
        },
    },
    TextInput {
        format: "fio",
        variant: "numbers",
        header: "fio version 3 iolog\n",
        line: |it| format!("{} /data/db read {} 4096\n", it.time, it.key >> 40 << 12),
    },
    TextInput {
        format: "addresses",
        variant: "numbers",
        header: "",
        line: |it| format!("{:08x} {}\n", it.key >> 32, ["R", "W"][it.size as usize % 2]),
    },
    TextInput {
        format: "disksim",
        variant: "numbers",
        header: "",
        line: |it| format!("{} 2 {} 8 1\n", 938_513_000 + it.time, it.key >> 40 << 3),
    },
    TextInput {
        format: "reference-string",
        variant: "numbers",
        header: "",
        line: |it| format!("{} ", it.key >> 48),
    },
    TextInput {
        format: "ibm-object-store",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| {
            format!("{time} REST.GET.OBJECT {key:016x} {size} 0 99\n")
        },
    },
    TextInput {
        format: "jsonl",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| {
            format!("{{\"ts\":{time},\"op\":\"get\",\"key\":\"user:{key:x}\",\"size\":{size}}}\n")
        },
    },
    TextInput {
        format: "jsonl",
        variant: "nested",
        header: "",
        line: |Request { time, key, size }| {
            let client = r#"{"address":"192.0.2.7","agent":"curl/8.5.0"}"#;
            format!(
                "{{\"ts\":{time},\"client\":{client},\"key\":\"user:{key:x}\",\"size\":{size}}}\n"
            )
        },
    },
    TextInput {
        format: "access-log",
        variant: "common",
        header: "",
        line: |Request { key, size, .. }| {
            format!(
                "192.0.2.7 - - [03/Feb/2026:10:00:01 +0000] \"GET /{key:x} HTTP/1.1\" 200 {size}\n"
            )
        },
    },
    TextInput {
        format: "access-log",
        variant: "squid",
        header: "",
        line: |Request { time, key, size }| {
            format!(
                "{time}.250 12 192.0.2.7 TCP_MISS/200 {size} GET http://example.com/{key:x} - NONE/- -\n"
            )
        },
    },
    TextInput {
        format: "access-log",
        variant: "w3c",
        header: "#Fields: date time sc-bytes cs-method cs(Host) cs-uri-stem sc-status cs-uri-query\n",
        line: |Request { key, size, .. }| {
            format!("2026-02-03\t10:00:01\t{size}\tGET\texample.com\t/{key:x}\t200\t-\n")
        },
    },
    TextInput {
        format: "redis-monitor",
        variant: "plain",
        header: "OK\n",
        line: |it| {
            format!("{}.000412 [0 127.0.0.1:50112] \"get\" \"user:{:x}\"\n", it.time, it.key)
        },
    },
    TextInput {
        format: "memcached-watch",
        variant: "plain",
        header: "OK\n",
        line: |Request { time, key, size }| {
            format!(
                "ts={time}.412 gid=7 type=item_get key=a%2F{key:x} status=found clsid=3 cfd=24 size={size}\n"
            )
        },
    },
    NUMBER_TABLE,
    TextInput {
        format: "csv",
        variant: "text",
        header: "time,key,size,op\n",
        line: |Request { time, key, size }| format!("{time},/item/{key:x},{size},get\n"),
    },
    TextInput {
        variant: "quoted",
        line: |Request { time, key, size }| format!("{time},\"item,{key:x}\",{size}\n"),
        ..NUMBER_TABLE
    },
    TextInput {
        format: "twitter",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| format!("{time},ns:u:{key:x},21,{size},7,get,0\n"),
    },
    TextInput {
        format: "meta",
        variant: "plain",
        header: "op_time,key,key_size,op,op_count,size\n",
        line: |Request { time, key, size }| format!("{time},{key:x},48,GET,1,{size}\n"),
    },
    TextInput {
        format: "msr",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| {
            format!(
                "1281700000{time:08},proj,1,Write,{},{},900\n",
                key >> 40 << 12,
                size % 4096 + 1
            )
        },
    },
    TextInput {
        format: "spc",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| {
            format!("2,{},{},r,{time}.731250\n", key >> 40 << 3, size % 4096 + 1)
        },
    },
    TextInput {
        format: "alibaba",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| {
            format!("7,R,{},{},15779000{time:08}\n", key >> 40 << 12, size % 4096 + 1)
        },
    },
    TextInput {
        format: "tencent",
        variant: "plain",
        header: "",
        line: |Request { time, key, size }| {
            format!("1538{time:06},{},{},0,1541\n", key >> 40 << 3, size % 8 + 1)
        },
    },
];

impl TextInput {
    fn bytes(&self, ranks: &[u64]) -> Vec<u8> {
        let mut text = self.header.to_owned();
        text.extend(ranks.iter().enumerate().map(|(at, &rank)| {
            let key = scattered(rank);
            (self.line)(Request { time: at / 1000, key, size: 1 + key % 4096 })
        }));
        text.into_bytes()
    }
}

fn open(path: &Path, wanted: Columns) -> Reader {
    let trace = Trace::new(Location::File(path.to_owned()), ReadOptions::default());
    trace.open(wanted, Batching::default()).expect("the trace opens")
}

fn drain(mut reader: Reader, mut consume: impl FnMut(&Batch)) {
    let (mut batch, mut more) = (Batch::default(), true);
    while more {
        batch.truncate(0);
        more = reader.fill(&mut batch).expect("the trace is sound");
        consume(&batch);
    }
}

/// Writes the table beside itself, in the format that `name` asks for.
fn convert(table: &Path, name: &str, level: Option<i32>) -> PathBuf {
    let path = table.with_file_name(name);
    let target = Target::new(&path, None, level).expect("the name tells the format");
    let reader = open(table, target.format.columns());
    let scratch = Scratch { folder: std::env::temp_dir(), memory: 1 << 30 };
    let mut sink = target.create(reader.description(), &[], &scratch).expect("the file is made");
    drain(reader, |batch| sink.write(batch).expect("the batch is written"));
    sink.finish(Default::default(), Batching::default(), &mut |_, _, _, _| Ok(()))
        .expect("the file is completed");
    path
}

fn converted_bytes(table: &Path, name: &str) -> Vec<u8> {
    fs::read(convert(table, name, None)).expect("the file was just written")
}

fn decompressors(criterion: &mut Criterion, table: &Path) {
    let mut group = criterion.benchmark_group("decompress");
    for (name, extension) in
        [("zstd", "zst"), ("lz4", "lz4"), ("gzip", "gz"), ("xz", "xz"), ("bzip2", "bz2")]
    {
        // Made on first use, as xz and bzip2 take long and the filter may leave them out.
        let file = LazyCell::new(|| {
            Arc::<[u8]>::from(converted_bytes(table, &format!("t.csv.{extension}")))
        });
        let decompress = || decompress_all(Arc::clone(&file)).expect("the file is sound");
        group.throughput(Throughput::Bytes(table.metadata().expect("the table exists").len()));
        group.bench_function(name, |bencher| {
            LazyCell::force(&file);
            bencher.iter(decompress);
        });
    }
    group.finish();
}

/// Binary formats that cannot be written by a conversion, with one request a record.
fn binary_inputs(ranks: &[u64]) -> [(&'static str, Vec<u8>); 3] {
    const LCS_MAGIC: u64 = 0x1234_5678_9abc_def0;
    let mut lcs = vec![0; 1024];
    (lcs[0], lcs[1], lcs[3], lcs[1023]) = (LCS_MAGIC, 1, ranks.len() as u64, LCS_MAGIC);
    let (mut vscsi, mut champsim) = (Vec::new(), Vec::new());
    for key in ranks.iter().map(|&rank| scattered(rank) >> 32) {
        lcs.extend([key << 32, 4096 << 32, u64::MAX]);
        vscsi.extend([4096 << 32, 0x0100_0028 << 32, key, 0]);
        champsim.extend([key + 1, 0, 0, 0, 0, 0, 0, 0]);
    }
    [("lcs", lcs), ("vscsi", vscsi), ("champsim", champsim)]
        .map(|(name, words)| (name, words.into_iter().flat_map(u64::to_le_bytes).collect()))
}

fn parsers(criterion: &mut Criterion, ranks: &[u64], table: &Path) {
    let mut group = criterion.benchmark_group("parse");
    let mut time = |name: &str, variant: &str, bytes: &[u8]| {
        let format = format::find(name).expect("the format exists");
        group.throughput(Throughput::Bytes(bytes.len() as u64));
        for (columns, wanted) in WANTED {
            let parse = || parse_all(format, black_box(bytes), wanted).expect("the input is sound");
            assert_eq!(parse(), REQUESTS as u64, "{name}/{variant}");
            group.bench_function(format!("{name}/{variant}/{columns}"), |it| it.iter(parse));
        }
    };
    for input in TEXT_INPUTS {
        time(input.format, input.variant, &input.bytes(ranks));
    }
    time("oracle-general", "numbers", &converted_bytes(table, "t.oracleGeneral"));
    for (name, bytes) in binary_inputs(ranks) {
        time(name, "numbers", &bytes);
    }
    // Any bytes are bare keys.
    let words: Vec<_> = ranks.iter().flat_map(|&rank| scattered(rank).to_le_bytes()).collect();
    for (name, width) in [("u32be", 4), ("u32le", 4), ("u64be", 8), ("u64le", 8)] {
        time(name, "numbers", &words[..width * REQUESTS]);
    }
    group.finish();
}

fn packed(criterion: &mut Criterion, table: &Path) {
    let mut group = criterion.benchmark_group("packed");
    group.throughput(Throughput::Elements(REQUESTS as u64));
    for (storage, level) in [("compressed", None), ("raw", Some(0))] {
        let path = convert(table, &format!("{storage}.mmt"), level);
        for (columns, wanted) in WANTED {
            group.bench_function(format!("{storage}/{columns}"), |bencher| {
                bencher.iter(|| drain(open(&path, wanted), |batch| _ = black_box(batch)));
            });
        }
    }
    group.finish();
}

fn main() {
    on_one_core(|criterion| {
        let ranks = zipf_ranks(REQUESTS, KEYS);
        let folder = tempfile::tempdir().expect("a temporary folder is made");
        let table = folder.path().join("t.csv");
        fs::write(&table, NUMBER_TABLE.bytes(&ranks)).expect("the table is written");
        decompressors(criterion, &table);
        parsers(criterion, &ranks, &table);
        packed(criterion, &table);
    });
}
