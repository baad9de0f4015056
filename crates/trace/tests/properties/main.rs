//! Seeded properties of the readers and writers.

mod binary_formats;
mod damage;
mod line_formats;
mod next_uses;
mod packed_versions;
mod round_trips;
mod stages;
mod support;
mod zstd_frames;
