//! The frames of a mapped zstd file are decoded side by side, and must come out in order.

use rand::Rng;
use tempfile::NamedTempFile;
use zstd::bulk::Compressor;

use crate::support::*;

/// Frames of up to `most` bytes that cut rows anywhere, with skippable and empty ones between.
fn frames(mut plain: &[u8], most: usize, share_with_size: f64) -> Vec<u8> {
    let (mut rng, mut compressor) = (rng(most as u64), Compressor::new(1).unwrap());
    let mut file = Vec::new();
    while !plain.is_empty() {
        if file.is_empty() || rng.random_ratio(1, 5) {
            let len = rng.random_range(0..40);
            file.extend([rng.random_range(0x50..=0x5f), 0x2a, 0x4d, 0x18, len, 0, 0, 0]);
            file.extend(std::iter::repeat_n(b'x', len.into()));
        }
        let len = if rng.random_ratio(1, 9) { 0 } else { rng.random_range(1..=most) };
        let piece = plain.split_off(..len.min(plain.len())).unwrap();
        compressor.include_contentsize(rng.random_bool(share_with_size)).unwrap();
        compressor.include_checksum(true).unwrap();
        file.extend(compressor.compress(piece).unwrap());
    }
    file
}

#[test]
fn any_framing_reads_as_the_plain_file() {
    let rows = random_rows(1, 120_000, Spelling::Mixed);
    let plain = csv(&rows);
    for (most, share_with_size) in [(500, 1.0), (20_000, 0.0), (200_000, 0.7), (1_500_000, 0.5)] {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, frames(&plain, most, share_with_size)).unwrap();
        for batching in BATCHINGS {
            let what = format!("frames of up to {most} bytes, {batching:?}");
            let trace = on_disk(file.path());
            on_threads(3, || assert_same(&read(&trace, batching).expect(&what), &rows, &what));
        }
    }
}

#[test]
fn damage_among_many_frames_is_refused() {
    let plain = csv(&random_rows(2, 120_000, Spelling::Numbers));
    let (before, after) = plain.split_at(plain.len() / 2);
    let (mut before, after) = (frames(before, 30_000, 1.0), frames(after, 30_000, 1.0));
    let cut = [&before, &after[..after.len() - 1]].concat();
    // A frame ends with its checksum.
    *before.last_mut().unwrap() ^= 1;
    for (bytes, cause) in [(cut, "truncated"), ([before, after].concat(), "damaged")] {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        on_threads(3, || {
            let error = read(&on_disk(file.path()), BATCHINGS[2]).map(drop).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        });
    }
}

#[test]
fn a_frame_that_needs_a_dictionary_says_so() {
    let text = csv(&random_rows(3, 2000, Spelling::Mixed));
    let refusal = |frame: &[u8]| keys_of("t.zst", frame, &Default::default());
    let unmarked = Compressor::with_dictionary(3, &text).unwrap().compress(&text).unwrap();
    assert_refused(refusal(&unmarked), &["needs a dictionary or is damaged", "zstd -d -D"]);
    // The header names dictionary 7, and one raw block of two bytes follows.
    let marked = b"\x28\xb5\x2f\xfd\x21\x07\x02\x11\0\0a\n";
    assert_refused(refusal(marked), &["needs a dictionary;", "zstd -d -D"]);
}
