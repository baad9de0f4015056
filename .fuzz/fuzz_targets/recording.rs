//! Any bytes as a recording, whose checksums always pass in a fuzzing build.

#![no_main]

mod reading;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [_, general, _, file @ ..] = input {
        // Only the choices of columns and operations apply.
        reading::read("t.mmr", Some("recording"), [*general & 0x0d, 0], file);
    }
});
