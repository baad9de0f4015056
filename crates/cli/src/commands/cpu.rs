use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueEnum};
use missmark_harness::cpu::{
    Counting, CpuSweep, Geometry, Layout, LevelName, cache_geometry, policy_names, tlb_geometry,
};
use missmark_harness::{Error, Warmup};

use super::Exit;
use crate::args::{FileArgs, ResourceArgs};
use crate::output::{self, OutputArgs};

/// Replay memory accesses through a hierarchy of set-associative caches
#[derive(Args)]
#[command(after_help = "With no level named, the hierarchy is\n  \
    --l1i 32KiB,8,64 --l1d 32KiB,8,64 --l2 512KiB,8,64 --l3 8MiB,16,64\n\n\
    Example: missmark cpu program.lackey.zst --preset host -p lru,drrip,belady")]
pub struct Cpu {
    /// A lackey, din, champsim, ucsd, pin or addresses trace, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    levels: LevelArgs,
    #[command(flatten)]
    work: WorkArgs,
    #[command(flatten)]
    read: FileArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Args)]
#[command(next_help_heading = "The hierarchy")]
struct LevelArgs {
    /// The first level for instructions; without it, fetches are ignored
    #[arg(long, value_name = "SIZE,WAYS,LINE", value_parser = cache_geometry)]
    l1i: Option<Geometry>,
    /// The first level for data, such as 48KiB,12,64
    #[arg(long, value_name = "SIZE,WAYS,LINE", value_parser = cache_geometry)]
    l1d: Option<Geometry>,
    /// The second level
    #[arg(long, value_name = "SIZE,WAYS,LINE", value_parser = cache_geometry)]
    l2: Option<Geometry>,
    /// The third level
    #[arg(long, value_name = "SIZE,WAYS,LINE", value_parser = cache_geometry)]
    l3: Option<Geometry>,
    /// Add a data TLB, such as 64,4,4KiB
    #[arg(long, value_name = "ENTRIES,WAYS,PAGE", value_parser = tlb_geometry)]
    tlb: Option<Geometry>,
    /// Start from this machine's caches; a level that is named replaces its own
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = ["host"])]
    preset: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Choosing the work")]
struct WorkArgs {
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', default_value = "lru")]
    #[arg(help = format!("Policies for the last level, or `all`: {}", policy_names()))]
    policies: Vec<String>,
    /// How an access over several lines is counted: one a line, one in all, or its first line only
    #[arg(long, value_enum, ignore_case = true, default_value = "lines")]
    count: CountArg,
    /// Split the misses into compulsory, capacity and conflict
    #[arg(long)]
    classify: bool,
    /// Check every miss against the reference model, and exit with 1 if one differs
    #[arg(long)]
    verify: bool,
    /// The first N accesses, or N% of them, fill the caches and are not counted
    #[arg(long, value_name = "N")]
    warmup: Option<Warmup>,
    /// Seeds the randomized policies
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum CountArg {
    Lines,
    Cachegrind,
    Cachelab,
}

impl LevelArgs {
    /// The layout, and where it is from if the user did not spell it out.
    fn layout(&self) -> Result<(Layout, Option<&'static str>), Error> {
        let named = [self.l1i, self.l1d, self.l2, self.l3, self.tlb];
        let (start, origin) = if self.preset.is_some() {
            let unknown =
                |why| Error::Usage(format!("--preset host: {why}; name the levels instead"));
            (Layout::of_host().map_err(unknown)?, Some("this machine's hierarchy"))
        } else if named[..4].iter().all(Option::is_none) {
            (Layout::TYPICAL, Some("the default hierarchy"))
        } else {
            (Layout::default(), None)
        };
        let named = LevelName::ALL.into_iter().zip(named).filter_map(|(at, it)| Some((at, it?)));
        Ok((named.fold(start, |layout, (level, geometry)| layout.with(level, geometry)), origin))
    }
}

impl Cpu {
    pub fn run(self) -> Result<Exit, Error> {
        let (trace, (layout, origin)) = (self.read.trace(&self.traces)?, self.levels.layout()?);
        let sweep = CpuSweep {
            layout,
            policies: self.work.policies,
            counting: match self.work.count {
                CountArg::Lines => Counting::Lines,
                CountArg::Cachegrind => Counting::Cachegrind,
                CountArg::Cachelab => Counting::Cachelab,
            },
            warmup: self.work.warmup.unwrap_or_default(),
            seed: self.work.seed,
            classify: self.work.classify,
            verify: self.work.verify,
        };
        let (name, began) = (trace.name(), Instant::now());
        let outcome = self.resources.resources().install(|budget| sweep.run(&trace, &budget))?;
        let heading = output::cpu::heading(&name, &outcome, &layout, origin);
        if !self.output.is_table() {
            output::summary::note_heading(&heading, &name, outcome.tally, self.resources.quiet);
        }
        self.output.print(outcome.rows.iter().map(|row| row.fields(&name)), || {
            let (table, took) = (output::cpu::table(&outcome.rows, &layout), began.elapsed());
            format!("{heading}\n\n{table}\nReplayed in {}\n", output::seconds(took))
        })?;
        let mut verdict = Exit::Passed;
        for row in &outcome.rows {
            if let Some(what) = row.agreement.as_ref().and_then(|it| it.difference.as_ref()) {
                output::note(&format!(
                    "{}: {} with {} differs from its model: {what}. \
                     This is a fault in missmark; please report it.",
                    output::file_name(&name),
                    row.level.name(),
                    row.policy
                ));
                verdict = Exit::Failed;
            }
        }
        Ok(verdict)
    }
}
