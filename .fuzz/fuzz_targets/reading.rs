//! What the fuzz targets share. Every input is three bytes of choices and then a file.

use std::num::NonZeroU64;
use std::sync::Once;

use missmark_trace::{
    Batch, Batching, BlockSize, Columns, Location, Ops, ReadOptions, Source, Trace,
};

/// One line can stand for millions of requests.
const MOST_REQUESTS: u64 = 5000;

/// Reads a file to its end or its first error, and checks what every consumer relies on.
/// The bits of `choices` set options; all zero is what a user gets by default.
pub fn read(name: &str, format: Option<&str>, choices: [u8; 2], file: &[u8]) {
    static POOL: Once = Once::new();
    // On the fuzzer's own thread, an execution waits for no other.
    POOL.call_once(|| {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    });
    let options = ReadOptions { format: format.map(str::to_owned), ..options(choices) };
    let wanted = if choices[0] & 1 == 0 { Columns::ALL } else { Columns::default() };
    let trace = Trace::new(Location::Memory(name.to_owned(), file.into()), options);
    assert!(trace.head(20).map_or(0, |head| head.events.len()) <= 20);
    let outcome =
        trace.open(wanted, Batching { chunks: 1, ahead_bytes: 0 }).and_then(|mut reader| {
            let (mut batch, mut more, mut requests) = (Batch::default(), true, 0);
            while more {
                batch.truncate(0);
                more = reader.fill(&mut batch)?;
                for chunk in batch.chunks() {
                    assert!(chunk.ids.iter().all(|&id| (id as usize) < chunk.objects));
                    for len in [chunk.sizes.len(), chunk.times.len(), chunk.ops.len()] {
                        assert!(len == 0 || len == chunk.ids.len());
                    }
                    requests += chunk.ids.len() as u64;
                }
            }
            assert_eq!(requests, reader.tally().requests);
            assert!((1..=MOST_REQUESTS).contains(&requests));
            Ok(())
        });
    if let Err(error) = outcome {
        let message = error.to_string();
        assert!(!message.contains(|it: char| it.is_control() && it != '\n'), "{message:?}");
    }
}

fn options([general, table]: [u8; 2]) -> ReadOptions {
    let two_bits = |byte: u8, at: u8| usize::from(byte >> at & 3);
    let bytes = |size| NonZeroU64::new(size).map(BlockSize::Bytes);
    let text = |is_set: bool, text: &str| is_set.then(|| text.to_owned());
    let is_wide = two_bits(table, 4) == 3;
    ReadOptions {
        skip_bad_lines: general & 2 != 0,
        ops: [Ops::All, Ops::Read, Ops::Write, Ops::All][two_bits(general, 2)],
        block_size: [None, Some(BlockSize::Whole), bytes(1), bytes(1000)][two_bits(general, 4)],
        member: text(general & 0x40 != 0, "t.keys"),
        time_format: text(general & 0x80 != 0, "%d/%m/%Y %H:%M"),
        header: [None, Some(true), Some(false), None][two_bits(table, 0)],
        delimiter: [None, Some(b','), Some(b';'), Some(b' ')][two_bits(table, 2)],
        decimal_mark: [None, Some(b'.'), Some(b','), None][two_bits(table, 4)],
        key_column: text(table & 0x40 != 0, if is_wide { "1,2" } else { "2" }),
        size_column: text(table & 0x80 != 0, "3"),
        offset_column: text(is_wide && table & 0x80 != 0, "2"),
        count_column: text(is_wide && table & 0x40 == 0, "1"),
        lenient: two_bits(general, 2) == 3,
        limit: Some(MOST_REQUESTS),
        ..ReadOptions::default()
    }
}
