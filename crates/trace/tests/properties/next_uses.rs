//! Next uses, from a spool or a packed file, equal those of a plain backward pass.

use std::collections::HashMap;

use missmark_trace::{
    Batching, Chunk, Columns, NextUses, Rewind, Scratch, Source, SpoolWriter, Totals, TraceError,
    WithNextUses,
};
use tempfile::TempDir;

use crate::support::*;

const SIZES: Columns = Columns { sizes: true, keys: false, ..Columns::KEYS };
const LONG: usize = 2 * Chunk::MOST + 4321;

/// Each request's id, size and next use, and the totals.
fn plainly(rows: &[Row]) -> (Vec<(u32, u64, u64)>, Totals) {
    let (mut ids, mut footprint, mut requests) = (HashMap::new(), 0, Vec::new());
    for row in rows {
        let next = ids.len() as u32;
        let id = *ids.entry(&row.key).or_insert(next);
        footprint += u64::from(id == next) * row.size.max(1);
        requests.push((id, row.size, 0));
    }
    let mut later = HashMap::new();
    for (at, (id, _, next_use)) in requests.iter_mut().enumerate().rev() {
        *next_use = later.insert(*id, at).map_or(0, |next| (next - at) as u64);
    }
    (requests, Totals { requests: rows.len() as u64, objects: ids.len() as u64, footprint })
}

fn find_next_uses(ids: &dyn Rewind, scratch: &Scratch, batching: Batching) -> NextUses {
    NextUses::find(ids, scratch, batching, |_, _| Ok::<_, TraceError>(())).unwrap()
}

fn replay(source: &mut dyn Source, next_uses: &NextUses) -> Vec<(u32, u64, u64)> {
    let (mut requests, mut buffer) = (Vec::new(), Vec::new());
    drain(&mut WithNextUses::new(source, Some(next_uses)), |batch| {
        for Chunk { ids, values, next_uses, .. } in batch.chunks() {
            let next_uses = next_uses.get(0..ids.len(), &mut buffer);
            requests.extend((0..ids.len()).map(|at| (ids[at], values.sizes[at], next_uses[at])));
        }
    })
    .unwrap();
    requests
}

#[test]
fn from_a_spool_in_memory_or_spilled() {
    let folder = TempDir::new().unwrap();
    for count in [1, 77, LONG] {
        let rows = random_rows(count as u64, count, Spelling::Numbers);
        let (trace, (expected, totals)) = (in_memory("t.csv", &csv(&rows)), plainly(&rows));
        for memory in [0, 1 << 20, 1 << 30] {
            let scratch = Scratch { folder: folder.path().to_owned(), memory };
            for batching in BATCHINGS {
                let mut reader = trace.open(SIZES, batching).unwrap();
                let mut writer = SpoolWriter::new(scratch.clone());
                drain(&mut reader, |batch| writer.write(batch.chunks()).unwrap()).unwrap();
                let spool = writer.finish().unwrap();
                assert_eq!(spool.totals(), totals);
                let next_uses = find_next_uses(&spool, &scratch, batching);
                for pass in 1..=2 {
                    let what = format!("pass {pass} in {memory} bytes, {batching:?}");
                    assert_same(
                        &replay(&mut spool.read(SIZES, batching), &next_uses),
                        &expected,
                        &what,
                    );
                }
            }
        }
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0, "temporary files have no name");
}

#[test]
fn from_a_packed_file_in_place() {
    let (rows, folder) = (random_rows(1, LONG, Spelling::Mixed), TempDir::new().unwrap());
    let (table, (expected, totals)) = (in_memory("t.csv", &csv(&rows)), plainly(&rows));
    for level in [0, 1] {
        let trace = on_disk(&write(&table, &folder, "t.mmt", Some(level), Batching::default()));
        for (memory, batching) in [0, 1 << 30, 1 << 20].into_iter().zip(BATCHINGS) {
            let ids = trace.open(SIZES, batching).unwrap().rewind().unwrap().unwrap();
            assert_eq!(ids.totals(), totals);
            let next_uses = find_next_uses(
                &*ids,
                &Scratch { folder: folder.path().to_owned(), memory },
                batching,
            );
            let found = replay(&mut trace.open(SIZES, batching).unwrap(), &next_uses);
            assert_same(&found, &expected, &format!("level {level}, {batching:?}"));
        }
    }
}
