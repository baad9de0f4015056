//! The first requests of a trace, which fill the cache and are not counted.

use std::str::FromStr;

use missmark_action::Action;
use missmark_message::{advise, quoted};
use missmark_policy::quantity::Decimal;
use missmark_replay::{PlacedChunk, Session, Task, refusal};
use missmark_trace::prompts_in;

use crate::Error;

/// How long a warm-up is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warmup {
    /// This many requests.
    Requests(u64),
    /// A percentage of the trace, rounded down.
    Share(Decimal),
    /// The requests before so many microseconds have passed since the trace's first time.
    Time(u64),
}

impl Warmup {
    /// Whether the trace's times must be read.
    pub fn needs_times(self) -> bool {
        matches!(self, Self::Time(_))
    }

    /// Its length in requests. Unless that was given, the trace is read for it.
    pub fn requests_in(self, session: &mut Session) -> Result<u64, Error> {
        match self {
            Self::Requests(count) => Ok(count),
            Self::Share(share) => {
                let seen = session.totals()?.requests;
                let is_sampled = session.summary().sample_rate.is_some();
                Ok(share.percent_of(if is_sampled || session.summary().workload.prefix.is_some() {
                    session.summary().tally.length()
                } else {
                    seen
                }))
            }
            Self::Time(micros) => requests_before(micros, session),
        }
    }
}

fn requests_before(micros: u64, session: &mut Session) -> Result<u64, Error> {
    let trace = &session.summary().description;
    let format = trace.format;
    if !trace.columns.times {
        return Err(session.unsuited(advise!(
            "a {WARMUP} by time needs times, and this {format} trace has none; give a number of \
             requests, or name a table's times with {TIME_COLUMN}"
        )));
    }
    if !trace.times_are_seconds {
        return Err(session.unsuited(advise!(
            "its times name no unit, which a {WARMUP} by time needs; give it with {TIME_UNIT}"
        )));
    }
    let ticks = (u128::from(micros) * 10_u128.pow(trace.time_decimals.into())).div_ceil(1_000_000);
    let mut timer = Timer {
        ticks: ticks.try_into().unwrap_or(u64::MAX),
        end: None,
        requests: None,
        prompts: 0,
    };
    // This spools a trace that is slow to decode, or cannot be read twice.
    session.totals()?;
    session.replay(vec![&mut timer])?;
    timer.requests.ok_or_else(|| {
        session.unsuited(advise!("the warm-up lasts longer than the trace; shorten {WARMUP}"))
    })
}

/// Counts the requests before so many ticks have passed.
struct Timer {
    ticks: u64,
    end: Option<u64>,
    requests: Option<u64>,
    prompts: u64,
}

impl Task for Timer {
    fn describe(&self) -> String {
        "finding the end of the warm-up".to_owned()
    }

    fn memory(&self, _objects: u64) -> u64 {
        0
    }

    fn feed(&mut self, PlacedChunk { chunk, start, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        let preloaded = chunk.actions.iter().take_while(|it| it.is(Action::PRELOAD)).count();
        if let (None, Some(first)) = (self.requests, chunk.times.get(preloaded)) {
            let end = *self.end.get_or_insert(first.saturating_add(self.ticks));
            let is_request = |&at: &usize| chunk.actions.get(at).is_none_or(|it| it.is_request());
            let events = chunk.times.iter().position(|&time| time >= end);
            let marks = chunk.prompts.get(..events.unwrap_or(chunk.times.len()));
            self.prompts += prompts_in(marks.unwrap_or_default()).count() as u64;
            self.requests = events.map(|len| match chunk.prompts.is_empty() {
                true => start + (0..len).filter(is_request).count() as u64,
                false => self.prompts,
            });
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn abandon(&mut self) {
        (self.end, self.requests, self.prompts) = (None, None, 0);
    }
}

impl Default for Warmup {
    fn default() -> Self {
        Self::Requests(0)
    }
}

impl FromStr for Warmup {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let warmup = Decimal::with_unit(text).and_then(|(number, unit)| match &*unit {
            "" => (number.decimals == 0).then_some(Self::Requests(number.digits)),
            "%" => (number.percent_of(1) == 0).then_some(Self::Share(number)),
            // A capital could mean millions as well as minutes.
            _ if text.trim().ends_with('M') => None,
            unit => number.microseconds(unit).map(Self::Time),
        });
        warmup.ok_or_else(|| {
            refusal!(
                InvalidValue,
                "warm-up {} is not a number of requests, a share below 100% or a time, such as \
                 5000, 10% or 30m",
                quoted(text.as_bytes())
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warmup_is_a_count_a_time_or_less_than_everything() {
        let Ok(Warmup::Share(share)) = "99.9%".parse() else { panic!("not a share") };
        assert_eq!(share.percent_of(1000), 999);
        assert_eq!("7".parse::<Warmup>().unwrap(), Warmup::Requests(7));
        assert_eq!("1.5m".parse::<Warmup>().unwrap(), Warmup::Time(90_000_000));
        for bad in ["100%", "0.5", "5M", "5y"] {
            assert!(bad.parse::<Warmup>().is_err(), "{bad}");
        }
    }
}
