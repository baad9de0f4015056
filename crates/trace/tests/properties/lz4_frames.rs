//! lz4 frames of every layout are read whole or refused.

use std::io::Write;

use lz4_flex::frame::{BlockMode, BlockSize, FrameEncoder, FrameInfo};
use missmark_trace::ReadOptions;

use crate::support::*;

const SKIPPABLE: &[u8] = b"\x53\x2a\x4d\x18\x03\0\0\0abc";

/// A frame in which each piece starts a block.
fn frame(info: FrameInfo, pieces: &[&str]) -> Vec<u8> {
    let mut encoder = FrameEncoder::with_frame_info(info, Vec::new());
    for piece in pieces {
        encoder.write_all(piece.as_bytes()).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

fn keys(bytes: &[u8]) -> Result<String, String> {
    keys_of("t.lz4", bytes, &ReadOptions::default())
}

#[test]
fn every_kind_of_frame_gives_the_same_keys() {
    let text: String = (0..90_000_u64).map(|at| format!("key{}\n", at * at % 4999)).collect();
    for mode in [BlockMode::Independent, BlockMode::Linked] {
        for checked in [false, true] {
            let info = (FrameInfo::new().block_size(BlockSize::Max64KB).block_mode(mode))
                .block_checksums(checked)
                .content_checksum(checked)
                .content_size(checked.then_some(text.len() as u64));
            let found = keys(&frame(info, &[&text[..7], &text[7..]])).unwrap();
            assert!(found == text.trim_end().replace('\n', " "), "{mode:?}, {checked}");
        }
    }
}

#[test]
fn a_cut_is_refused_as_one_unless_it_is_between_frames() {
    let first = frame(FrameInfo::new(), &["a\n", "b\n"]);
    let second = frame(FrameInfo::new().content_checksum(true), &["c\n", "d\n"]);
    let parts = [SKIPPABLE, &first, SKIPPABLE, &second, SKIPPABLE];
    let bytes = parts.concat();
    for len in 1..=bytes.len() {
        let outcome = keys(&bytes[..len]);
        match (1..=parts.len()).find(|&count| parts[..count].concat().len() == len) {
            Some(1) => assert_refused(outcome, &["empty"]),
            Some(2 | 3) => assert_eq!(outcome.unwrap(), "a b"),
            Some(_) => assert_eq!(outcome.unwrap(), "a b c d"),
            None => assert_refused(outcome, &["cut short (truncated)"]),
        }
    }
}

#[test]
fn a_changed_byte_or_a_stray_tail_is_refused() {
    let bytes = frame(FrameInfo::new().content_checksum(true), &["a\nb\n"]);
    for at in 4..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert_refused(keys(&changed), &["lz4"]);
    }
    assert_refused(keys(&[&bytes[..], b"c\n"].concat()), &["damaged"]);
}

#[test]
fn a_skippable_frame_may_start_zstd_too() {
    let frame = zstd::encode_all(&b"a\nb\n"[..], 1).unwrap();
    assert_eq!(keys(&[SKIPPABLE, &frame].concat()).unwrap(), "a b");
}

#[test]
fn the_legacy_format_is_refused_by_name() {
    assert_refused(keys(b"\x02\x21\x4c\x18\x03\0\0\0\x20a\n"), &["lz4", "legacy"]);
}

#[test]
fn a_frame_that_needs_a_dictionary_says_so() {
    let text = b"one\ntwo\nthree\nfour\nfive\nsix\nseven\n";
    let block = lz4_flex::block::compress_with_dict(text, text);
    let mut header = frame(FrameInfo::new(), &[])[..7].to_vec();
    let unmarked = [&header[..], &(block.len() as u32).to_le_bytes(), &block, &[0; 4]].concat();
    assert_refused(keys(&unmarked), &["needs a dictionary or is damaged", "lz4 -d -D"]);
    header[4] |= 1;
    assert_refused(keys(&header), &["needs a dictionary;", "lz4 -d -D"]);
}

#[test]
fn zeros_in_place_of_blocks_are_not_an_end_mark_and_padding() {
    let mut bytes = frame(FrameInfo::new(), &["a\n", "b\n"]);
    let second_block = bytes.len() - 10;
    bytes[second_block..].fill(0);
    assert_refused(keys(&bytes), &["damaged", "no checksum"]);
}
