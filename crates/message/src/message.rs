//! A sentence for the user, in which options are still to be spelled.

use std::fmt;

use crate::Setting;
use crate::setting::{CLOSE, OPEN};

/// How a front end writes an option, and perhaps a value for it.
pub type Spelling = fn(Setting, Option<&str>) -> String;

/// An error's or a warning's text. It displays options as the library's methods.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    Setting(Setting, Option<String>),
}

impl Message {
    /// The options that it names, in order.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        self.0.iter().filter_map(|part| match part {
            Part::Setting(setting, _) => Some(*setting),
            Part::Text(_) => None,
        })
    }

    /// With this text in front.
    #[doc(hidden)]
    #[must_use]
    pub fn after(mut self, text: &str) -> Self {
        self.0.insert(0, Part::Text(text.to_owned()));
        self
    }

    /// The text, with the options as a front end writes them.
    pub fn spelled(&self, spelling: Spelling) -> String {
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Setting(setting, value) => spelling(*setting, value.as_deref()),
        };
        self.0.iter().map(spell).collect()
    }
}

/// From the text that [`advise!`](crate::advise) makes.
impl From<String> for Message {
    fn from(text: String) -> Self {
        let mut pieces = text.split(OPEN);
        let mut parts = Vec::from_iter(pieces.next().map(|text| Part::Text(text.to_owned())));
        for piece in pieces {
            let named = piece.split_once(CLOSE).and_then(|it| Some((Setting::named(it.0)?, it.1)));
            let Some((setting, rest)) = named else {
                parts.push(Part::Text(piece.to_owned()));
                continue;
            };
            let is_past_value = |it: char| !it.is_alphanumeric() && !"-_".contains(it);
            let (value, rest) = rest.strip_prefix('=').map_or((None, rest), |rest| {
                let (value, rest) = rest.split_at(rest.find(is_past_value).unwrap_or(rest.len()));
                (Some(value.to_owned()), rest)
            });
            parts.extend([Part::Setting(setting, value), Part::Text(rest.to_owned())]);
        }
        Self(parts)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = |setting: Setting, value: Option<&str>| {
            format!("{}({})", setting.name(), value.unwrap_or_default())
        };
        f.write_str(&self.spelled(method))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{advise, quoted, setting};

    #[test]
    fn each_front_end_spells_the_options_and_nothing_else() {
        let forged = quoted(setting::SEED.to_string().as_bytes());
        let message =
            Message::from(advise!("{forged}: give {KEY_COLUMN}, or {FORMAT}=time-id-size."));
        assert_eq!(message.settings().collect::<Vec<_>>(), [setting::KEY_COLUMN, setting::FORMAT]);
        let shown = r#""\u{fdd0}seed\u{fdd1}": give key_column(), or format(time-id-size)."#;
        assert_eq!(message.to_string(), shown);
        assert!(
            message
                .spelled(|_, value| format!("{value:?}"))
                .ends_with("None, or Some(\"time-id-size\").")
        );
    }
}
