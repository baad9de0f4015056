//! The stages that the benchmarks time alone do all of their work.

use missmark_trace::format::{find, parse_all};
use missmark_trace::{Columns, decompress_all};

use crate::support::*;

#[test]
fn a_parser_alone_meets_every_record() {
    let rows = random_rows(1, 150_000, Spelling::Numbers);
    for format in ["csv", "keys", "oracle-general"] {
        let bytes = encode(&rows, &format!("t.{format}"), None);
        assert_eq!(parse_all(find(format).unwrap(), &bytes, Columns::ALL).unwrap(), 150_000);
    }
    assert!(parse_all(find("u64le").unwrap(), &[1; 9], Columns::ALL).is_err());
}

#[test]
fn a_decompressor_alone_yields_every_byte() {
    let rows = random_rows(2, 500, Spelling::Mixed);
    let plain = encode(&rows, "t.csv", None);
    for name in ["t.csv.zst", "t.csv.gz", "t.csv.xz", "t.csv.bz2", "t.csv.lz4"] {
        assert_eq!(decompress_all(encode(&rows, name, None).into()).unwrap(), plain.len() as u64);
    }
    assert!(decompress_all(plain.into()).is_err());
}
