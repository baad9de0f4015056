//! A sweep's policies against an adversary, or against a person.

use missmark_online::play;
use missmark_policy::Recipe;
use missmark_replay::{Budget, MissWriter, STRIDE, refusal};
use missmark_trace::{Chunk, Columns, Description, Key};

use crate::size::Size;
use crate::sweep::{Method, Work};
use crate::{Adversary, Capacity, Duel, Error, Output, Sweep};

/// One policy against the optimum, on requests that you choose one at a time.
///
/// ```
/// let mut game = missmark::Sweep::new().policies(["lru"]).sizes([2]).game()?;
/// assert_eq!([1, 2, 3, 1].map(|page| game.request(page)), [Some(false); 4]);
/// assert_eq!((game.cached(), game.duel().adversary_misses), (vec![1, 3], 3.0));
/// # Ok::<(), missmark::Error>(())
/// ```
pub struct Game(missmark_online::Game);

impl Game {
    /// The pages are 1 to this, which is one more than the cache holds.
    pub fn pages(&self) -> u32 {
        self.0.duel.capacity as u32 + 1
    }

    /// Whether the request is a hit; `None` if there is no such page.
    pub fn request(&mut self, page: u32) -> Option<bool> {
        (1..=self.pages()).contains(&page).then(|| self.0.request(page - 1))
    }

    /// The pages that the policy holds.
    pub fn cached(&self) -> Vec<u32> {
        (1..=self.pages()).filter(|page| self.0.holds(page - 1)).collect()
    }

    /// The score so far.
    pub fn duel(&self) -> &Duel {
        &self.0.duel
    }
}

impl Sweep {
    /// Plays each policy at each size, which must be in objects, against an adversary that builds
    /// a worst input for it.
    ///
    /// ```
    /// use missmark::{Adversary, Sweep};
    ///
    /// let duels = Sweep::new().policies(["lru"]).sizes([4]).play(&Adversary::Cruel { requests: 100 })?;
    /// assert_eq!(duels[0].misses, 100);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn play(&self, adversary: &Adversary) -> Result<Vec<Duel>, Error> {
        let players = self.players()?;
        Budget::with(&self.resources, |budget| {
            players.iter().map(|player| self.duel(player, adversary, None, budget)).collect()
        })
    }

    /// Likewise for one policy at one size, and saves the adversary's requests as a trace.
    pub fn play_and_save(&self, adversary: &Adversary, output: &Output) -> Result<Duel, Error> {
        let [player] = &self.players()?[..] else {
            return Err(refusal!(
                Conflict,
                "each policy and size gets its own requests; to save them, give one of each"
            ));
        };
        let description = Description { columns: Columns::KEYS, ..Description::default() };
        Budget::with(&self.resources, |budget| {
            let mut writer = MissWriter::new(&output.target()?, &description, &[], budget)?;
            let duel = self.duel(player, adversary, Some(&mut writer), budget)?;
            writer.finish("the adversary's requests", budget).map(|_| duel)
        })
    }

    /// Starts a [`Game`] with the sweep's one policy at its one size.
    pub fn game(&self) -> Result<Game, Error> {
        let [(recipe, capacity)] = &self.players()?[..] else {
            return Err(refusal!(Conflict, "a game takes one policy and one size in objects"));
        };
        Ok(Game(missmark_online::Game::new(recipe, *capacity, self.seed, true)?))
    }

    fn players(&self) -> Result<Vec<(Recipe, Capacity)>, Error> {
        let player = |job| match job {
            (Method::Simulate(recipe), Size::Fixed(capacity)) => Ok((recipe, capacity)),
            _ => Err(refusal!(
                Undefined,
                "an adversary needs a policy, and a size in objects such as {SIZES}=8"
            )),
        };
        self.plan(Work::Adversary)?.jobs.into_iter().map(player).collect()
    }

    fn duel(
        &self,
        (recipe, capacity): &(Recipe, Capacity),
        adversary: &Adversary,
        mut writer: Option<&mut MissWriter>,
        budget: &Budget,
    ) -> Result<Duel, Error> {
        let (mut chunk, mut pages, mut made) = (Chunk::default(), Vec::new(), 0);
        let mut flush = |pages: &mut Vec<u32>| {
            made += pages.len() as u64;
            if let Some(writer) = &mut writer {
                if chunk.objects == 0 {
                    chunk.objects = capacity.amount() as usize + 1;
                    (1..=chunk.objects as u64)
                        .for_each(|page| chunk.new_keys.push(Key::Number(page)));
                }
                chunk.ids.clone_from(pages);
                writer.write(&chunk, 0, &[false; STRIDE][..pages.len()])?;
                chunk.new_keys.clear();
            }
            pages.clear();
            budget.report(recipe.label(), "playing against", made, None)
        };
        let duel = play(adversary, recipe, *capacity, self.seed, |page| {
            pages.push(page);
            if pages.len() == STRIDE { flush(&mut pages) } else { Ok(()) }
        })?;
        flush(&mut pages).map(|()| duel)
    }
}
