//! Hardware prefetchers: which lines a level fetches before it is asked for them.

/// What a level prefetches, after each access that it serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prefetcher {
    /// The line after the one that was accessed.
    NextLine,
    /// The next three lines of an instruction that has taken the same stride twice in a row.
    IpStride,
}

impl Prefetcher {
    /// Every one.
    pub const ALL: &[Self] = &[Self::NextLine, Self::IpStride];

    /// As in the flag and the results.
    pub fn name(self) -> &'static str {
        match self {
            Self::NextLine => "next-line",
            Self::IpStride => "ip-stride",
        }
    }
}

const TRACKERS: usize = 256;
const DEGREE: i128 = 3;

/// An instruction's latest line, and the stride that led to it.
#[derive(Clone, Copy)]
struct Tracker {
    signature: u16,
    line: u64,
    stride: i128,
}

/// A prefetcher at work.
pub struct Predictor {
    prefetcher: Prefetcher,
    /// Direct-mapped, by signature.
    trackers: Box<[Option<Tracker>; TRACKERS]>,
    /// The number of the last line that there is.
    highest: u64,
}

impl Predictor {
    pub fn new(prefetcher: Prefetcher, line_bits: u32) -> Self {
        Self { prefetcher, trackers: Box::new([None; TRACKERS]), highest: u64::MAX >> line_bits }
    }

    /// The lines to fetch after an access to this one.
    #[inline]
    pub fn after(&mut self, line: u64, signature: u16) -> impl Iterator<Item = u64> + use<> {
        let (stride, degree) = match self.prefetcher {
            Prefetcher::NextLine => (1, 1),
            Prefetcher::IpStride => self.stride(line, signature).map_or((0, 0), |it| (it, DEGREE)),
        };
        let (line, highest) = (i128::from(line), self.highest);
        let lines = (0..degree).map(move |nth| line + (nth + 1) * stride);
        lines.filter_map(move |line| u64::try_from(line).ok().filter(|&line| line <= highest))
    }

    /// The instruction's stride, if it has just repeated it. Staying within a line is no stride.
    fn stride(&mut self, line: u64, signature: u16) -> Option<i128> {
        let slot = &mut self.trackers[usize::from(signature) % TRACKERS];
        let Some(tracker) = slot.as_mut().filter(|it| it.signature == signature) else {
            *slot = Some(Tracker { signature, line, stride: 0 });
            return None;
        };
        let stride = i128::from(line) - i128::from(std::mem::replace(&mut tracker.line, line));
        (stride != 0 && stride == std::mem::replace(&mut tracker.stride, stride)).then_some(stride)
    }
}
