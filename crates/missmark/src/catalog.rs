//! The policies and formats that there are.

use missmark_policy::{ADMISSION, POLICIES, Parameter};
use missmark_replay::fields;
use missmark_trace::format::{self, FORMATS, Format};

use crate::{Error, Family, Fields};

/// A built-in policy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PolicyInfo {
    /// Its name.
    pub name: &'static str,
    /// Other names for it.
    pub aliases: &'static [&'static str],
    /// The group that it is listed in.
    pub family: Family,
    /// Its rule in a line.
    pub summary: &'static str,
    /// What can follow its name.
    pub parameters: Vec<ParameterInfo>,
    /// Whether it takes a capacity in bytes.
    pub takes_bytes: bool,
    /// Whether it sees the future.
    pub offline: bool,
    /// Whether its result depends on the seed.
    pub randomized: bool,
}

/// A parameter of a policy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParameterInfo {
    /// Its name.
    pub name: &'static str,
    /// Its value when none is given.
    pub default: &'static str,
    /// What it sets.
    pub summary: &'static str,
    /// The values that it takes, in words.
    pub allowed: String,
}

impl ParameterInfo {
    /// The parameters of admission, which every online policy takes.
    pub fn of_admission() -> Vec<Self> {
        Self::list(ADMISSION)
    }

    fn list(parameters: &[Parameter]) -> Vec<Self> {
        let info = |&Parameter { name, default, summary, allowed }: &Parameter| Self {
            name,
            default,
            summary,
            allowed: allowed.to_string(),
        };
        parameters.iter().map(info).collect()
    }
}

impl PolicyInfo {
    /// Every built-in policy.
    ///
    /// ```
    /// assert!(missmark::PolicyInfo::all().any(|policy| policy.name == "belady" && policy.offline));
    /// ```
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        POLICIES.iter().map(|spec| Self {
            name: spec.name,
            aliases: spec.aliases,
            family: spec.family,
            summary: spec.summary,
            parameters: ParameterInfo::list(spec.parameters),
            takes_bytes: !spec.unit_only,
            offline: spec.offline,
            randomized: spec.randomized,
        })
    }

    /// As a flat row.
    pub fn fields(&self) -> Fields {
        let parameters = self.parameters.iter().map(|it| format!("{}={}", it.name, it.default));
        fields! {
            "policy": self.name,
            "aliases": self.aliases.join(" "),
            "summary": self.summary,
            "parameters": parameters.collect::<Vec<_>>().join(":"),
            "bytes": self.takes_bytes,
            "offline": self.offline,
            "randomized": self.randomized,
            "family": self.family.name(),
        }
    }
}

/// A trace format.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FormatInfo {
    /// What [`Trace::format`](crate::Trace::format) takes.
    pub name: &'static str,
    /// What it is, in a line.
    pub summary: &'static str,
    /// Its fields, and how they become requests.
    pub layout: &'static str,
    /// A small file, if it is text.
    pub example: Option<&'static str>,
}

impl FormatInfo {
    /// Every format that can be read.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        FORMATS.iter().copied().map(Self::of)
    }

    /// The format with this name, in any letter case.
    ///
    /// ```
    /// assert_eq!(missmark::FormatInfo::named("oracleGeneral")?.name, "oracle-general");
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn named(name: &str) -> Result<Self, Error> {
        format::find(name).map(Self::of).map_err(|it| Error::new(it.reason, it.cause))
    }

    fn of(format: &Format) -> Self {
        let Format { name, summary, layout, example, .. } = *format;
        Self { name, summary, layout, example: format.is_text().then_some(example) }
    }

    /// As a flat row.
    pub fn fields(&self) -> Fields {
        fields! { "format": self.name, "summary": self.summary, "layout": self.layout, "example": self.example }
    }
}
