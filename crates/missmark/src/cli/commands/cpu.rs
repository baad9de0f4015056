use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::Exit;
use super::record::tell_ending;
use crate::cli::args::{FileArgs, ResourceArgs, given};
use crate::cli::output::{self, OutputArgs};
use crate::cli::read_args::TableArgs;
use crate::cli::signals;
use crate::cpu::{CodeUnit, Counting, Hierarchy, LevelName, Prefetcher};
use crate::{Error, Trace, parse, render};
use clap::Args;
use missmark_record::find_program;

/// Replay memory accesses through a hierarchy of set-associative caches
#[derive(Args)]
#[command(after_help = "With no level named, the hierarchy is\n  \
    --l1i 32KiB,8,64 --l1d 32KiB,8,64 --l2 512KiB,8,64 --l3 8MiB,16,64\n\n\
    Examples: missmark cpu program.mmr --preset host -p lru,drrip,belady\n          \
    missmark cpu --by line -- sort words.txt")]
pub struct Cpu {
    /// A recording; a lackey, din, champsim, ucsd, pin or addresses trace, or a table with --offset-col,
    /// compressed or not; - is standard input
    #[arg(required_unless_present = "command", value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// After --, a program to run and replay at once, in place of a trace
    #[arg(last = true, value_name = "COMMAND")]
    command: Vec<OsString>,
    #[command(flatten)]
    levels: LevelArgs,
    #[command(flatten)]
    work: WorkArgs,
    #[command(flatten)]
    read: FileArgs,
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Args)]
#[command(next_help_heading = "The hierarchy")]
struct LevelArgs {
    /// The first level for instructions; without it, fetches are ignored
    #[arg(long, value_name = "SIZE,WAYS,LINE")]
    l1i: Option<String>,
    /// The first level for data, such as 48KiB,12,64
    #[arg(long, value_name = "SIZE,WAYS,LINE")]
    l1d: Option<String>,
    /// The second level
    #[arg(long, value_name = "SIZE,WAYS,LINE")]
    l2: Option<String>,
    /// The third level
    #[arg(long, value_name = "SIZE,WAYS,LINE")]
    l3: Option<String>,
    /// Add a data TLB, such as 64,4,4KiB
    #[arg(long, value_name = "ENTRIES,WAYS,PAGE")]
    tlb: Option<String>,
    /// Start from this machine's caches; a level that is named replaces its own
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = ["host"])]
    preset: Option<String>,
    /// Give a level a prefetcher, next-line or ip-stride, as in l2:ip-stride; can be repeated
    #[arg(long, value_name = "LEVEL:KIND", value_delimiter = ',', value_parser = parse::prefetch)]
    prefetch: Vec<(LevelName, Prefetcher)>,
    /// A line that l2 or l3 evicts also leaves the levels above it
    #[arg(long)]
    inclusive: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Choosing the work")]
struct WorkArgs {
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', default_value = "lru")]
    #[arg(help = format!("Policies for the last level, or `all`: {}", Hierarchy::policy_names().collect::<Vec<_>>().join(", ")))]
    policies: Vec<String>,
    /// How an access over several lines is counted: one a line (lines), one in all (cachegrind), or
    /// its first line only (cachelab)
    #[arg(long, value_parser = parse::counting, default_value = "lines")]
    count: Counting,
    /// Count each function, line, file, object or instruction by itself
    #[arg(long, value_name = "UNIT", value_parser = parse::code_unit)]
    by: Option<CodeUnit>,
    /// With --by, sum up all but the N that miss most [default: 20]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    top: Option<u64>,
    /// Write each instruction's counts for KCachegrind or callgrind_annotate
    #[arg(long, value_name = "FILE")]
    callgrind: Option<PathBuf>,
    /// Split the misses into compulsory, capacity and conflict
    #[arg(long)]
    classify: bool,
    /// Check every miss against the reference model, and exit with 1 if one differs
    #[arg(long)]
    verify: bool,
    /// The first N accesses, or N% of them, fill the caches and are not counted
    #[arg(long, value_name = "N")]
    warmup: Option<String>,
    /// Seeds the randomized policies
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Cpu {
    /// The hierarchy, and where it is from if the user did not spell it out.
    fn hierarchy(&self) -> (Hierarchy, Option<&'static str>) {
        let (LevelArgs { l1i, l1d, l2, l3, tlb, preset, prefetch, inclusive }, work) =
            (&self.levels, &self.work);
        let mut hierarchy = given(Hierarchy::new(), work.warmup.as_ref(), Hierarchy::warmup);
        for (level, geometry) in LevelName::ALL.into_iter().zip([l1i, l1d, l2, l3, tlb]) {
            hierarchy = given(hierarchy, geometry.as_ref(), |it, text| it.level(level, text));
        }
        hierarchy = given(given(hierarchy, work.by, Hierarchy::by), work.top, Hierarchy::top);
        hierarchy = given(hierarchy, work.callgrind.as_ref(), Hierarchy::callgrind);
        for &(level, prefetcher) in prefetch {
            hierarchy = hierarchy.prefetch(level, prefetcher);
        }
        let hierarchy = (hierarchy
            .inclusive(*inclusive)
            .host(preset.is_some())
            .policies(&work.policies)
            .counting(work.count))
        .seed(work.seed)
        .classify(work.classify)
        .verified(work.verify)
        .resources(self.resources.resources());
        let is_default = [l1i, l1d, l2, l3].iter().all(|level| level.is_none());
        let origin = preset.as_ref().map(|_| "this machine's hierarchy");
        (hierarchy, origin.or(is_default.then_some("the default hierarchy")))
    }

    /// `--` also serves to end the options, before traces whose names start with a dash.
    pub fn runs_a_program(&self) -> bool {
        let is_program = |path: PathBuf| {
            let mut head = [0; 2];
            File::open(path).and_then(|mut it| it.read_exact(&mut head)).is_err()
                || matches!(&head, b"#!" | b"\x7fE")
        };
        let is_trace = |it: &OsString| {
            it == "-" || Path::new(it).exists() && !find_program(it).is_some_and(is_program)
        };
        self.traces.is_empty() && !self.command.first().is_some_and(is_trace)
    }

    pub fn run(self) -> Result<Exit, Error> {
        let ((hierarchy, origin), began) = (self.hierarchy(), Instant::now());
        let outcome = if self.runs_a_program() {
            let like = self.table.apply(self.read.apply(Trace::stdin()));
            hierarchy.follow(
                &self.command,
                &signals::flag_on_termination(),
                &like,
                self.output.is_table(),
            )?
        } else {
            let files = self.traces.iter().cloned().chain(self.command.iter().map(PathBuf::from));
            hierarchy.run(&self.table.apply(self.read.trace(&files.collect::<Vec<_>>())?))?
        };
        if let Some(recorded) = &outcome.recorded {
            tell_ending(recorded, &self.command[0], self.resources.quiet);
        }
        let heading = render::cpu::heading(&outcome, origin);
        if self.output.is_table() {
            output::warn(&outcome.summary);
        } else {
            output::note_read(&heading, &outcome.summary, self.resources.quiet);
        }
        self.output.print(outcome.fields(), || {
            let (table, took) = (render::cpu::table(&outcome), render::seconds(began.elapsed()));
            format!(
                "{heading}\n\n{table}{}{}\nReplayed in {took}\n",
                render::cpu::uncontested(&outcome),
                render::cpu::groups(&outcome)
            )
        })?;
        let mut verdict = Exit::Passed;
        for row in &outcome.rows {
            if let Some(what) = row.agreement.as_ref().and_then(|it| it.difference.as_ref()) {
                output::note(&format!(
                    "{}: {} with {} differs from its model: {what}. \
                     This is a fault in missmark; please report it.",
                    render::file_name(&outcome.summary.name),
                    row.level.name(),
                    row.policy
                ));
                verdict = Exit::Failed;
            }
        }
        Ok(verdict)
    }
}
