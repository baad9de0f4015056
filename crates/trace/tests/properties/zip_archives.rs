//! A zip archive is read as a tar archive is, however it was written.

use std::io::Write;

use flate2::write::DeflateEncoder;
use missmark_trace::ReadOptions;

use crate::support::{assert_refused, keys_of};

#[derive(Clone, Copy, Debug)]
struct Style {
    deflates: bool,
    /// Whether the sizes follow the content.
    is_streamed: bool,
    is_zip64: bool,
}

fn styles() -> impl Iterator<Item = Style> {
    (0..8).map(|it| Style { deflates: it & 1 > 0, is_streamed: it & 2 > 0, is_zip64: it & 4 > 0 })
}

/// Each number in so many bytes.
fn fields(numbers: &[(usize, usize)]) -> Vec<u8> {
    numbers.iter().flat_map(|&(number, len)| number.to_le_bytes()[..len].to_vec()).collect()
}

fn archive(style: Style, files: &[(&str, &[u8])]) -> Vec<u8> {
    let (mut bytes, mut directory) = (Vec::new(), Vec::new());
    for &(name, content) in files {
        let mut encoder = DeflateEncoder::new(Vec::new(), Default::default());
        encoder.write_all(content).unwrap();
        let packed = if style.deflates { encoder.finish().unwrap() } else { content.to_vec() };
        let mut crc = flate2::Crc::new();
        crc.update(content);
        let sums = [crc.sum() as usize, packed.len(), content.len()];
        let [crc, short, long] = if style.is_streamed { [0; 3] } else { sums };
        let (extra, short, long) = match style.is_zip64 {
            true => (fields(&[(1, 2), (16, 2), (long, 8), (short, 8)]), usize::MAX, usize::MAX),
            false => (Vec::new(), short, long),
        };
        let [flags, method] = [style.is_streamed, style.deflates].map(|it| 8 * usize::from(it));
        let header = fields(&[
            (45, 2),
            (flags, 2),
            (method, 2),
            (0, 4),
            (crc, 4),
            (short, 4),
            (long, 4),
            (name.len(), 2),
        ]);
        let place = fields(&[(0, 4), (0, 8), (bytes.len(), 4)]);
        directory.extend([b"PK\x01\x02\x2d\x03", &*header, &place, name.as_bytes()].concat());
        let extra_len = fields(&[(extra.len(), 2)]);
        bytes.extend(
            [b"PK\x03\x04", &*header, &extra_len, name.as_bytes(), &extra, &packed].concat(),
        );
        if style.is_streamed {
            let width = if style.is_zip64 { 8 } else { 4 };
            bytes.extend(b"PK\x07\x08");
            bytes.extend(fields(&[(sums[0], 4), (sums[1], width), (sums[2], width)]));
        }
    }
    let (count, place) = (files.len(), [(directory.len(), 4), (bytes.len(), 4), (0, 2)]);
    let end = [fields(&[(0, 4), (count, 2), (count, 2)]), fields(&place)].concat();
    [bytes, directory, b"PK\x05\x06".to_vec(), end].concat()
}

fn keys(bytes: &[u8], member: Option<&str>) -> Result<String, String> {
    let options = ReadOptions { member: member.map(str::to_owned), ..ReadOptions::default() };
    keys_of("t.zip", bytes, &options)
}

#[test]
fn the_only_file_is_read_and_one_of_several_is_chosen() {
    let inner = liblzma::encode_all(&b"a\nb\n"[..], 0).unwrap();
    let decoy = b"PK\x07\x08 is not always the end ".repeat(9000);
    for style in styles() {
        let one = [("d/", &b""[..]), ("d/t.xz", &inner), ("__MACOSX/d/._t.xz", b"x")];
        assert_eq!(keys(&archive(style, &one), None).unwrap(), "a b", "{style:?}");
        let several = archive(style, &[("notes", &decoy), ("d/t", b"c\nd\n"), ("u", b"e\n")]);
        assert_eq!(keys(&several, Some("t")).unwrap(), "c d", "{style:?}");
        assert_refused(keys(&several, None), &["zip archive holds 3 files", "d/t"]);
    }
}

#[test]
fn every_cut_and_every_changed_byte_of_content_is_refused() {
    for style in styles() {
        let bytes = archive(style, &[("t", b"ab\ncd\n")]);
        for len in 1..bytes.len() {
            assert_refused(keys(&bytes[..len], None), &["cut short (truncated)"]);
        }
        let start = if style.is_zip64 { 51 } else { 31 };
        for at in start..start + 6 {
            let mut bytes = bytes.clone();
            bytes[at] ^= 4;
            assert_refused(keys(&bytes, None), &["zip archive is"]);
        }
        assert_refused(keys(&bytes.repeat(2), None), &["follows its end"]);
    }
}

#[test]
fn what_cannot_be_unpacked_is_named_and_does_not_hide_other_files() {
    for style in styles() {
        assert_refused(keys(&archive(style, &[]), None), &["holds no file"]);
        for (at, bits, word) in [(6, 1, "encrypted"), (8, 14, "LZMA")] {
            let mut bytes = archive(style, &[("t", b"a\n"), ("u", b"b\n")]);
            bytes[at] |= bits;
            assert_refused(keys(&bytes, Some("t")), &[word]);
            assert_eq!(keys(&bytes, Some("u")).unwrap(), "b");
        }
    }
}
