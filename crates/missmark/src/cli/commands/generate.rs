use super::convert::TargetArgs;
use crate::cli::args::{ResourceArgs, given};
use crate::{Error, Generator, Pattern, parse};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

/// Write a synthetic trace
#[derive(Args)]
#[command(
    after_help = "Example: missmark generate zipf --requests 10_000_000 --alpha 0.9 -o zipf.mmt"
)]
pub struct Generate {
    /// The pattern of requests
    #[arg(value_parser = kind(), ignore_case = true)]
    kind: Pattern,
    /// The trace's length
    #[arg(long, value_name = "N", default_value = "1000000", value_parser = parse::count)]
    requests: u64,
    /// How many keys to draw from [default: 100000]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    objects: Option<u64>,
    /// The skew of zipf and mix; 0 is uniform [default: 1]
    #[arg(long, allow_negative_numbers = true)]
    alpha: Option<f64>,
    /// The same seed gives the same trace
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Give objects sizes: one (4KiB), or a range to spread them over on a log scale (100..1MiB)
    #[arg(long, value_name = "SIZE", value_parser = parse::byte_range)]
    object_size: Option<(u64, u64)>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

fn kind() -> impl TypedValueParser<Value = Pattern> {
    let help = |kind| match kind {
        Pattern::Zipf => "key i with probability proportional to 1 / i^alpha",
        Pattern::Uniform => "every key equally likely",
        Pattern::Loop => "the keys in order, over and over",
        Pattern::Scan => "a new key every time",
        Pattern::Mix => "70% zipf, 20% a loop over a tenth as many other keys, 10% a scan",
        _ => "",
    };
    let values = Pattern::ALL.iter().map(|&it| PossibleValue::new(it.name()).help(help(it)));
    PossibleValuesParser::new(values).try_map(|name| parse::pattern(&name))
}

impl Generate {
    pub fn run(self) -> Result<(), Error> {
        let generator = Generator::new(self.kind).requests(self.requests).seed(self.seed);
        let generator =
            given(given(generator, self.objects, Generator::objects), self.alpha, Generator::alpha);
        let generator =
            given(generator, self.object_size, |it, (low, high)| it.object_sizes(low, high));
        self.target.write(&generator.trace()?, &self.resources)
    }
}
