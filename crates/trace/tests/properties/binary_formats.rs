//! lcs, vscsi and ChampSim records, built by hand.

use missmark_trace::{Batching, ReadOptions};

use crate::line_formats::{assert_refused, requests, with_options};
use crate::support::{in_memory, read};

const LCS_MAGIC: u64 = 0x1234_5678_9abc_def0;

/// Zeros, with little-endian values at some offsets.
fn record(len: usize, fields: &[(usize, u64)]) -> Vec<u8> {
    let mut bytes = vec![0; len + 8];
    for &(at, value) in fields {
        bytes[at..].iter_mut().zip(value.to_le_bytes()).for_each(|(byte, new)| *byte |= new);
    }
    bytes.truncate(len);
    bytes
}

#[test]
fn every_lcs_version_is_read_and_its_count_is_checked() {
    for (version, len) in (1..).zip([24, 28, 36, 40, 44, 52, 68, 100]) {
        let mut file = record(8192, &[(0, LCS_MAGIC), (8, version), (24, 3), (8184, LCS_MAGIC)]);
        for (key, op) in [(5, 1), (6, 9), (7, 3)] {
            let op_at = if version == 2 { 16 } else { 20 };
            file.extend(record(len, &[(0, 60), (4, key), (12, 300), (op_at, op)]));
        }
        let trace = in_memory("t", &file);
        assert_eq!(requests(&trace), if version == 1 { "5 6 7" } else { "5 7!" });
        let first = &read(&trace, Batching::default()).unwrap()[0];
        assert_eq!((first.seconds, first.size), (60, 300));
        assert_refused(&in_memory("t", &file[..file.len() - len]), &["promises 3", "are 2"]);
    }
}

#[test]
fn the_old_lcs_header_is_refused_by_name() {
    let file = record(9000, &[(0, LCS_MAGIC), (1016, LCS_MAGIC)]);
    assert_refused(&in_memory("t", &file), &["old lcs", "1024"]);
}

#[test]
fn both_vscsi_versions_are_read_and_a_damaged_record_is_placed() {
    for (version, len, command_at, length_at) in [(1, 32, 12, 4), (2, 40, 0, 8)] {
        let commands = [(0x28, 1), (0x35, 0), (0x42, 8), (0x8a, 16)];
        let mut file = Vec::new();
        for (command, sector) in commands {
            let command = version << 24 | command;
            file.extend(record(len, &[(command_at, command), (length_at, 4096), (16, sector)]));
        }
        assert_eq!(requests(&in_memory("t", &file)), "0 1 2!");
        file[3 * len + command_at + 3] = 7;
        assert_refused(&in_memory("t", &file), &[&format!("byte {}", 3 * len), "version is 7"]);
    }
}

#[test]
fn champsim_fetches_then_loads_then_stores_in_either_width() {
    let named = |name: &str| ReadOptions { format: Some(name.into()), ..ReadOptions::default() };
    let narrow = record(64, &[(0, 0x1000), (16, 0x2000), (32, 0x3000), (56, 0x3000)]).repeat(3);
    assert_eq!(requests(&in_memory("t", &narrow)), "1 3 3 2! 1 3 3 2! 1 3 3 2!");
    let wide = record(96, &[(0, 0x1000), (48, 0x2000), (56, 0x3000)]).repeat(2);
    assert_eq!(requests(&with_options(&wide, named("champsim-cloudsuite"))), "1 3 2! 1 3 2!");
    assert_refused(&with_options(&wide, named("champsim")), &["champsim-cloudsuite"]);
    assert_refused(&in_memory("t.champsim", &wide), &["format("]);
}

#[test]
fn bare_keys_are_not_claimed_whatever_their_name() {
    let keys = || (0..960_u32).map(|at| at * 7 % 300);
    let narrow: Vec<_> = keys().flat_map(u32::to_be_bytes).collect();
    let wide: Vec<_> = keys().flat_map(|key| u64::from(key).to_le_bytes()).collect();
    for name in ["t", "t.vscsi", "t.champsim", "t.lcs"] {
        assert_refused(&in_memory(name, &narrow), &["format("]);
        assert_refused(&in_memory(name, &wide), &["format("]);
    }
}
