//! Comparing a line's number with eight tags at once.
#![allow(unsafe_code)]

/// Tags that are compared in one step.
pub const GROUP: usize = 8;

/// A loop that is compiled once for each way of comparing.
pub trait TagLoop {
    /// `matches` gives a bit for each tag that equals the line, the first tag's lowest.
    fn run(self, matches: impl Fn(&[u64; GROUP], u64) -> u32);
}

/// A way of comparing tags that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Probe {
    /// Set only where the processor has every feature that `with_avx2` enables.
    avx2: bool,
}

impl Probe {
    /// Needs no instruction beyond the target's baseline.
    pub const PORTABLE: Self = Self { avx2: false };

    /// The fastest that this processor supports.
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            return Self { avx2: true };
        }
        Self::PORTABLE
    }

    pub(crate) fn run(self, tag_loop: impl TagLoop) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `best` found these features, and nothing else sets the flag.
            return unsafe { with_avx2(tag_loop) };
        }
        tag_loop.run(|tags, line| {
            tags.iter().enumerate().fold(0, |bits, (at, &tag)| bits | u32::from(tag == line) << at)
        });
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn with_avx2(tag_loop: impl TagLoop) {
    use std::arch::x86_64::*;
    tag_loop.run(|tags, line| {
        let line = _mm256_set1_epi64x(line as i64);
        let four = |at: usize| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|lane| tags[at + lane] as i64);
            let equal = _mm256_cmpeq_epi64(_mm256_set_epi64x(d, c, b, a), line);
            _mm256_movemask_pd(_mm256_castsi256_pd(equal)) as u32
        };
        four(0) | four(4) << 4
    });
}
