//! Random traces, and whole traces in and out of files.

use std::io::Write;
use std::path::{Path, PathBuf};

use missmark_message::Message;
use missmark_trace::write::Target;
use missmark_trace::{
    Batch, Batching, Columns, KeyList, Location, ReadOptions, Scratch, Source, Trace, TraceError,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::TempDir;

pub const BATCHINGS: [Batching; 3] = [
    Batching { chunks: 1, ahead_bytes: 0 },
    Batching { chunks: 2, ahead_bytes: 1 << 20 },
    Batching { chunks: 7, ahead_bytes: 64 << 20 },
];

/// A request. A column that was not read is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub key: Vec<u8>,
    pub size: u64,
    pub seconds: u64,
    pub write: bool,
}

impl Row {
    pub fn keeping(&self, columns: Columns) -> Self {
        Self {
            key: self.key.clone(),
            size: self.size * u64::from(columns.sizes),
            seconds: self.seconds * u64::from(columns.times),
            write: self.write && columns.ops,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Spelling {
    Numbers,
    /// Numbers for the first half of the trace, and then text as well.
    Mixed,
}

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Hot and rare keys, sizes that sometimes change, and times that sometimes step back.
pub fn random_rows(seed: u64, count: usize, spelling: Spelling) -> Vec<Row> {
    let mut rng = rng(seed);
    let row = |at: usize| {
        let object = rng.random::<u64>() >> rng.random_range(44..64);
        let key = match (spelling, object % 5) {
            (Spelling::Mixed, 0) if at >= count / 2 => format!("/path/{object}"),
            (Spelling::Mixed, 1) if at >= count / 2 => format!("0{object}"),
            (Spelling::Mixed, 2) if at >= count / 2 => format!("a,\"{object}\""),
            (_, 3) => (u64::MAX - object).to_string(),
            _ => object.to_string(),
        };
        let size = if rng.random_ratio(1, 50) { rng.random::<u32>().into() } else { object % 999 };
        let seconds = at as u64 / 100 + rng.random_range(0..2);
        Row { key: key.into_bytes(), size, seconds, write: rng.random_ratio(1, 4) }
    };
    (0..count).map(row).collect()
}

pub fn csv(rows: &[Row]) -> Vec<u8> {
    let mut text = b"time,key,size,op\n".to_vec();
    for Row { key, size, seconds, write } in rows {
        let key = std::str::from_utf8(key).unwrap();
        let key =
            if key.contains(',') { &format!("\"{}\"", key.replace('"', "\"\"")) } else { key };
        writeln!(text, "{seconds},{key},{size},{}", if *write { "w" } else { "r" }).unwrap();
    }
    text
}

/// A trace that is streamed.
pub fn in_memory(name: &str, bytes: &[u8]) -> Trace {
    Trace::new(Location::Memory(name.to_owned(), bytes.into()), ReadOptions::default())
}

/// A trace that is mapped.
pub fn on_disk(path: &Path) -> Trace {
    Trace::new(Location::File(path.to_owned()), ReadOptions::default())
}

pub fn drain(source: &mut dyn Source, mut consume: impl FnMut(&Batch)) -> Result<(), TraceError> {
    let (mut batch, mut more) = (Batch::default(), true);
    while more {
        batch.truncate(0);
        more = source.fill(&mut batch)?;
        consume(&batch);
    }
    Ok(())
}

pub fn read(trace: &Trace, batching: Batching) -> Result<Vec<Row>, TraceError> {
    let mut reader = trace.open(Columns::ALL, batching)?;
    let second = 10_u64.pow(reader.description().time_decimals.into());
    let (mut rows, mut keys) = (Vec::new(), KeyList::default());
    drain(&mut reader, |batch| {
        for chunk in batch.chunks() {
            keys.extend(chunk.new_keys.keys());
            assert_eq!(chunk.objects, keys.keys().len());
            for (at, &id) in chunk.ids.iter().enumerate() {
                let mut key = Vec::new();
                keys.keys().get(id as usize).write_to(&mut key);
                rows.push(Row {
                    key,
                    size: chunk.sizes.get(at).copied().unwrap_or(0),
                    seconds: chunk.times.get(at).map_or(0, |ticks| ticks / second),
                    write: chunk.ops.get(at) == Some(&missmark_trace::Op::Write),
                });
            }
        }
    })?;
    let distinct = rows.iter().map(|row| &row.key).collect::<ahash::AHashSet<_>>().len();
    assert_eq!(keys.keys().len(), distinct, "each key has exactly one id");
    Ok(rows)
}

/// Writes the trace in the format that `name` asks for.
pub fn write(
    trace: &Trace,
    folder: &TempDir,
    name: &str,
    level: Option<i32>,
    batching: Batching,
) -> PathBuf {
    let path = folder.path().join(name);
    let target = Target::new(&path, None, level).unwrap();
    let mut reader = trace.open(target.format.columns(), batching).unwrap();
    let scratch = Scratch { folder: folder.path().to_owned(), memory: 1 << 20 };
    let mut sink = target.create(reader.description(), &[], &scratch).unwrap();
    drain(&mut reader, |batch| sink.write(batch).unwrap()).unwrap();
    sink.finish(Default::default(), batching, &mut |_, _, _, _| Ok(())).unwrap();
    path
}

/// The bytes of a file called `name` that holds these rows.
pub fn encode(rows: &[Row], name: &str, level: Option<i32>) -> Vec<u8> {
    let (trace, folder) = (in_memory("rows.csv", &csv(rows)), TempDir::new().unwrap());
    std::fs::read(write(&trace, &folder, name, level, Batching::default())).unwrap()
}

/// Reports the first difference, not both of two long lists.
#[track_caller]
pub fn assert_same<T: PartialEq + std::fmt::Debug>(found: &[T], expected: &[T], what: &str) {
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(found, expected, "{what}, at index {at}");
    }
    assert_eq!(found.len(), expected.len(), "{what}");
}

/// Runs `work` on this many threads, whatever the machine has.
pub fn on_threads(threads: usize, work: impl FnOnce() + Send) {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work);
}

/// The keys of a file, joined by spaces, or its error. Mapping and streaming it must agree.
pub fn keys_of(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<String, String> {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let [mapped, streamed] = [on_disk(&path), in_memory(name, bytes)].map(|mut trace| {
        trace.options = options.clone();
        let rows = read(&trace, Batching::default()).map_err(|error| error.problem.cause)?;
        let keys: Vec<_> = rows.into_iter().map(|row| row.key).collect();
        Ok(String::from_utf8(keys.join(&b' ')).unwrap())
    });
    assert_eq!(mapped, streamed);
    mapped
}

#[track_caller]
pub fn assert_refused(outcome: Result<String, String>, words: &[&str]) {
    let message = Message::from(outcome.unwrap_err()).to_string();
    for word in words {
        assert!(message.contains(word), "no {word:?} in {message:?}");
    }
}
