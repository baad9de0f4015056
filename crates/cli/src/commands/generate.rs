use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use missmark_harness::{Error, parse_bytes};
use missmark_trace::generate::{Kind, Workload};
use missmark_trace::{ReadOptions, Trace};

use super::convert::TargetArgs;
use crate::args::{ResourceArgs, positive};

/// Write a synthetic trace
#[derive(Args)]
#[command(
    after_help = "Example: missmark generate zipf --requests 10_000_000 --alpha 0.9 -o zipf.mmt"
)]
pub struct Generate {
    /// The pattern of requests
    #[arg(value_parser = kind(), ignore_case = true)]
    kind: Kind,
    /// The trace's length
    #[arg(long, value_name = "N", default_value = "1000000", value_parser = positive)]
    requests: u64,
    /// How many keys to draw from
    #[arg(long, value_name = "N", default_value = "100000", value_parser = positive)]
    objects: u64,
    /// The skew of zipf and mix; 0 is uniform
    #[arg(long, default_value_t = 1.0, allow_negative_numbers = true)]
    alpha: f64,
    /// The same seed gives the same trace
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Give objects sizes: one (4KiB), or a range to spread them over on a log scale (100..1MiB)
    #[arg(long, value_name = "SIZE", value_parser = size_range)]
    object_size: Option<(u64, u64)>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

fn kind() -> impl TypedValueParser<Value = Kind> {
    let help = |kind| match kind {
        Kind::Zipf => "key i with probability proportional to 1 / i^alpha",
        Kind::Uniform => "every key equally likely",
        Kind::Loop => "the keys in order, over and over",
        Kind::Scan => "a new key every time, whatever --objects says",
        Kind::Mix => "70% zipf, 20% a loop over a tenth as many other keys, 10% a scan",
    };
    PossibleValuesParser::new(
        Kind::ALL.map(|kind| PossibleValue::new(kind.name()).help(help(kind))),
    )
    .try_map(|name| {
        Kind::ALL
            .into_iter()
            .find(|kind| name.eq_ignore_ascii_case(kind.name()))
            .ok_or("no such kind")
    })
}

fn size_range(text: &str) -> Result<(u64, u64), Error> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    Ok((parse_bytes(low)?, parse_bytes(high)?))
}

impl Generate {
    pub fn run(self) -> Result<(), Error> {
        let Self { kind, requests, objects, alpha, seed, object_size: sizes, .. } = self;
        let workload = Workload { kind, requests, objects, alpha, seed, sizes };
        let location = workload.location().map_err(|problem| Error::Usage(problem.cause))?;
        let trace = Trace::new(location, ReadOptions::default());
        self.target.write(&trace, &self.resources)
    }
}
