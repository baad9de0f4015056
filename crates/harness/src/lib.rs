//! Internal to missmark: replay, sweeps and verification.
