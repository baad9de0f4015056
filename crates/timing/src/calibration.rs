//! A fixed piece of work, timed beside the policies, that shows how fast the machine is just now.
//! Baselines store its speed, so it must never change.

use crate::Clock;

const STEPS: u64 = 1 << 21;

pub struct CalibrationLoop(Vec<u32>);

impl CalibrationLoop {
    pub fn new() -> Self {
        Self(vec![1; 1 << 16])
    }

    /// Steps a second. Like a policy, a step updates a scattered word and does some arithmetic.
    pub fn speed(&mut self, clock: &dyn Clock) -> u64 {
        let began = clock.ticks();
        for step in 0..STEPS {
            let mixed = std::hint::black_box(step).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let word = &mut self.0[(mixed >> 48) as usize];
            *word = word.rotate_left(5) ^ mixed as u32;
        }
        std::hint::black_box(&self.0);
        let ns = clock.ticks().saturating_sub(began).max(1) as f64 * clock.tick_ns();
        (STEPS as f64 * 1e9 / ns).max(1.0) as u64
    }
}
