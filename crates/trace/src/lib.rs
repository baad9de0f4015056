//! Internal to missmark: reading and writing traces.
