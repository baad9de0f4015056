//! UTF-16 reads as its UTF-8 does, and binary keys are not taken for it.

use missmark_trace::ReadOptions;

use crate::support::*;

const ORDERS: [fn(u16) -> [u8; 2]; 2] = [u16::to_le_bytes, u16::to_be_bytes];

fn keys(bytes: &[u8]) -> Result<String, String> {
    keys_of("t", bytes, &ReadOptions::default())
}

#[test]
fn both_byte_orders_are_read_with_and_without_a_mark() {
    let text = format!("first\r\nsecond\r\n{}", "é\r\n鍵𝄞\r\n".repeat(40_000));
    let expected = keys(text.as_bytes());
    assert!(expected.is_ok());
    for order in ORDERS {
        for mark in ["", "\u{feff}"] {
            let bytes: Vec<_> = format!("{mark}{text}").encode_utf16().flat_map(order).collect();
            assert!(keys(&bytes) == expected, "{mark:?}");
        }
    }
}

#[test]
fn half_a_character_is_refused() {
    for order in ORDERS {
        let bytes: Vec<_> = "\u{feff}a\n𝄞\n".encode_utf16().flat_map(order).collect();
        for len in [3, 5, 7, 8, 9, 11] {
            assert_refused(keys(&bytes[..len]), &["UTF-16", "cut short (truncated)"]);
        }
        for half in [6..8, 8..10] {
            let mut damaged = bytes.clone();
            damaged.drain(half);
            assert_refused(keys(&damaged), &["UTF-16", "damaged"]);
        }
    }
}

#[test]
fn binary_keys_are_not_text() {
    for first in [0xfeff_u32, 0x61_feff, 0x61] {
        let bytes = [first, 10, 98, 10, 0, 0, 99].map(u32::to_le_bytes).concat();
        assert_refused(keys(&bytes), &["format("]);
    }
    let options = ReadOptions { format: Some("u32le".into()), ..ReadOptions::default() };
    assert_eq!(keys_of("t", b"\xff\xfea\0\n\0b\0", &options).unwrap(), "6422271 6422538");
}

#[test]
fn utf32_is_refused_by_name() {
    for order in [u32::to_le_bytes, u32::to_be_bytes] {
        let bytes: Vec<_> = "\u{feff}a\nb\n".chars().map(u32::from).flat_map(order).collect();
        assert_refused(keys(&bytes), &["UTF-32"]);
    }
}
