use std::io;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use missmark_harness::theory::duels;
use missmark_harness::{Choice, Error, Size, Subject, Sweep, fields};
use missmark_online::{Adversary, Game};
use missmark_policy::POLICIES;
use missmark_trace::text::quoted;
use missmark_trace::write::Target;

use crate::args::{ResourceArgs, SweepArgs, positive};
use crate::output::fields::tidy;
use crate::output::{self, OutputArgs};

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
#[command(mut_arg("warmup", |warmup| warmup.hide(true)))]
pub struct AdversaryCommand {
    /// The adversary
    #[arg(long, value_enum, default_value = "cruel")]
    kind: Kind,
    /// How many requests it makes [default: 10000]
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "repeat")]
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
    pub fn run(self) -> Result<(), Error> {
        let mut sweep = self.sweep.sweep()?;
        if self.sweep.warmup.is_some() {
            return Err(Error::Usage(
                "an adversary starts from an empty cache, so it takes no --warmup".to_owned(),
            ));
        }
        if self.play {
            return play(&sweep);
        }
        let online =
            || POLICIES.iter().filter(|spec| !spec.offline).map(|spec| Choice::One(spec.into()));
        let expand =
            |choice| if let Choice::All = choice { online().collect() } else { vec![choice] };
        sweep.policies = sweep.policies.into_iter().flat_map(expand).collect();
        let (requests, growth) = (self.requests.unwrap_or(10_000), self.growth);
        let adversary = match (self.kind, self.repeat, growth.is_empty()) {
            (Kind::Cruel, None, true) => Adversary::Cruel { requests },
            (Kind::OnlineAdaptive, None, true) => Adversary::OnlineAdaptive { requests },
            (Kind::Oblivious, None, true) => Adversary::Oblivious { requests },
            (Kind::WorkingSet, None, false) => Adversary::WorkingSet { requests, growth },
            (Kind::Frequency, Some(repeat), true) => Adversary::Frequency { repeat },
            _ => {
                return Err(Error::Usage(
                    "--growth goes with --kind working-set, and --repeat with --kind frequency"
                        .to_owned(),
                ));
            }
        };
        let target = self.trace.map(|path| Target::new(&path, None, None)).transpose()?;
        let duels = self
            .resources
            .resources()
            .install(|budget| duels(&sweep, &adversary, target.as_ref(), &budget))?;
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

fn play(sweep: &Sweep) -> Result<(), Error> {
    let [(Subject::Policy(recipe), Size::Fixed(capacity))] = &sweep.plan()?[..] else {
        return Err(Error::Usage("--play takes one policy and one size in objects".to_owned()));
    };
    let mut game = Game::new(recipe, *capacity, sweep.seed, true)?;
    let pages = 1..=capacity.amount() as u32 + 1;
    output::note(&format!(
        "Make {} miss more than the optimum. Type pages from 1 to {}; q or Ctrl-D ends.",
        recipe.label(),
        pages.end()
    ));
    for line in io::stdin().lines().map_while(Result::ok) {
        for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            let page = match word.parse::<u32>() {
                Ok(page) if pages.contains(&page) => page,
                _ if word == "q" => return Ok(()),
                _ => {
                    output::note(&format!(
                        "{} is not a page from 1 to {}",
                        quoted(word.as_bytes()),
                        pages.end()
                    ));
                    continue;
                }
            };
            let outcome = if game.request(page - 1) { "hit " } else { "miss" };
            let cache: Vec<_> = pages
                .clone()
                .filter(|page| game.holds(page - 1))
                .map(|page| page.to_string())
                .collect();
            let (duel, cache) = (&game.duel, cache.join(" "));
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
