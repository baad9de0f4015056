//! The blocks of bzip2 and xz files are decoded side by side, and must come out whole and in order.

use std::io::Write;

use liblzma::stream::MtStreamBuilder;

use crate::support::*;

fn bzip2(plain: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::new(1));
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

fn xz(plain: &[u8]) -> Vec<u8> {
    let mut builder = MtStreamBuilder::new();
    let stream = builder
        .preset(0)
        .block_size(100_000)
        .check(liblzma::stream::Check::Crc32)
        .encoder()
        .unwrap();
    let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream);
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn streams_of_many_blocks_read_as_the_plain_file_and_damage_is_refused() {
    let rows = random_rows(4, 30_000, Spelling::Mixed);
    let plain = csv(&rows);
    let (first, second) = plain.split_at(plain.len() / 3);
    for compress in [bzip2, xz] {
        let file = [compress(first), compress(b""), compress(second)].concat();
        let outcome = |bytes: &[u8]| read(&in_memory("t", bytes), Default::default());
        on_threads(3, || {
            assert_same(&outcome(&file).unwrap(), &rows, "three streams");
            for at in [file.len() / 7, file.len() / 2, file.len() - 200, file.len() - 3] {
                let cut = outcome(&file[..at]).map(drop).unwrap_err();
                assert!(cut.to_string().contains("truncated"), "{cut}");
                let mut flipped = file.clone();
                flipped[at] ^= 16;
                assert!(outcome(&flipped).is_err(), "a flip at {at}");
            }
        });
    }
}
