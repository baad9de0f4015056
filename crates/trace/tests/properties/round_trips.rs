//! What a writer is given, the reader gives back.

use missmark_trace::{Chunk, Columns};
use tempfile::TempDir;

use crate::support::*;

const NO_OPS: Columns = Columns { ops: false, ..Columns::ALL };
/// More than two chunks, and more than one compressed frame in the wider formats.
const LONG: usize = 2 * Chunk::MOST + 1234;

/// Writes at one batching and reads at each, mapped and streamed by turns.
fn round_trip(rows: &[Row], name: &str, level: Option<i32>, kept: Columns) {
    let folder = TempDir::new().unwrap();
    let batching = BATCHINGS[(rows.len() + name.len()) % BATCHINGS.len()];
    let path = write(&in_memory("in.csv", &csv(rows)), &folder, name, level, batching);
    let expected: Vec<_> = rows.iter().map(|row| row.keeping(kept)).collect();
    let traces = [on_disk(&path), in_memory(name, &std::fs::read(&path).unwrap())];
    for (trace, batching) in traces.iter().cycle().zip(BATCHINGS) {
        let what = format!("{name} of {} rows at level {level:?}, {batching:?}", rows.len());
        assert_same(&read(trace, batching).expect(&what), &expected, &what);
    }
}

#[test]
fn long_packed_traces() {
    let rows = random_rows(1, LONG, Spelling::Mixed);
    round_trip(&rows, "t.mmt", None, Columns::ALL);
    round_trip(&rows, "t.mmt", Some(0), Columns::ALL);
}

#[test]
fn long_text_traces() {
    let rows = random_rows(2, LONG, Spelling::Mixed);
    round_trip(&rows, "t.csv.zst", None, Columns::ALL);
    round_trip(&rows, "t.keys", None, Columns::KEYS);
}

#[test]
fn long_oracle_general_traces() {
    let rows = random_rows(3, LONG, Spelling::Numbers);
    round_trip(&rows, "t.oracleGeneral", None, NO_OPS);
    round_trip(&rows, "t.oracleGeneral.gz", Some(1), NO_OPS);
}

#[test]
fn packed_traces_that_end_at_a_chunks_edge() {
    let rows = random_rows(4, Chunk::MOST + 1, Spelling::Numbers);
    round_trip(&rows, "t.mmt", None, Columns::ALL);
    round_trip(&rows[..Chunk::MOST], "t.mmt", None, Columns::ALL);
}

#[test]
fn short_traces_in_every_format_and_compressor() {
    for (seed, count) in (0..).zip([1, 2, 3, 64, 999]) {
        let mixed = random_rows(seed, count, Spelling::Mixed);
        let numbers = random_rows(seed, count, Spelling::Numbers);
        for compressor in ["", ".zst", ".gz", ".xz", ".bz2", ".lz4"] {
            round_trip(&mixed, &format!("t.mmt{compressor}"), None, Columns::ALL);
            round_trip(&mixed, &format!("t.csv{compressor}"), None, Columns::ALL);
            round_trip(&mixed, &format!("t.keys{compressor}"), None, Columns::KEYS);
            round_trip(&numbers, &format!("t.oracleGeneral{compressor}"), None, NO_OPS);
        }
    }
}

#[test]
fn a_limit_gives_exactly_the_first_requests() {
    let (rows, folder) =
        (random_rows(5, Chunk::MOST + 99, Spelling::Mixed), TempDir::new().unwrap());
    let table = in_memory("t.csv", &csv(&rows));
    let packed = |name, level| on_disk(&write(&table, &folder, name, level, BATCHINGS[1]));
    for mut trace in [packed("raw.mmt", Some(0)), packed("t.mmt", None), table.clone()] {
        for (limit, batching) in [1, Chunk::MOST, Chunk::MOST + 1].into_iter().zip(BATCHINGS) {
            trace.options.limit = Some(limit as u64);
            assert_same(&read(&trace, batching).unwrap(), &rows[..limit], &trace.name());
        }
    }
}
