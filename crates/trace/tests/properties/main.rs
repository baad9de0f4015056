//! Seeded properties of the readers and writers.

mod access_logs;
mod accounting;
mod archives;
mod awkward_keys;
mod binary_formats;
mod blocks;
mod damage;
mod json_lines;
mod line_formats;
mod logs;
mod lz4_frames;
mod memcached;
mod next_uses;
mod packed_versions;
mod parquet_files;
mod recognition;
mod round_trips;
mod stages;
mod support;
mod wide_text;
mod zip_archives;
mod zstd_frames;
