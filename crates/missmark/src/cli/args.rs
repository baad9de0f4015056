//! Groups of options that several commands share.

use std::ffi::OsStr;
use std::io::{self, IsTerminal};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use clap::builder::{StringValueParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{Arg, Args, Command};
use missmark_message::printable;
use missmark_replay::refusal;

use super::progress;
pub use super::read_args::{FileArgs, ReadArgs};
pub use super::trace_args::TraceArgs;
pub(crate) use crate::harness::given;
use crate::sweep::Work;
use crate::{Error, Fill, GroupBy, Output, Resources, Sweep, Trace, Writes, parse};

/// A trace to be written by a command that has no `--to`, so that only its name can tell the format.
pub fn output_by_name(path: &Path) -> Result<Output, Error> {
    let (output, name) = (Output::file(path), printable(path.as_os_str().as_encoded_bytes()));
    output.target().map(|_| output).map_err(|_| {
        refusal!(InvalidValue, "{name}: the name does not tell the format; end it in .mmt, .oracleGeneral, .csv or .keys")
    })
}

/// A list, as the default of an option.
pub fn listed(words: &[&str]) -> String {
    words.join(",")
}

/// A policy's name, and whether it is there only as the command's default.
#[derive(Clone, Default)]
pub struct PolicyName {
    pub name: String,
    pub is_default: bool,
}

impl PolicyName {
    fn parser() -> impl TypedValueParser<Value = Self> {
        Self::default()
    }
}

impl PartialEq<&str> for PolicyName {
    fn eq(&self, name: &&str) -> bool {
        self.name == *name
    }
}

impl AsRef<str> for PolicyName {
    fn as_ref(&self) -> &str {
        &self.name
    }
}

impl TypedValueParser for PolicyName {
    type Value = Self;

    fn parse_ref(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        text: &OsStr,
    ) -> Result<Self, clap::Error> {
        self.parse_ref_(command, arg, text, ValueSource::CommandLine)
    }

    fn parse_ref_(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        text: &OsStr,
        source: ValueSource,
    ) -> Result<Self, clap::Error> {
        let name = StringValueParser::new().parse_ref(command, arg, text)?;
        Ok(Self { name, is_default: source == ValueSource::DefaultValue })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Choosing the work")]
pub struct SweepArgs {
    /// Policies, a family or `all`, with parameters after colons (s3fifo:small=0.1/0.2 is two); `missmark policies` lists them
    #[arg(
        short,
        long,
        value_name = "LIST",
        value_delimiter = ',',
        value_parser = PolicyName::parser(),
        default_value = listed(Sweep::USUAL_POLICIES)
    )]
    pub policies: Vec<PolicyName>,
    /// Cache sizes: objects (1000), bytes (64MiB), or a share of the trace's objects (10%) or of
    /// their bytes (10%bytes); 1..5 is each whole size
    #[arg(
        short,
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "0.1%,1%,10%",
        allow_negative_numbers = true
    )]
    pub sizes: Vec<String>,
    /// The first N requests, N% of them, or those of a time such as 30m or 5d, fill the cache and are not counted
    #[arg(long, value_name = "N")]
    pub warmup: Option<String>,
    /// Seeds the randomized policies
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    workload: WorkloadArgs,
}

#[derive(Args)]
#[command(next_help_heading = "What the cache sees")]
struct WorkloadArgs {
    /// A key-value cache: only reads are requests, writes store, and deletes and TTLs remove
    #[arg(long)]
    kv: bool,
    /// A real redis, valkey or memcached, perhaps as redis:7.0: sizes are its limit, and policies have its names
    #[arg(long, value_name = "NAME")]
    server: Option<String>,
    /// With --kv: which reads that miss are admitted: all, those of live keys as for a server's own log, or none
    #[arg(long, value_name = "WHICH", value_parser = parse::fill)]
    fill: Option<Fill>,
    /// With --kv: a table of what the cache held at the start, with key, and perhaps size, ttl and db
    #[arg(long, value_name = "FILE")]
    preload: Option<PathBuf>,
    /// The same as --fill none
    #[arg(long)]
    no_fill: bool,
    /// With --kv: how long a key lives if the trace does not say, in its unit of time or as 5m
    #[arg(long, value_name = "TIME")]
    ttl: Option<String>,
    /// With --kv: the bytes that the cache adds to every object
    #[arg(long, value_name = "SIZE", value_parser = parse::overhead)]
    overhead: Option<u64>,
    /// A page or disk cache that writes back, through or around; counts what reaches the backend
    #[arg(long, value_name = "HOW", value_parser = parse::writes)]
    writes: Option<Writes>,
    /// Offer the cache the N blocks after each sequential read
    #[arg(long, value_name = "N")]
    read_ahead: Option<u64>,
    /// A fixed cache in front, such as lru@1000; repeat it for more tiers, outermost first
    #[arg(long, value_name = "POLICY@SIZE")]
    front: Vec<String>,
    /// With --front: an object is in one tier at a time, and each tier hands its victims down
    #[arg(long)]
    exclusive: bool,
    /// An LLM's prefix cache: a block hits only if all before it in its prompt do, and tokens are counted
    #[arg(long)]
    prefix: bool,
    /// With --prefix: the tokens in a block, where a line does not say [default: 512; 16 in Qwen's traces]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    block_tokens: Option<u64>,
    /// The bytes that a token takes, so that a prefix cache's size can be in bytes
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes)]
    token_bytes: Option<NonZeroU64>,
    /// The same from a model's configuration, as Hugging Face has it
    #[arg(long, value_name = "config.json")]
    model: Option<PathBuf>,
    /// With --model: the bytes in an element of its cache [default: 2]
    #[arg(long, value_name = "N")]
    element_bytes: Option<f64>,
}

impl WorkloadArgs {
    fn apply(&self, sweep: Sweep) -> Sweep {
        let mut sweep =
            given(sweep.kv(self.kv).no_fill(self.no_fill), self.ttl.as_ref(), Sweep::ttl);
        sweep = given(given(sweep, self.server.as_ref(), Sweep::server), self.fill, Sweep::fill);
        sweep = given(sweep, self.preload.as_ref(), Sweep::preload);
        sweep = given(sweep, self.overhead, Sweep::overhead);
        sweep = given(sweep, self.writes, Sweep::writes);
        sweep = given(sweep, self.read_ahead, Sweep::read_ahead);
        sweep = given(
            sweep.exclusive(self.exclusive).prefix(self.prefix),
            self.block_tokens,
            Sweep::block_tokens,
        );
        sweep = given(sweep, self.token_bytes, Sweep::token_bytes);
        sweep = given(sweep, self.model.as_ref(), Sweep::model);
        sweep = given(sweep, self.element_bytes, Sweep::element_bytes);
        self.front.iter().fold(sweep, |sweep, tier| sweep.front(tier))
    }
}

/// Keeps the options that a kind of work refuses out of its command's help.
pub fn hide_refused(work: Work) -> impl Fn(clap::Arg) -> clap::Arg {
    move |it| if work.refuses(it.get_id().as_str()) { it.hide(true) } else { it }
}

impl SweepArgs {
    pub fn sweep(&self, resources: &ResourceArgs) -> Sweep {
        let sweep = match self.policies.iter().all(|it| it.is_default)
            || self.policies == Sweep::USUAL_POLICIES
        {
            true => Sweep::new().suitable_policies(&self.policies),
            false => Sweep::new().policies(&self.policies),
        };
        let sweep = self.workload.apply(sweep.sizes(&self.sizes).seed(self.seed));
        given(sweep, self.warmup.as_ref(), Sweep::warmup).resources(resources.resources())
    }
}

/// Named, so that clap takes the list for one value.
type GroupCosts = Vec<(String, f64)>;

#[derive(Args)]
#[command(next_help_heading = "Who causes the misses")]
pub struct ByArgs {
    /// Put each request into a group: by prefix, regex:PATTERN, column:NAME or volume
    #[arg(long, value_name = "RULE")]
    by: Option<GroupBy>,
}

impl ByArgs {
    pub fn apply(&self, trace: Trace) -> Trace {
        given(trace, self.by.clone(), Trace::by)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Who causes the misses")]
pub struct GroupArgs {
    #[command(flatten)]
    by: ByArgs,
    /// With --by: how many groups get a row; the rest are summed [default: 20]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    top: Option<u64>,
    /// With --by: find the best way to give each group a cache of its own
    #[arg(long)]
    split: bool,
    /// With --by: what a miss costs in each group, as in page=40,user=2.5; elsewhere it costs 1
    #[arg(long, value_name = "LIST", value_parser = parse::costs)]
    cost: Option<GroupCosts>,
}

impl GroupArgs {
    pub fn traces(&self, traces: Vec<Trace>) -> Vec<Trace> {
        let apply = |trace| self.by.apply(trace).costs(self.cost.clone().unwrap_or_default());
        traces.into_iter().map(apply).collect()
    }

    pub fn sweep(&self, sweep: Sweep) -> Sweep {
        given(sweep.split(self.split), self.top.map(|it| it as usize), Sweep::top)
    }
}

#[derive(Args)]
pub struct SampleArgs {
    /// Estimate from this share of the objects, such as 0.01 or 1%, with the cache scaled to match
    #[arg(long, value_name = "RATE", value_parser = parse::share)]
    pub sample: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    threads: Option<u64>,
    /// The most memory to use, such as 2GiB [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes)]
    memory: Option<NonZeroU64>,
    /// Where temporary files go [default: the system's folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// Show no progress and no notes
    #[arg(short, long)]
    pub quiet: bool,
}

impl ResourceArgs {
    /// Progress bars are cleared when the result is dropped, so drop it before printing.
    pub fn resources(&self) -> Resources {
        let mut resources =
            given(Resources::new(), self.threads.map(|it| it as usize), Resources::threads);
        resources = given(resources, self.memory.map(u64::from), Resources::memory);
        resources = given(resources, self.temp_dir.as_ref(), Resources::temp_dir);
        let shows_progress = !self.quiet && io::stderr().is_terminal();
        given(resources, shows_progress.then(progress::watcher), Resources::watch)
    }
}
