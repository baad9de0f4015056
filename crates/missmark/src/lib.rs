//! A fast, verified, trace-driven cache benchmark.
