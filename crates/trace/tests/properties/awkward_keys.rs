//! Whatever is written reads back the same with no option, or is refused when it is written.

use missmark_trace::write::Target;
use missmark_trace::{
    Batch, Batching, Columns, Description, Invalidation, Key, Op, Scratch, TraceError, Ttl,
};
use rand::Rng;
use rand::seq::IndexedRandom;
use tempfile::TempDir;

use crate::support::{on_disk, read, rng};

/// Parted by `~`. A `%` stands for a digit, so that a whole file can look like another format.
const KEYS: &[u8] =
    b"a%~%~00%~0x7ffe004%~-%~1.%~1.7446%E+19~ a~a ~ ~\"~\"a%\"~a\"b~'=%~=%~a,%~,~a;%~\
a\t%~a|%~#~#%~# a~*~\xef\xbb\xbf~\xef\xbb\xbfa~\xff\xfea~\xe9%~a\nb~a\r~\n~~a\0b~\x01\x02%~\
key~Key~id~size~key,size~time,key~sep=;~OK~{\"key\": %}~{\"hash_ids\": [%]}~[~GET /%~DELETE /%~\
R:%~W:%~r %~7 0 1 2 %~one two three four~% 9041 2048~7040% 3 0 1~2 40a1c%~I  00401a2%,3~\
3,k%,8,220,14,get,0~4%,W,52428800,16384,1578000000123456~fio version 2 iolog~\
ts=1.0 gid=% type=item_get key=a status=found~1.5 [0 c] \"GET\" \"%\"~#Fields: cs-uri-stem~\
h - - [01/Jan/1970:00:00:06 +0000] \"GET /% HTTP/1.1\" 200 9~2026-02-0% 10:00:01~\
BZh91AY&SY~\x1f\x8b\x08~\x28\xb5\x2f\xfd~P*M\x18~PAR1\x15~<html>~/annex/objects/%";

/// A request or an invalidation. Times are in thousandths.
#[derive(Clone, Debug, PartialEq)]
struct Row {
    key: Vec<u8>,
    op: Op,
    size: Option<u64>,
    time: Option<u64>,
    ttl: Option<f64>,
}

fn random_trace(rng: &mut impl Rng, columns: Columns) -> Vec<Row> {
    let all: Vec<_> = KEYS.split(|&byte| byte == b'~').collect();
    let kinds = rng.random_range(1..4);
    let kinds: Vec<_> = all.choose_multiple(rng, kinds).collect();
    let (mut time, length) = (rng.random_range(0..5000), *[1, 2, 5, 24].choose(rng).unwrap());
    let row = |at| {
        let digit = rng.random_range(b'0'..b'4');
        let kind = kinds.choose(rng).unwrap();
        let key = kind.iter().map(|&byte| if byte == b'%' { digit } else { byte }).collect();
        let ops = [Op::Read, Op::Write, Op::Delete, Op::Expire];
        let choices = if !columns.ops || at == 0 { 1 } else { 3 + usize::from(columns.ttls) };
        let op = ops[rng.random_range(0..choices)];
        time += [0, 1, 125, 1000].choose(rng).unwrap();
        let has_ttl = op == Op::Expire || (columns.ttls && op == Op::Write && rng.random());
        Row {
            key,
            op,
            size: (columns.sizes && op.is_request()).then(|| rng.random_range(0..3000)),
            time: columns.times.then_some(time),
            ttl: has_ttl.then(|| *[0.125, 3.125, 60.0].choose(rng).unwrap()),
        }
    };
    (0..length).map(row).collect()
}

fn key_of(text: &[u8]) -> Key<'_> {
    let number = str::from_utf8(text).ok().and_then(|text| text.parse::<u64>().ok());
    number.filter(|it| it.to_string().as_bytes() == text).map_or(Key::Text(text), Key::Number)
}

fn batch_of(rows: &[Row], columns: Columns) -> Batch {
    let (mut batch, mut keys) = (Batch::default(), Vec::new());
    let chunk = &mut batch.append(1)[0];
    for Row { key, op, size, time, ttl } in rows {
        let id = keys.iter().position(|known| *known == key).map(|id| id as u32);
        let ttl = Ttl::micros((ttl.unwrap_or(0.0) * 1e6) as u64);
        if !op.is_request() {
            let (after, time) = (chunk.ids.len() as u32, time.unwrap_or(0));
            chunk.invalidations.push(Invalidation { after, id, op: *op, count: 1, time, ttl });
            if id.is_none() {
                chunk.stray_keys.push(key_of(key));
            }
            continue;
        }
        chunk.ids.push(id.unwrap_or(keys.len() as u32));
        if id.is_none() {
            keys.push(key);
            chunk.new_keys.push(key_of(key));
        }
        chunk.sizes.extend(size);
        chunk.times.extend(time);
        chunk.ops.extend(columns.ops.then_some(*op));
        chunk.ttls.extend(columns.ttls.then_some(ttl));
    }
    chunk.objects = keys.len();
    batch
}

/// What a file called `name` gives back, unless it could not be written.
fn round_trip(
    rows: &[Row],
    columns: Columns,
    (name, format): (&str, &str),
) -> Result<Vec<Row>, TraceError> {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(name);
    let scratch = Scratch { folder: folder.path().to_owned(), memory: 1 << 20 };
    let trace = Description { columns, time_decimals: 3, ..Description::default() };
    let mut sink = Target::new(&path, Some(format), Some(1))?.create(&trace, &[], &scratch)?;
    sink.write(&batch_of(rows, columns))?;
    sink.finish(Default::default(), Batching::default(), &mut |_, _, _, _| Ok(()))?;

    let what = format!("{name} as {format}: {rows:?}");
    read(&on_disk(&path), Batching::default()).expect(&what);
    let events = on_disk(&path).head(usize::MAX).expect(&what).events.into_iter();
    let thousandths = |time: f64| (time * 1000.0).round() as u64;
    Ok(events
        .map(|it| Row {
            key: it.key,
            op: it.op,
            size: it.size,
            time: it.time.map(thousandths),
            ttl: it.ttl,
        })
        .collect())
}

fn reads(keys: &[&str]) -> Vec<Row> {
    let row =
        |key: &&str| Row { key: (*key).into(), op: Op::Read, size: None, time: None, ttl: None };
    keys.iter().map(row).collect()
}

#[test]
fn awkward_keys_come_back_or_are_refused() {
    let others = ["t.keys", "t.txt", "t", "t.csv", "t.keys.csv", "t.lis"];
    let mut written = [0; 3];
    for seed in 0..900 {
        let (mut rng, at) = (rng(seed), seed as usize % 3);
        let format = ["keys", "csv", "packed"][at];
        let is_wide = format != "keys" && rng.random();
        let [sizes, times, ops, ttls] = [(); 4].map(|()| is_wide && rng.random());
        let columns =
            Columns { sizes, times, ops, deletes: ops, ttls: ops && ttls, ..Columns::KEYS };
        let own = format!("t.{format}");
        let name = if rng.random_ratio(1, 3) { *others.choose(&mut rng).unwrap() } else { &own };
        let name = name.to_owned() + ["", "", "", ".gz", ".zst", ".lz4"].choose(&mut rng).unwrap();
        let rows = random_trace(&mut rng, columns);
        match round_trip(&rows, columns, (&name, format)) {
            Ok(found) => {
                assert_eq!(found, rows, "seed {seed}, {name} as {format}");
                written[at] += 1;
            }
            Err(error) => assert!(error.to_string().contains("write "), "seed {seed}: {error}"),
        }
    }
    // Refusing everything would not do.
    assert!(written[0] > 100 && written[1] > 180 && written[2] == 300, "{written:?}");
}

#[test]
fn keys_that_look_like_records_or_the_header_are_not_refused() {
    for keys in [&["GET /a", "PUT /a"][..], &["7 0 1 2 0"], &["{\"key\": 1}"], &["a", "key", "a"]] {
        for file in [("t.keys", "keys"), ("t.keys.gz", "keys"), ("t.csv", "csv")] {
            assert_eq!(round_trip(&reads(keys), Columns::KEYS, file).unwrap(), reads(keys));
        }
    }
    let rows = reads(&["a\n\"b", "key"]);
    assert_eq!(round_trip(&rows, Columns::KEYS, ("t.csv", "csv")).unwrap(), rows);
}

#[test]
fn what_is_wrong_beyond_the_first_records_is_refused_too() {
    let (wide, long) = ("w".repeat(900_000), "l".repeat(1 << 20));
    for (last, file) in [
        ("key", ("t.csv", "csv")),
        ("\u{feff}a", ("t.keys", "keys")),
        ("", ("t.keys", "keys")),
        ("a\0", ("t.csv", "csv")),
        (&long, ("t.keys", "keys")),
    ] {
        let mut keys = vec![&*wide; if last == "key" { 20 } else { 2 }];
        keys.push(last);
        let error = round_trip(&reads(&keys), Columns::KEYS, file).err().unwrap();
        assert!(error.to_string().contains("the key"), "{error}");
    }
}

#[test]
fn binary_records_that_start_like_a_compressor_are_refused() {
    let (columns, file) = (Columns { times: true, ..Columns::KEYS }, ("t.bin", "oracle-general"));
    let at =
        |second: u64| [Row { time: Some(second * 1000), size: None, ..reads(&["7"])[0].clone() }];
    assert_eq!(round_trip(&at(0x8_8b20), columns, file).unwrap()[0].key, b"7");
    assert!(round_trip(&at(0x8_8b1f), columns, file).unwrap_err().to_string().contains(".mmt"));
}
