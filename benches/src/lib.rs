//! Benchmarks of missmark's decoders, interner and policies.
