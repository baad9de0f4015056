//! Worst inputs, built by playing against a real tuned policy on pages 1 to k + 1.

use missmark_message::{Reason, advise};
use missmark_policy::{Capacity, PolicyError, Recipe, Requests, Setup, Simulator};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Why there is no game, and the message for that.
type Refusal = (Reason, String);

/// Finding a missing page looks at up to k + 1 of them.
const LARGEST_ADAPTIVE: u64 = 10_000;
const LARGEST: u64 = 1_000_000;

/// A way to build a worst input. A *missing page* is the lowest that is not in the cache.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Adversary {
    /// Always requests a missing page, and pays Belady's cost.
    Cruel {
        /// How many requests it makes.
        requests: u64,
    },
    /// Makes the same requests, and pays the mean cost of k online strategies.
    OnlineAdaptive {
        /// How many requests it makes.
        requests: u64,
    },
    /// Requests uniformly random pages, and pays Belady's cost.
    Oblivious {
        /// How many requests it makes.
        requests: u64,
    },
    /// Requests missing pages as fast as a working-set function allows.
    WorkingSet {
        /// How many requests it makes.
        requests: u64,
        /// The most distinct pages in 1, 2, 3, … requests. It is concave and reaches k + 1.
        growth: Vec<u64>,
    },
    /// Makes k − 1 pages frequent, and then alternates between the other two.
    Frequency {
        /// How often each of the first pages is requested.
        repeat: u64,
    },
}

/// How one policy fared against an [`Adversary`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Duel {
    /// The policy's name.
    pub policy: String,
    /// The cache's size, in objects.
    pub capacity: u64,
    /// The requests that were made.
    pub requests: u64,
    /// The policy's misses.
    pub misses: u64,
    /// The adversary's own cost. It is a mean for [`Adversary::OnlineAdaptive`].
    pub adversary_misses: f64,
}

impl Duel {
    /// The policy's misses over the adversary's.
    pub fn ratio(&self) -> f64 {
        self.misses as f64 / self.adversary_misses
    }
}

/// A policy and the optimum, served the same requests. Pages are numbered from 0 here.
pub struct Game {
    policy: Box<dyn Simulator>,
    optimum: Box<dyn Simulator>,
    /// The score so far, with the optimum as the adversary.
    pub duel: Duel,
}

impl Game {
    /// Two empty caches. An `adaptive` adversary will look into the policy's.
    pub fn new(
        recipe: &Recipe,
        capacity: Capacity,
        seed: u64,
        adaptive: bool,
    ) -> Result<Self, Refusal> {
        let largest = if adaptive { LARGEST_ADAPTIVE } else { LARGEST };
        if capacity.is_bytes() || capacity.amount() > largest {
            return Err((
                Reason::Undefined,
                format!("this adversary needs a size in objects, up to {largest}"),
            ));
        }
        if adaptive && recipe.is_offline() {
            return Err((
                Reason::Undefined,
                format!(
                    "{} is offline: it needs the future, which an adaptive adversary has not yet chosen",
                    recipe.label()
                ),
            ));
        }
        let setup = Setup { objects: capacity.amount() + 1, ..Setup::new(capacity, seed) };
        let build = || Ok((recipe.build(&setup)?, "belady".parse::<Recipe>()?.build(&setup)?));
        let (policy, optimum) =
            build().map_err(|error: PolicyError| (Reason::Undefined, error.to_string()))?;
        let duel = Duel {
            policy: recipe.label().to_owned(),
            capacity: capacity.amount(),
            requests: 0,
            misses: 0,
            adversary_misses: 0.0,
        };
        Ok(Self { policy, optimum, duel })
    }

    /// Whether the policy holds the page.
    pub fn holds(&self, page: u32) -> bool {
        self.policy.contains(page)
    }

    /// Serves a page up to the capacity, and says whether the policy hit.
    pub fn request(&mut self, page: u32) -> bool {
        let requests = Requests {
            ids: &[page],
            objects: self.duel.capacity as usize + 1,
            ..Requests::default()
        };
        let (mut hit, mut best) = ([false], [false]);
        self.policy.replay(requests, &mut hit);
        self.optimum.replay(requests, &mut best);
        self.duel.requests += 1;
        self.duel.misses += u64::from(!hit[0]);
        self.duel.adversary_misses += f64::from(!best[0]);
        hit[0]
    }

    fn missing_page(&self) -> u32 {
        (0..self.duel.capacity as u32)
            .find(|&page| !self.holds(page))
            .unwrap_or(self.duel.capacity as u32)
    }
}

/// For j from 2 to k, how many window lengths have j pages.
fn stays(growth: &[u64], k: u64) -> Result<Vec<u64>, Refusal> {
    let lengths: Vec<_> = growth.chunk_by(|a, b| a == b).map(|run| run.len() as u64).collect();
    let why = if k < 2 {
        "needs a cache of at least 2".to_owned()
    } else if !growth.starts_with(&[1, 2]) {
        "must start 1,2".to_owned()
    } else if growth.windows(2).any(|pair| !matches!(pair[1].checked_sub(pair[0]), Some(0 | 1))) {
        "jumps or falls, but one more request adds one page at most".to_owned()
    } else if !lengths[..lengths.len() - 1].is_sorted() {
        "is not concave: each value must last at least as long as the one before".to_owned()
    } else if lengths.len() as u64 <= k {
        format!("must reach {}, one more than the cache holds", k + 1)
    } else {
        return Ok(lengths[1..k as usize].to_vec());
    };
    Err((Reason::InvalidValue, advise!("{GROWTH} {why}")))
}

/// Plays to the end, telling `watch` each page, from 0.
pub fn play<E: From<Refusal>>(
    adversary: &Adversary,
    recipe: &Recipe,
    capacity: Capacity,
    seed: u64,
    mut watch: impl FnMut(u32) -> Result<(), E>,
) -> Result<Duel, E> {
    use Adversary::*;
    let mut game = Game::new(
        recipe,
        capacity,
        seed,
        !matches!(adversary, Oblivious { .. } | Frequency { .. }),
    )?;
    let k = capacity.amount();
    let (requests, stays) = match adversary {
        Cruel { requests } | OnlineAdaptive { requests } | Oblivious { requests } => {
            (*requests, vec![1])
        }
        WorkingSet { requests, growth } => (*requests, stays(growth, k)?),
        Frequency { repeat } if k >= 2 && (2..=1 << 40).contains(repeat) => {
            ((k + 1) * repeat - 2, vec![1])
        }
        Frequency { .. } => return Err((
            Reason::InvalidValue,
            advise!(
                "the frequency adversary needs a size of at least 2 and a {REPEAT} from 2 to 2^40"
            ),
        )
            .into()),
    };
    if requests == 0 {
        return Err(
            (Reason::InvalidValue, "an adversary needs at least one request".to_owned()).into()
        );
    }
    // Its own stream: an oblivious adversary must know nothing of the policy's draws.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed ^ 0x5851_f42d_4c95_7f2d);
    let (mut stays, mut staying, mut page) = (stays.iter().cycle(), 0, u32::MAX);
    let (mut loaded, mut changes) = (0, 0_u64);
    for at in 0..requests {
        let before = page;
        if staying == 0 {
            staying = stays.next().copied().unwrap_or(1);
            page = match adversary {
                Oblivious { .. } => random.random_range(0..=k as u32),
                Frequency { repeat } if at < (k - 1) * repeat => (at / repeat) as u32,
                Frequency { repeat } => (k - 1 + (at - (k - 1) * repeat) % 2) as u32,
                _ => game.missing_page(),
            };
        }
        staying -= 1;
        // Missing pages first appear in order, and all k strategies load the first k. From then on
        // each leaves out a different page than the requested one, so a change costs one of them.
        if u64::from(page) == loaded && loaded < k {
            loaded += 1;
        } else if loaded == k && page != before {
            changes += 1;
        }
        game.request(page);
        if let Some(fault) = game.policy.fault() {
            return Err((Reason::PolicyFault, format!("policy {} {fault}", recipe.label())).into());
        }
        watch(page)?;
    }
    if let OnlineAdaptive { .. } = adversary {
        game.duel.adversary_misses = loaded as f64 + changes as f64 / k as f64;
    }
    Ok(game.duel)
}
