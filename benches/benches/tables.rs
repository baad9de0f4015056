//! One table as Parquet and as compressed text, from the file to ids, in requests a second.

mod support;

use std::fmt::Write;
use std::fs::{self, File};
use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;

use criterion::Throughput;
use missmark_trace::{Batch, Batching, Columns, Location, ReadOptions, Source, Trace};
use parquet::basic::Compression;
use parquet::data_type::Int64Type;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use support::{on_one_core, scattered, zipf_ranks};

const REQUESTS: usize = 1_000_000;

fn write_text(path: &Path, rows: &[[u64; 3]]) {
    let mut text = "time,key,size\n".to_owned();
    for [time, key, size] in rows {
        let _ = writeln!(text, "{time},{key},{size}");
    }
    let compressed = zstd::encode_all(text.as_bytes(), 3).expect("the table is compressed");
    fs::write(path, compressed).expect("the table is written");
}

fn write_parquet(path: &Path, rows: &[[u64; 3]]) -> parquet::errors::Result<()> {
    let schema =
        "message t { required int64 time; required int64 key (UINT_64); required int64 size; }";
    let zstd = WriterProperties::builder().set_compression(Compression::ZSTD(Default::default()));
    let (schema, properties) = (Arc::new(parse_message_type(schema)?), Arc::new(zstd.build()));
    let mut writer = SerializedFileWriter::new(File::create(path)?, schema, properties)?;
    let mut group = writer.next_row_group()?;
    for at in 0..3 {
        let values: Vec<_> = rows.iter().map(|row| row[at].cast_signed()).collect();
        let mut column = group.next_column()?.expect("the schema has three columns");
        column.typed::<Int64Type>().write_batch(&values, None, None)?;
        column.close()?;
    }
    group.close()?;
    writer.close().map(drop)
}

fn read(path: &Path, wanted: Columns) {
    let trace = Trace::new(Location::File(path.to_owned()), ReadOptions::default());
    let mut reader = trace.open(wanted, Batching::default()).expect("the table is recognised");
    let mut batch = Batch::default();
    while reader.fill(&mut batch).expect("the table is read") {
        black_box(&mut batch).truncate(0);
    }
}

fn main() {
    on_one_core(|criterion| {
        let row = |(rank, at)| [at / 100, scattered(rank), 100 + scattered(rank) % 4000];
        let rows: Vec<_> =
            zipf_ranks(REQUESTS, 250_000).into_iter().zip(0_u64..).map(row).collect();
        let folder = tempfile::tempdir().expect("a temporary folder is made");
        write_text(&folder.path().join("t.csv.zst"), &rows);
        write_parquet(&folder.path().join("t.parquet"), &rows).expect("the table is written");
        let mut group = criterion.benchmark_group("tables");
        group.throughput(Throughput::Elements(REQUESTS as u64));
        let ids = Columns { keys: false, ..Columns::KEYS };
        for name in ["t.csv.zst", "t.parquet"] {
            for (columns, wanted) in [("ids only", ids), ("all columns", Columns::ALL)] {
                group.bench_function(format!("{name}/{columns}"), |bencher| {
                    bencher.iter(|| read(&folder.path().join(name), wanted));
                });
            }
        }
        group.finish();
    });
}
