//! Counts for each run of so many requests, or of so many prompts in a prefix cache.

use missmark_trace::prompts_in;

use super::{Answers, Observer};
use crate::{Counts, Error, refusal};

/// Windows are held until the end, so their number has a limit.
const MOST_WINDOWS: u64 = 100_000;

/// Which part of the trace a row is for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// Counted from 1.
    pub number: u64,
    /// The window's first request, counted from 1 with the warm-up.
    pub start: u64,
}

/// The counts of each window after the warm-up. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Windows {
    length: u64,
    /// The requests before the first window.
    warmup: u64,
    /// All windows but the last. Each is how many numbers it has, without the zeros at their end,
    /// and then those numbers, seven bits to a byte. So a short window takes three bytes.
    packed: Vec<u8>,
    count: u64,
    last: Counts,
}

impl Windows {
    /// Windows of `length` requests each.
    pub fn new(length: u64) -> Self {
        Self { length, ..Self::default() }
    }

    /// How many windows there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Each window's place and counts.
    pub fn iter(&self) -> impl Iterator<Item = (Window, Counts)> + Clone {
        let mut bytes = self.packed.iter();
        let unpack = move || {
            let mut numbers = [0; Counts::NUMBERS];
            for number in numbers.iter_mut().take(usize::from(*bytes.next()?)) {
                for (shift, &byte) in (0..).step_by(7).zip(&mut bytes) {
                    *number |= u128::from(byte & 0x7f) << shift;
                    if byte < 0x80 {
                        break;
                    }
                }
            }
            Some(Counts::of_numbers(numbers))
        };
        let place = |at| Window { number: at + 1, start: self.warmup + at * self.length + 1 };
        (0..self.count).map(place).zip(std::iter::from_fn(unpack).chain([self.last]))
    }

    fn start_window(&mut self) -> Result<(), Error> {
        let Self { length, count, .. } = *self;
        if count == MOST_WINDOWS {
            return Err(refusal!(
                TooLarge,
                "{EVERY}={length} makes more than {MOST_WINDOWS} windows; choose longer ones"
            ));
        }
        self.count += 1;
        if count > 0 {
            let numbers = std::mem::take(&mut self.last).numbers();
            let len = numbers.iter().rposition(|&number| number > 0).map_or(0, |at| at + 1);
            self.packed.push(len as u8);
            for mut number in numbers.into_iter().take(len) {
                while number >= 0x80 {
                    self.packed.push(number as u8 | 0x80);
                    number >>= 7;
                }
                self.packed.push(number as u8);
            }
        }
        Ok(())
    }
}

impl Observer for Windows {
    /// Only a request starts a window, so the events after a window's last request belong to it.
    fn observe(&mut self, answers: &mut Answers<'_>) -> Result<(), Error> {
        let (stride, mut at) = (answers.stride, 0);
        for prompt in prompts_in(stride.part_of(&answers.chunk.prompts)) {
            at = prompt.end;
            if !stride.is_counted {
                self.warmup += 1;
                continue;
            }
            if self.count == 0 || self.last.traffic.prompts == self.length {
                self.start_window()?;
            }
            self.last.add_answers(answers, prompt);
        }
        while stride.is_counted && at < answers.hits.len() {
            let is_request = stride.requests.actions.get(at).is_none_or(|it| it.is_request());
            if self.count == 0 {
                self.warmup = stride.start;
            }
            if self.count == 0 || (self.last.requests == self.length && is_request) {
                self.start_window()?;
            }
            let len = (self.length - self.last.requests).clamp(1, (answers.hits.len() - at) as u64);
            self.last.add_answers(answers, at..at + len as usize);
            at += len as usize;
        }
        Ok(())
    }

    fn memory(&self, _objects: u64) -> u64 {
        2 * self.packed.len() as u64
    }

    fn forgets(&self) -> bool {
        true
    }

    fn restart(&mut self) {
        *self = Self::new(self.length);
    }
}
