//! A Parquet file is read as the same delimited table would be, and damage is an error.

use std::io::Write;
use std::sync::Arc;

use missmark_trace::{Batching, ReadOptions};
use parquet::basic::Compression;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type, Int96,
    Int96Type,
};
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use rand::Rng;

use crate::support::{
    BATCHINGS, Row, Spelling, assert_refused, assert_same, csv, in_memory, keys_of, random_rows,
    read, rng,
};

type Group<'a, 'b> = SerializedRowGroupWriter<'a, &'b mut Vec<u8>>;

fn file<G>(
    fields: &str,
    properties: WriterProperties,
    groups: impl IntoIterator<Item = G>,
    fill: impl Fn(&mut Group<'_, '_>, G),
) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message trace {{ {fields} }}")).unwrap());
    let mut bytes = Vec::new();
    let mut writer = SerializedFileWriter::new(&mut bytes, schema, Arc::new(properties)).unwrap();
    for rows in groups {
        let mut group = writer.next_row_group().unwrap();
        fill(&mut group, rows);
        group.close().unwrap();
    }
    writer.close().unwrap();
    bytes
}

fn small(fields: &str, fill: impl Fn(&mut Group<'_, '_>)) -> Vec<u8> {
    file(fields, WriterProperties::default(), [()], |group, ()| fill(group))
}

/// Writes the next column, which must be optional.
fn put<T: DataType>(group: &mut Group<'_, '_>, cells: impl IntoIterator<Item: Into<Option<T::T>>>) {
    let cells: Vec<Option<T::T>> = cells.into_iter().map(Into::into).collect();
    let levels: Vec<i16> = cells.iter().map(|cell| cell.is_some().into()).collect();
    let values: Vec<_> = cells.into_iter().flatten().collect();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(&values, Some(&levels), None).unwrap();
    column.close().unwrap();
}

fn of_rows(rows: &[Row], group_rows: usize, codec: Compression, version: WriterVersion) -> Vec<u8> {
    let fields = "optional int64 time; optional binary key (UTF8); optional int64 size; \
                  optional binary what (UTF8);";
    let properties = WriterProperties::builder().set_compression(codec).set_writer_version(version);
    file(fields, properties.build(), rows.chunks(group_rows), |group, rows| {
        put::<Int64Type>(group, rows.iter().map(|row| row.seconds as i64));
        put::<ByteArrayType>(group, rows.iter().map(|row| ByteArray::from(row.key.clone())));
        put::<Int64Type>(group, rows.iter().map(|row| row.size as i64));
        let op = |row: &Row| ByteArray::from(if row.write { "set" } else { "get" });
        put::<ByteArrayType>(group, rows.iter().map(op));
    })
}

fn rows_of(bytes: &[u8], options: ReadOptions) -> Vec<Row> {
    let mut trace = in_memory("t", bytes);
    trace.options = options;
    read(&trace, Batching::default()).unwrap()
}

fn keys(bytes: &[u8]) -> Result<String, String> {
    keys_of("t", bytes, &ReadOptions::default())
}

#[test]
fn pieces_and_row_groups_change_nothing() {
    let rows = random_rows(1, 70_000, Spelling::Mixed);
    let bytes = of_rows(&rows, 30_001, Compression::SNAPPY, WriterVersion::PARQUET_1_0);
    for batching in BATCHINGS {
        assert_same(&read(&in_memory("t", &bytes), batching).unwrap(), &rows, "rows");
    }
}

#[test]
fn each_codec_and_page_version_is_read_as_the_text_is() {
    let rows = random_rows(2, 500, Spelling::Mixed);
    let expected = rows_of(&csv(&rows), ReadOptions::default());
    let (zstd, gzip) =
        (Compression::ZSTD(Default::default()), Compression::GZIP(Default::default()));
    let others = [Compression::UNCOMPRESSED, Compression::LZ4, Compression::LZ4_RAW];
    for codec in [zstd, gzip, Compression::SNAPPY].into_iter().chain(others) {
        for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
            let found = rows_of(&of_rows(&rows, 70, codec, version), ReadOptions::default());
            assert_same(&found, &expected, &format!("{codec}, {version:?}"));
        }
    }
}

#[test]
fn a_key_is_its_decimal_text() {
    let integers = |kind: &str| {
        let fields = format!("optional int64 key {kind};");
        keys(&small(&fields, |group| put::<Int64Type>(group, [1500, -1]))).unwrap()
    };
    assert_eq!(integers(""), "1500 -1");
    assert_eq!(integers("(UINT_64)"), "1500 18446744073709551615");
    assert_eq!(integers("(DECIMAL(18,2))"), "15 -0.01");
    let narrow = small("optional int32 key (UINT_32);", |group| put::<Int32Type>(group, [-1]));
    assert_eq!(keys(&narrow).unwrap(), "4294967295");
    let floats = small("optional double key;", |group| put::<DoubleType>(group, [7.0, 0.5, 1e19]));
    assert_eq!(keys(&floats).unwrap(), "7 0.5 10000000000000000000");
}

#[test]
fn instants_of_each_unit_are_seconds() {
    let seconds = |field: &str, fill: &dyn Fn(&mut Group<'_, '_>)| {
        let bytes = small(&format!("optional int32 key; optional {field};"), |group| {
            put::<Int32Type>(group, [1]);
            fill(group);
        });
        rows_of(&bytes, ReadOptions::default())[0].seconds
    };
    for (unit, ticks) in [("MILLIS", 1000), ("MICROS", 1_000_000), ("NANOS", 1_000_000_000)] {
        let field = format!("int64 time (TIMESTAMP({unit},true))");
        assert_eq!(seconds(&field, &|group| put::<Int64Type>(group, [90 * ticks])), 90);
    }
    assert_eq!(seconds("int32 time (DATE)", &|group| put::<Int32Type>(group, [2])), 172_800);
    let old = Int96::from(vec![3_000_000_000, 0, 2_440_589]);
    assert_eq!(seconds("int96 time", &|group| put::<Int96Type>(group, [old])), 86_403);
}

#[test]
fn the_options_of_a_table_apply() {
    let fields =
        "optional int32 disk; optional int64 at; optional int32 len; optional boolean out;";
    let bytes = small(fields, |group| {
        put::<Int32Type>(group, [1, 2]);
        put::<Int64Type>(group, [8, 0]);
        put::<Int32Type>(group, [16, 1]);
        put::<BoolType>(group, [true, false]);
    });
    let text = b"disk,at,len,out\n1,8,16,true\n2,0,1,false\n";
    let given = |name: &str| Some(name.to_owned());
    let plain = ReadOptions { op_names: given("true=write,false=read"), ..ReadOptions::default() };
    let blocks =
        ReadOptions { offset_column: given("at"), unit: 512.try_into().ok(), ..plain.clone() };
    for (options, requests) in [
        (ReadOptions { key_column: given("disk"), ..blocks }, 3),
        (ReadOptions { key_column: given("disk,at"), count_column: given("3"), ..plain }, 17),
    ] {
        let found = rows_of(&bytes, options.clone());
        assert_eq!((found.len(), found[0].write), (requests, true));
        assert_same(&found, &rows_of(text, options), "rows");
    }
}

#[test]
fn a_null_size_is_unknown_and_a_null_key_is_a_bad_row() {
    let bytes = small("optional int32 key; optional double size;", |group| {
        put::<Int32Type>(group, [Some(1), Some(1), None, Some(2), Some(3)]);
        put::<DoubleType>(group, [Some(600.0), None, Some(5.0), Some(7.0), Some(1.234)]);
    });
    assert_refused(keys(&bytes), &["row 3", "key is missing"]);
    let rows = rows_of(&bytes, ReadOptions { skip_bad_lines: true, ..ReadOptions::default() });
    assert_eq!(rows.iter().map(|row| row.size).collect::<Vec<_>>(), [600, 600, 7]);
}

#[test]
fn a_compressed_file_is_read() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&small("optional int32 page;", |group| put::<Int32Type>(group, [4, 5])))
        .unwrap();
    assert_eq!(keys(&gzip.finish().unwrap()).unwrap(), "4 5");
}

#[test]
fn damage_never_panics_and_never_changes_the_count() {
    let (rows, mut rng) = (random_rows(3, 60, Spelling::Mixed), rng(4));
    for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
        let bytes = of_rows(&rows, 25, Compression::UNCOMPRESSED, version);
        for len in (5..bytes.len()).step_by(97) {
            assert_refused(keys(&bytes[..len]), &["cut short"]);
        }
        let mut refused = 0;
        for _ in 0..600 {
            let mut bytes = bytes.clone();
            let at = rng.random_range(5..bytes.len());
            bytes[at] ^= 1 << rng.random_range(0..8);
            match read(&in_memory("t", &bytes), Batching::default()) {
                Ok(found) => assert_eq!(found.len(), rows.len(), "byte {at}"),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 50, "{refused}");
    }
}
