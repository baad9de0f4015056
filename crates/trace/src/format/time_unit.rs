//! The unit that the user gives to plain times and TTLs. They are seconds from then on.

use missmark_message::{Reason, advise};

use crate::decoder::RecordSource;
use crate::text::quoted;
use crate::{Description, Problem, ReadOptions, Records, Status, Ttl};

const NAMES: [&str; 4] = ["s", "ms", "us", "ns"];
/// The most decimals of a second that a tick may have: a second's ticks must fit 64 bits twice over.
const MOST_DECIMALS: u8 = 18;

/// A second, or a thousandth, millionth or billionth of one.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimeUnit {
    /// The unit is `10^-decimals` seconds.
    pub decimals: u8,
}

impl TimeUnit {
    /// The unit that the user gave, if any.
    pub fn of(options: &ReadOptions) -> Result<Option<Self>, Problem> {
        let Some(given) = &options.time_unit else { return Ok(None) };
        match NAMES.iter().position(|name| name.eq_ignore_ascii_case(given)) {
            Some(at) => Ok(Some(Self { decimals: 3 * at as u8 })),
            None => {
                let (given, names) = (quoted(given.as_bytes()), NAMES.join(", "));
                Err(Problem::new(advise!("{TIME_UNIT} is {given}; expected one of {names}"))
                    .because(Reason::InvalidValue))
            }
        }
    }

    /// Makes seconds of times that name no unit. Their ticks stay as they are.
    pub fn name_times(self, trace: &mut Description) -> Result<(), Problem> {
        if !trace.columns.times || trace.times_are_seconds {
            return Ok(());
        }
        trace.time_decimals += self.decimals;
        if trace.time_decimals > MOST_DECIMALS {
            return Err(Problem::new(advise!("its times are too fine for this {TIME_UNIT}")));
        }
        (trace.times_are_seconds, trace.heeds.time_unit) = (true, true);
        trace.given_time_unit = self;
        trace.details.push(format!("times in {}", NAMES[usize::from(self.decimals / 3)]));
        Ok(())
    }

    /// The TTL of so many `10^-decimals` of this unit. It is rounded up, as 0 would be none.
    #[inline(always)]
    pub fn ttl(self, ticks: u64, decimals: u8) -> Ttl {
        match self.decimals + decimals - Ttl::DECIMALS {
            0 => Ttl::micros(ticks),
            finer => Ttl::micros(ticks.div_ceil(10_u64.pow(finer.into()))),
        }
    }

    /// A TTL that was given in this unit, in seconds.
    pub fn in_seconds(self, ttl: Ttl) -> Ttl {
        match ttl.long_units() {
            _ if self.decimals == 0 || ttl.length().is_none() => ttl,
            Some(units) if self.decimals >= Ttl::DECIMALS => self.ttl(units, 0),
            Some(units) => Ttl::units(units / 10_u64.pow(self.decimals.into())),
            None => self.ttl(ttl.0, Ttl::DECIMALS),
        }
    }
}

/// Records whose TTLs were stored in this unit.
pub struct TtlsIn(pub TimeUnit, pub Box<dyn RecordSource>);

impl RecordSource for TtlsIn {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let before = out.len();
        let more = self.1.fill(out, spare);
        for records in &mut out[before..] {
            let of_invalidations =
                records.invalidations.iter_mut().map(|invalidation| &mut invalidation.what.ttl);
            for ttl in records.values.ttls.iter_mut().chain(of_invalidations) {
                *ttl = self.0.in_seconds(*ttl);
            }
        }
        more
    }

    fn status(&self) -> Status {
        self.1.status()
    }

    fn is_serial(&self) -> bool {
        self.1.is_serial()
    }
}
