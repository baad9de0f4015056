//! Running a loop with the widest vectors that the processor has.
#![allow(unsafe_code)]

/// Instructions that this processor has. The default is the best of them.
#[derive(Clone, Copy)]
pub struct Vectors {
    /// Set only where the processor has every feature that `with_avx2` enables.
    avx2: bool,
}

impl Default for Vectors {
    fn default() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
        {
            return Self { avx2: true };
        }
        Self::PORTABLE
    }
}

impl Vectors {
    /// Needs no instruction beyond the target's baseline.
    pub const PORTABLE: Self = Self { avx2: false };

    /// Only what is inlined into `work` gets the instructions.
    #[inline(always)]
    pub fn run(self, work: impl FnOnce()) {
        if self.avx2 {
            // SAFETY: `default` found these features, and nothing else sets the flag.
            #[cfg(target_arch = "x86_64")]
            return unsafe { with_avx2(work) };
        }
        work();
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn with_avx2(work: impl FnOnce()) {
    work();
}
