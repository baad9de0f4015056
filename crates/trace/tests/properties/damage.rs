//! A damaged file is an error, never another trace.

use std::io::Write;

use missmark_trace::{Batch, Batching, Chunk, Columns, ReadOptions, Source};
use tempfile::TempDir;

use crate::support::*;

/// Whether the bytes are refused both when mapped and when streamed.
fn is_refused(folder: &TempDir, name: &str, bytes: &[u8], wanted: Columns) -> bool {
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    [on_disk(&path), in_memory(name, bytes)].iter().all(|trace| {
        let reader = trace.open(wanted, Batching::default());
        reader.and_then(|mut reader| drain(&mut reader, |_| ())).is_err()
    })
}

#[test]
fn every_cut_of_a_compressed_file_is_refused_unless_it_is_between_frames() {
    let (rows, folder) = (random_rows(1, 24, Spelling::Mixed), TempDir::new().unwrap());
    let expected: Vec<_> = rows.iter().map(|row| row.keeping(Columns::KEYS)).collect();
    for name in ["t.keys.zst", "t.keys.gz", "t.keys.xz", "t.keys.bz2", "t.keys.lz4"] {
        let first = encode(&rows[..12], name, Some(1));
        let bytes = [first.clone(), encode(&rows[12..], name, Some(1))].concat();
        assert_eq!(
            read(&in_memory(name, &bytes), Batching::default()).unwrap(),
            expected,
            "{name}"
        );
        let accepted: Vec<_> = (0..bytes.len())
            .filter(|&len| !is_refused(&folder, name, &bytes[..len], Columns::KEYS))
            .collect();
        assert_eq!(accepted, [first.len()], "{name}");
    }
}

#[test]
fn zeros_may_pad_a_compressed_file_but_not_stand_for_any_of_it() {
    let (rows, folder) = (random_rows(1, 24, Spelling::Mixed), TempDir::new().unwrap());
    let keys = |name, bytes: &[u8]| keys_of(name, bytes, &ReadOptions::default());
    for name in ["t.keys.zst", "t.keys.gz", "t.keys.xz", "t.keys.bz2", "t.keys.lz4"] {
        let frame = encode(&rows, name, Some(1));
        let padded = |frames: &[u8], zeros| [frames, &vec![0; zeros]].concat();
        let (once, twice) = (keys(name, &frame).unwrap(), frame.repeat(2));
        assert_eq!(keys(name, &padded(&frame, 4)).unwrap(), once, "{name}");
        assert_eq!(keys(name, &padded(&twice, 300_000)).unwrap(), format!("{once} {once}"));
        assert_refused(keys(name, &[padded(&frame, 512), vec![b'x'; 20]].concat()), &["damaged"]);
        for len in (10..frame.len()).filter(|&len| frame[len..].iter().any(|&byte| byte != 0)) {
            assert!(
                is_refused(&folder, name, &padded(&frame[..len], 512), Columns::KEYS),
                "{name}"
            );
        }
        // xz allows padding of any length, and between its streams.
        if !name.ends_with("xz") {
            assert_refused(keys(name, &padded(&frame, 5 << 20)), &["too many for padding"]);
            assert_refused(keys(name, &padded(&frame, 8).repeat(2)), &["zeros between"]);
        }
    }
}

#[test]
fn a_bgzf_file_must_have_its_end_block() {
    let member = |extra: &[u8], text: &[u8]| {
        let mut encoder =
            flate2::GzBuilder::new().extra(extra).write(Vec::new(), Default::default());
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    };
    let keys = |members: &[&[u8]]| keys_of("t.gz", &members.concat(), &ReadOptions::default());
    for extra in [&b"BC\x02\0??"[..], b"XY\x01\0?BC\x02\0??"] {
        let (block, end) = (member(extra, b"a\n"), member(extra, b""));
        assert_eq!(keys(&[&block, &end, &block, &end]).unwrap(), "a a");
        for cut in [&[&block[..]][..], &[&block, &end, &block], &[&block, &[0; 512]]] {
            assert_refused(keys(cut), &["cut short", "end block"]);
        }
    }
    assert_eq!(keys(&[&member(b"XY\x04\0BC\x02\0", b"a\n")]).unwrap(), "a");
}

#[test]
fn a_cut_magic_number_is_told_from_a_short_key() {
    let folder = TempDir::new().unwrap();
    for cut in [&b"\x28\xb5"[..], b"\x1f", b"\xfd7zXZ"] {
        assert!(is_refused(&folder, "unnamed", cut, Columns::KEYS), "{cut:?}");
    }
    for key in [&b"("[..], b"B", b"BZh"] {
        assert_eq!(read(&in_memory("unnamed", key), Batching::default()).unwrap()[0].key, key);
    }
}

#[test]
fn every_cut_of_a_packed_file_is_refused() {
    let (rows, folder) = (random_rows(2, 12, Spelling::Mixed), TempDir::new().unwrap());
    for level in [0, 1] {
        let bytes = encode(&rows, "t.mmt", Some(level));
        for len in 0..=bytes.len() {
            let refused = is_refused(&folder, "unnamed", &bytes[..len], Columns::default());
            assert_eq!(refused, len < bytes.len(), "level {level}, {len} bytes");
        }
    }
}

#[test]
fn a_packed_file_must_end_with_its_last_chunk() {
    let (rows, folder) = (
        vec![Row { key: b"1".into(), ..Row::default() }; Chunk::MOST + 1],
        TempDir::new().unwrap(),
    );
    let bytes = encode(&rows, "t.mmt", None);
    let first_chunk_end = encode(&rows[..Chunk::MOST], "t.mmt", None).len();
    for wrong in [&bytes[..first_chunk_end], &bytes.repeat(2)] {
        assert!(is_refused(&folder, "t.mmt", wrong, Columns::default()));
    }
}

#[test]
fn every_changed_byte_of_a_packed_file_is_refused() {
    let folder = TempDir::new().unwrap();
    for spelling in [Spelling::Numbers, Spelling::Mixed] {
        // A raw column is checked only when it is read.
        for (level, wanted) in [(1, Columns::default()), (0, Columns::ALL)] {
            let bytes = encode(&random_rows(3, 12, spelling), "t.mmt", Some(level));
            assert!(!is_refused(&folder, "unnamed", &bytes, wanted));
            for at in 0..bytes.len() {
                for mask in [1 << (at % 8), 0xff] {
                    let mut changed = bytes.clone();
                    changed[at] ^= mask;
                    let refused = is_refused(&folder, "unnamed", &changed, wanted);
                    assert!(refused, "level {level}, byte {at} xor {mask:#x}");
                }
            }
        }
    }
}

#[test]
fn a_batch_of_a_raw_packed_trace_outlives_damage_to_its_file() {
    let rows = random_rows(7, 5000, Spelling::Numbers);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.mmt");
    std::fs::write(&path, encode(&rows, "t.mmt", Some(0))).unwrap();
    let mut reader = on_disk(&path).open(Columns::ALL, Batching::default()).unwrap();
    let mut batch = Batch::default();
    assert!(!reader.fill(&mut batch).unwrap(), "this is the last batch");
    std::fs::write(&path, []).unwrap();
    let sizes: Vec<_> = rows.iter().map(|row| row.size).collect();
    assert_eq!(batch.chunks()[0].sizes, sizes);
}
