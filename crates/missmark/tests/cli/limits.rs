//! A file past a limit is refused in a few words, under a cap on memory and processor time.

use std::io::Write;

use flate2::write::GzEncoder;
use flate2::{Compression, Crc};
use xxhash_rust::xxh3::xxh3_64;

use crate::support::{Folder, Ran, counts};

const CAPS: &str = "ulimit -d 262144; ulimit -t 10; export RAYON_NUM_THREADS=2";

fn run_capped(bytes: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new();
    folder.write("trace", bytes);
    folder.shell(&format!("{CAPS}; $MISSMARK run trace -p lru -s 1KiB --json"))
}

fn gzip(bytes: Vec<u8>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_line_without_end() {
    let script = format!("{CAPS}; (echo a; yes | tr -d '\\n') | $MISSMARK run - -p lru -s 1");
    Folder::new().shell(&script).refused(&["line 2", "limit of 1 MiB"]);
}

#[test]
fn too_many_blocks_in_one_request() {
    let row = |length: u64| format!("128166400000000000,web,2,Read,0,{length},1530\n");
    run_capped(row(4096) + &row(4096) + &row(1 << 46)).refused(&["line 3", "limit of 16777216"]);
}

#[test]
fn too_many_repeats() {
    let trace = "key,op,size,op_count,key_size\n1,GET,9,1,1\n2,GET,9,4000000000,1\n";
    run_capped(trace).refused(&["line 3", "limit of 16777216"]);
}

#[test]
fn too_large_an_object() {
    run_capped(format!("key,size\na,1\nb,{}\n", (1_u64 << 48) + 1)).refused(&["line 3", "limit"]);
}

#[test]
fn too_large_a_zstd_window() {
    // A window of 2^32 bytes, then a last block of two raw bytes.
    run_capped(b"\x28\xb5\x2f\xfd\0\xb0\x11\0\0a\n").refused(&["zstd", "limit of 2 GiB"]);
}

#[test]
fn too_large_an_xz_dictionary() {
    let with_crc = |bytes: &[u8]| {
        let mut crc = Crc::new();
        crc.update(bytes);
        [bytes, &crc.sum().to_le_bytes()].concat()
    };
    // The block's header asks for LZMA2 with dictionary size 40, which is 4 GiB.
    let (stream, block) = (with_crc(&[0, 1]), with_crc(&[2, 0, 0x21, 1, 40, 0, 0, 0]));
    run_capped([&b"\xfd7zXZ\0"[..], &stream, &block, b"\x01\0\x01a\n\0"].concat())
        .refused(&["xz", "limit of 2 GiB"]);
}

#[test]
fn too_many_nested_containers() {
    let deepest = (0..4).fold(b"key,size\na,1\n".to_vec(), |bytes, _| gzip(bytes));
    assert_eq!(counts(&run_capped(&deepest).rows()), [(1, 1)]);
    run_capped(gzip(deepest)).refused(&["more than 4 nested containers"]);
}

#[test]
fn every_length_in_a_packed_file() {
    const CHUNK: usize = 64;
    const IDS: usize = CHUNK + 32;
    let folder = Folder::new();
    folder.ok("convert web.csv -o web.mmt");
    let good = folder.read("web.mmt");
    let entries_end = IDS + 24 * usize::from(good[CHUNK + 24]);
    let fields = [
        (14..16, "totals are past the limits"), // time decimals
        (16..24, "far below the length in its header"), // requests
        (24..32, "totals are past the limits"), // objects
        (CHUNK + 8..CHUNK + 16, "out of place"), // first request
        (CHUNK + 16..CHUNK + 20, "lengths are past the limits"), // requests
        (CHUNK + 20..CHUNK + 24, "lengths are past the limits"), // new objects
        (CHUNK + 24..CHUNK + 28, "limit of 64 columns"),
        (IDS + 4..IDS + 8, "damaged"),                       // width
        (IDS + 8..IDS + 12, "past the limit"),               // values
        (IDS + 12..IDS + 16, "lengths are past the limits"), // stored bytes
    ];
    for (field, words) in fields {
        let mut bytes = good.clone();
        bytes[field].fill(0x7f);
        for (at, covered) in [(CHUNK - 8, 0..CHUNK - 8), (CHUNK, CHUNK + 8..entries_end)] {
            let checksum = xxh3_64(&bytes[covered]);
            bytes[at..at + 8].copy_from_slice(&checksum.to_le_bytes());
        }
        let ran = run_capped(bytes);
        ran.refused(&[words]);
        assert!(!ran.stderr.contains("checksum"), "{ran:?}");
    }
}
