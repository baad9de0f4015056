//! Internal to missmark: the tuned eviction policies.
