//! Any bytes, as the format that the first byte picks.

#![no_main]

mod reading;

use missmark_trace::format::FORMATS;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [format, general, table, file @ ..] = input {
        let format = FORMATS[usize::from(*format) % FORMATS.len()];
        reading::read("t", Some(format.name), [*general, *table], file);
    }
});
