//! Files that a later missmark might write. Offsets are those of docs/internals/packed.md.

use missmark_trace::Batching;
use xxhash_rust::xxh3::xxh3_64;

use crate::support::*;

const CHUNK: usize = 64;
const ENTRIES: usize = CHUNK + 32;
const ENTRY_BYTES: usize = 24;

fn put_checksum(bytes: &mut [u8], at: usize, of: std::ops::Range<usize>) {
    let checksum = xxh3_64(&bytes[of]);
    bytes[at..at + 8].copy_from_slice(&checksum.to_le_bytes());
}

#[test]
fn a_newer_version_is_refused_by_its_number() {
    let mut bytes = encode(&random_rows(1, 9, Spelling::Numbers), "t.mmt", None);
    bytes[8] = 2;
    put_checksum(&mut bytes, 56, 0..56);
    let message = read(&in_memory("t.mmt", &bytes), Batching::default()).unwrap_err().to_string();
    assert!(message.contains("of version 2") && message.contains("upgrade"), "{message}");
}

#[test]
fn an_unknown_column_is_skipped() {
    let rows = random_rows(2, 50, Spelling::Mixed);
    for (level, encoding) in [(0, 0_u16), (1, 0), (0, 77), (1, 77)] {
        let mut bytes = encode(&rows, "t.mmt", Some(level));
        // It goes first, so that every known column moves.
        let padded = *b"hello\0\0\0";
        let entry = [
            &999_u16.to_le_bytes()[..],
            &encoding.to_le_bytes(),
            &[1_u32, 5, 5].map(u32::to_le_bytes).concat(),
            &xxh3_64(&padded).to_le_bytes(),
        ];
        bytes.splice(ENTRIES..ENTRIES, entry.concat());
        bytes[CHUNK + 24] += 1;
        let payload = ENTRIES + ENTRY_BYTES * usize::from(bytes[CHUNK + 24]);
        bytes.splice(payload..payload, padded);
        put_checksum(&mut bytes, CHUNK, CHUNK + 8..payload);
        assert_eq!(read(&in_memory("t.mmt", &bytes), Batching::default()).unwrap(), rows);
    }
}
