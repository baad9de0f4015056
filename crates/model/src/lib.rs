//! Internal to missmark: each policy in its plainest form, as a reference.
