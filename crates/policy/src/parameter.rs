//! What can follow a policy's name, as in `s3fifo:small=0.2`.

use std::fmt;

use crate::admission::{self, Admission, Filter};
use crate::predictor::PREDICTOR;
use crate::quantity::{self, Decimal};
use crate::structures::RATE;
use crate::{ADMISSION, Spec, registry};

/// A setting of a policy.
#[derive(Debug)]
pub struct Parameter {
    /// Its name, in lower case.
    pub name: &'static str,
    /// Its value when none is given.
    pub default: &'static str,
    /// The values that it takes.
    pub allowed: Allowed,
    /// What it sets.
    pub summary: &'static str,
}

/// The values of a [`Parameter`]. Bounds are inclusive.
#[derive(Clone, Copy, Debug)]
pub enum Allowed {
    /// A whole number.
    Whole(u64, u64),
    /// A number from 0 up to this.
    Share(u64),
    /// A number strictly between 0 and 1.
    Part,
    /// An amount of bytes.
    Bytes,
    /// One of these words.
    Words(&'static [&'static str]),
}

impl fmt::Display for Allowed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(low, high) => write!(f, "a whole number from {low} to {high}"),
            Self::Share(high) => write!(f, "a number from 0 to {high}"),
            Self::Part => write!(f, "a number above 0 and below 1"),
            Self::Bytes => write!(f, "an amount of bytes, such as 1MiB"),
            Self::Words(words) => write!(f, "one of {}", words.join(", ")),
        }
    }
}

impl Parameter {
    pub(crate) const fn new(
        name: &'static str,
        default: &'static str,
        allowed: Allowed,
        summary: &'static str,
    ) -> Self {
        Self { name, default, allowed, summary }
    }

    /// Parses a value, or gives `None` if it is not allowed. A word becomes its index in the list.
    fn parse(&self, text: &str) -> Option<Decimal> {
        let whole = |digits| Decimal { digits, decimals: 0 };
        let number =
            Decimal::with_unit(text).filter(|(_, unit)| unit.is_empty()).map(|(number, _)| number);
        let at_most = |number: &Decimal, high: u64| {
            u128::from(number.digits) <= u128::from(high) * 10_u128.pow(number.decimals)
        };
        match self.allowed {
            Allowed::Whole(low, high) => {
                number.filter(|it| it.decimals == 0 && (low..=high).contains(&it.digits))
            }
            Allowed::Share(high) => number.filter(|it| at_most(it, high)),
            Allowed::Part => number.filter(|it| it.digits > 0 && it.times(1, 1) == 0),
            Allowed::Bytes => quantity::bytes(text).filter(|&bytes| bytes > 0).map(whole),
            Allowed::Words(words) => {
                words.iter().position(|word| *word == text).map(|at| whole(at as u64))
            }
        }
    }
}

/// The parameters that were given to one policy, checked.
#[derive(Debug, Default)]
pub(crate) struct GivenParameters {
    /// The policy's name and these parameters, as results show them.
    pub label: String,
    pub numbers: Vec<(&'static str, Decimal)>,
    /// The parameters as text, for the reference model, which parses them by itself.
    pub spelt: Vec<(String, String)>,
    pub admission: Admission,
}

impl GivenParameters {
    pub fn parse<'a>(spec: &Spec, parts: impl Iterator<Item = &'a str>) -> Result<Self, String> {
        let known = || {
            spec.parameters
                .iter()
                .chain(ADMISSION.iter().filter(|_| !spec.offline && !spec.is_of_a_server))
        };
        let mut given = Self { label: spec.name.to_owned(), ..Self::default() };
        for part in parts.map(str::to_ascii_lowercase) {
            let (name, text) = part
                .split_once('=')
                .map_or((&*part, None), |(name, text)| (name.trim(), Some(text.trim())));
            let parameter = known().find(|parameter| parameter.name == name);
            let parameter =
                parameter.ok_or_else(|| unknown(name, known().map(|it| it.name).collect()))?;
            let text =
                text.ok_or_else(|| format!("write {name}=VALUE, with {}", parameter.allowed))?;
            let value = parameter
                .parse(text)
                .ok_or_else(|| format!("{name} is {text:?}; expected {}", parameter.allowed))?;
            if given.value(parameter).is_some() {
                return Err(format!("{name} is given twice"));
            }
            given.label += &format!(":{name}={text}");
            given.numbers.push((parameter.name, value));
            let in_bytes = matches!(parameter.allowed, Allowed::Bytes);
            given.spelt.push((
                name.to_owned(),
                if in_bytes { value.digits.to_string() } else { text.replace('_', "") },
            ));
        }
        given.admission = Admission {
            filter: given
                .value(&admission::ADMIT)
                .map_or(Filter::All, |at| Filter::ALL[at.digits as usize]),
            max_size: given.value(&admission::MAX_SIZE).map(|size| size.digits),
        };
        let knows_the_future = given.value(&PREDICTOR).is_some_and(|it| matches!(it.digits, 1 | 2));
        if knows_the_future && given.admission != Admission::default() {
            return Err("a predictor that knows the future takes no admission filter".to_owned());
        }
        if given.value(&admission::CHANCE).is_some() && !given.admission.is_randomized() {
            return Err("chance goes with admit=random".to_owned());
        }
        Ok(given)
    }

    /// The same label for the same settings: in the policy's own order, with each number in its
    /// shortest form, and without those that say what the default does.
    pub fn canonical_label(&self, spec: &Spec) -> String {
        let spell = |parameter: &Parameter| {
            let value = self.value(parameter)?.reduced();
            // Giving a rate, even the usual one, sets the trace's own times aside.
            let default =
                parameter.parse(parameter.default).filter(|_| parameter.name != RATE.name);
            let text = match parameter.allowed {
                Allowed::Words(words) => words[value.digits as usize].to_owned(),
                _ if value.decimals == 0 => value.digits.to_string(),
                _ => value.to_string(),
            };
            (default.map(Decimal::reduced) != Some(value))
                .then(|| format!(":{}={text}", parameter.name))
        };
        spec.name.to_owned()
            + &spec.parameters.iter().chain(ADMISSION).filter_map(spell).collect::<String>()
    }

    fn value(&self, parameter: &Parameter) -> Option<Decimal> {
        self.numbers.iter().find(|(name, _)| *name == parameter.name).map(|(_, value)| *value)
    }
}

fn unknown(name: &str, known: Vec<&'static str>) -> String {
    if known.is_empty() {
        return format!("it takes no parameters, but was given {name:?}");
    }
    let guess = registry::nearest(name, known.iter().copied())
        .map(|guess| format!("did you mean {guess}? "));
    format!(
        "there is no parameter {name:?}; {}It takes {}",
        guess.unwrap_or_default(),
        known.join(", ")
    )
    .replace("; It", "; it")
}
