//! The count of everything that a reader has met. No line of a file is left out of it.

/// Something in a file that is not a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Passed {
    Delete,
    /// A record that asks nothing of a cache, such as a `POST` in an access log.
    Skipped,
    BadLine,
    Header,
    /// A title or a comment.
    Title,
    Blank,
    /// Any other sound line without a request: a banner, another stage of an I/O, or an
    /// operation that was not asked for.
    Other,
}

/// What a reader has met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Requests.
    pub requests: u64,
    /// In a key-value workload, the writes, which are then no requests.
    pub writes: u64,
    /// In a prefix cache, the prompts, whose blocks are the requests.
    pub prompts: u64,
    /// Distinct objects.
    pub objects: u64,
    /// Whether `objects` is an estimate, good to about 1%, because ids were used again.
    pub objects_are_estimated: bool,
    /// Under sampling, the sum of the sizes that all requests give, if sizes are read.
    #[doc(hidden)]
    pub bytes: u128,
    /// The part of `bytes` that is in the sample.
    #[doc(hidden)]
    pub sampled_bytes: u128,
    /// Requests whose size the trace does not give, if sizes are read.
    pub unknown_sizes: u64,
    /// Deletes, trims and discards.
    pub deletes: u64,
    /// Other records that ask nothing of a cache, such as a `POST` or a change of TTL.
    pub skipped_records: u64,
    /// Lines that could not be read, and were passed over on request.
    pub bad_lines: u64,
    /// A table's header, and its repeats where files were joined.
    pub header_lines: u64,
    /// Titles and comments.
    pub title_lines: u64,
    /// Lines and rows with nothing in them.
    pub blank_lines: u64,
    /// Lines that are sound and hold no request, such as a tool's banner.
    pub other_lines: u64,
}

impl Tally {
    /// The records that were understood and are not requests.
    pub fn skipped(&self) -> u64 {
        self.deletes + self.skipped_records
    }

    /// What a warm-up counts: the prompts if there are any, and otherwise the requests.
    #[doc(hidden)]
    pub fn length(&self) -> u64 {
        if self.prompts > 0 { self.prompts } else { self.requests }
    }

    pub(crate) fn add(&mut self, what: Passed, count: u64) {
        *match what {
            Passed::Delete => &mut self.deletes,
            Passed::Skipped => &mut self.skipped_records,
            Passed::BadLine => &mut self.bad_lines,
            Passed::Header => &mut self.header_lines,
            Passed::Title => &mut self.title_lines,
            Passed::Blank => &mut self.blank_lines,
            Passed::Other => &mut self.other_lines,
        } += count;
    }
}
