//! Any bytes, with nothing said of their format. The first byte picks the file's name.

#![no_main]

mod reading;

const NAMES: [&str; 8] =
    ["t", "t.csv", "t.keys", "t.tar", "t.lz4", "t.mmt", "t.oracleGeneral.zst", "t.lis"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [name, general, table, file @ ..] = input {
        let name = NAMES[usize::from(*name) % NAMES.len()];
        reading::read(name, None, [*general, *table], file);
    }
});
