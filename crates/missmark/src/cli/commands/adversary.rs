use std::io;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use missmark_message::quoted;
use missmark_replay::{fields, refusal};

use crate::cli::args::{PolicyName, ResourceArgs, SweepArgs, output_by_name};
use crate::cli::output::{self, OutputArgs};
use crate::row::tidy;
use crate::sweep::Work;
use crate::theory::Game;
use crate::{Adversary, Error, Message, PolicyInfo, parse, setting};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// Always a missing page: no deterministic policy beats k
    Cruel,
    /// The same, paid for without seeing the future: randomness does not help
    OnlineAdaptive,
    /// Random pages: no policy beats H_k
    Oblivious,
    /// Missing pages as fast as --growth allows: every deterministic policy faults at α
    WorkingSet,
    /// Stale favourites: lfu and lifo are not competitive
    Frequency,
}

/// Build the worst input for a policy, by playing against it on pages 1 to k + 1
#[derive(Args)]
#[command(after_help = "Example: missmark adversary --kind cruel -p lru -s 4 -o worst.keys")]
#[command(mut_arg("policies", |policies| policies.default_value("lru")))]
#[command(mut_arg("sizes", |sizes| sizes.default_value("4").help("Cache sizes, in objects")))]
#[command(mut_args(crate::cli::args::hide_refused(Work::Adversary)))]
pub struct AdversaryCommand {
    /// The adversary
    #[arg(long, value_enum, default_value = "cruel")]
    kind: Kind,
    /// How many requests it makes [default: 10000]
    #[arg(long, value_name = "N", value_parser = parse::count, conflicts_with = "repeat")]
    requests: Option<u64>,
    /// For working-set: the most pages in 1, 2, 3, … requests, such as 1,2,3,3,4,4,5
    #[arg(long, value_name = "LIST", value_delimiter = ',', required_if_eq("kind", "working-set"))]
    growth: Vec<u64>,
    /// For frequency: how often each favourite is requested
    #[arg(long, value_name = "L", required_if_eq("kind", "frequency"))]
    repeat: Option<u64>,
    /// Type the requests yourself, and see the cache and the ratio after each
    #[arg(long, conflicts_with_all = ["kind", "requests", "growth", "repeat", "trace", "json", "csv"])]
    play: bool,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Save the requests as a trace
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl AdversaryCommand {
    pub fn run(mut self) -> Result<(), Error> {
        let online = || PolicyInfo::all().filter(|it| !it.offline).map(|it| it.name.to_owned());
        let expand = |name: String| {
            if name.trim().eq_ignore_ascii_case("all") { online().collect() } else { vec![name] }
        };
        let names = self.sweep.policies.into_iter().flat_map(|it| expand(it.name));
        self.sweep.policies = names.map(|name| PolicyName { name, is_default: false }).collect();
        let sweep = self.sweep.sweep(&self.resources);
        let warnings = sweep.plan(Work::Adversary)?.warnings;
        // The oblivious adversary draws its pages by the seed.
        let holds = |it: &&Message| {
            self.kind != Kind::Oblivious || it.settings().next() != Some(setting::SEED)
        };
        warnings.iter().filter(holds).for_each(|it| output::tell("warning:", it));
        if self.play {
            return play(sweep.game()?);
        }
        let (requests, growth) = (self.requests.unwrap_or(10_000), self.growth);
        let adversary = match (self.kind, self.repeat, growth.is_empty()) {
            (Kind::Cruel, None, true) => Adversary::Cruel { requests },
            (Kind::OnlineAdaptive, None, true) => Adversary::OnlineAdaptive { requests },
            (Kind::Oblivious, None, true) => Adversary::Oblivious { requests },
            (Kind::WorkingSet, None, false) => Adversary::WorkingSet { requests, growth },
            (Kind::Frequency, Some(repeat), true) => Adversary::Frequency { repeat },
            _ => {
                return Err(refusal!(
                    Conflict,
                    "--growth goes with --kind working-set, and --repeat with --kind frequency"
                ));
            }
        };
        let duels = match self.trace {
            Some(path) => vec![sweep.play_and_save(&adversary, &output_by_name(&path)?)?],
            None => sweep.play(&adversary)?,
        };
        drop(sweep);
        let kind = self.kind.to_possible_value().map(|value| value.get_name().to_owned());
        let rows = duels.iter().map(|duel| {
            fields! {
                "kind": kind.clone(),
                "policy": &*duel.policy,
                "capacity": duel.capacity,
                "requests": duel.requests,
                "misses": duel.misses,
                "adversary_misses": tidy(duel.adversary_misses),
                "ratio": duel.ratio(),
            }
        });
        self.output.print_fields(None, rows.collect(), "", self.resources.quiet)
    }
}

fn play(mut game: Game) -> Result<(), Error> {
    let (policy, pages) = (game.duel().policy.clone(), game.pages());
    output::note(&format!(
        "Make {policy} miss more than the optimum. Type pages from 1 to {pages}; q or Ctrl-D ends."
    ));
    for line in io::stdin().lines().map_while(Result::ok) {
        for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            let (page, outcome) =
                match word.parse().ok().and_then(|it| Some((it, game.request(it)?))) {
                    Some((page, hit)) => (page, if hit { "hit " } else { "miss" }),
                    None if word == "q" => return Ok(()),
                    None => {
                        output::note(&format!(
                            "{} is not a page from 1 to {pages}",
                            quoted(word.as_bytes())
                        ));
                        continue;
                    }
                };
            let cache: Vec<_> = game.cached().iter().map(u32::to_string).collect();
            let (duel, cache) = (game.duel(), cache.join(" "));
            let score = format!(
                "misses {}, optimum {}, ratio {:.2}",
                duel.misses,
                duel.adversary_misses,
                duel.ratio()
            );
            output::print(&format!("{page}: {outcome}  cache [{cache}]  {score}\n"))?;
        }
    }
    Ok(())
}
