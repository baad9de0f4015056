//! Simulations of one policy that run as one task. No result depends on how they are grouped.

use missmark_policy::{Group, Recipe, Setup, Sharing};

use crate::{Answers, Error, PlacedChunk, STRIDE, Simulation, Task};

/// How often each answer was given. Requests take turns between two tables, so that a run of equal
/// answers does not wait on one counter.
type Histogram = [[u64; 256]; 2];

/// The histograms of the warm-up and of the rest.
type Histograms = Box<[Histogram; 2]>;

/// Simulations in rising order of capacity.
pub struct Grouped<'s> {
    members: Vec<&'s mut Simulation>,
    recipe: Recipe,
    sharing: Sharing,
    /// The caches and their answers, which exist only from the first request to the last.
    state: Option<(Box<dyn Group>, Histograms)>,
}

/// Parts simulations into groups, and those that run alone. Groups are
/// kept small enough to leave work for every thread.
pub fn group(simulations: &mut [Simulation]) -> (Vec<Grouped<'_>>, Vec<&mut Simulation>) {
    let grouping =
        |it: &Simulation| it.recipe.grouping(it.setup.capacity).filter(|_| it.workload.is_plain());
    let total = simulations.len();
    let (mut rest, mut alone) = (Vec::new(), Vec::new());
    for simulation in simulations {
        // A group of simulations cannot tell one member's residents.
        let may_share = grouping(simulation).is_some() && simulation.by_group().is_none();
        if may_share { &mut rest } else { &mut alone }.push(simulation);
    }
    rest.sort_by_key(|it| it.setup.capacity.amount());
    let mut groups = Vec::new();
    while let Some((recipe, grouping)) =
        rest.first().and_then(|it| Some((it.recipe.clone(), grouping(it)?)))
    {
        let mut kin: Vec<_> =
            rest.extract_if(.., |it| it.recipe.label() == recipe.label()).collect();
        let threads = rayon::current_num_threads() * kin.len() / total;
        let parts = kin.len().div_ceil(grouping.sharing.most_members()).max(threads);
        for left in (1..=parts).rev() {
            let members = kin.split_off(kin.len() - kin.len().div_ceil(left));
            match members.len() < grouping.fewest_members {
                true => alone.extend(members),
                false => groups.push(Grouped {
                    members,
                    recipe: recipe.clone(),
                    sharing: grouping.sharing,
                    state: None,
                }),
            }
        }
    }
    (groups, alone)
}

impl Grouped<'_> {
    fn setups(&self, objects: u64) -> Vec<Setup> {
        self.members.iter().map(|member| Setup { objects, ..member.setup }).collect()
    }
}

impl Task for Grouped<'_> {
    fn describe(&self) -> String {
        format!("{} at {} sizes", self.recipe.label(), self.members.len())
    }

    fn memory(&self, objects: u64) -> u64 {
        let answers = self.members.iter().map(|member| member.observers_memory(objects));
        self.recipe.group_bytes(&self.setups(objects)) + answers.sum::<u64>()
    }

    fn result_bytes(&self) -> u64 {
        self.members.iter().map(|member| member.result_bytes()).sum()
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        if self.state.is_none() {
            let group = self.recipe.build_group(&self.setups(self.members[0].setup.objects));
            self.state = Some((group, Box::new([[[0; 256]; 2]; 2])));
        }
        let Self { members, sharing, state: Some((group, histograms)), .. } = self else {
            return Ok(());
        };
        let (mut answers, mut hits) = ([0; STRIDE], [false; STRIDE]);
        placed.for_each_stride((false, self.recipe.is_offline()), |stride| {
            let (ids, histogram) =
                (stride.requests.ids, &mut histograms[usize::from(stride.is_counted)]);
            let (answers, hits) = (&mut answers[..ids.len()], &mut hits[..ids.len()]);
            group.replay(ids, placed.objects, answers);
            let (pairs, last) = answers.as_chunks();
            for &[even, odd] in pairs {
                histogram[0][usize::from(even)] += 1;
                histogram[1][usize::from(odd)] += 1;
            }
            last.iter().for_each(|&answer| histogram[0][usize::from(answer)] += 1);
            for (at, member) in
                members.iter_mut().enumerate().filter(|it| !it.1.observers.is_empty())
            {
                hits.iter_mut()
                    .zip(&*answers)
                    .for_each(|(hit, &answer)| *hit = sharing.is_hit(answer, at));
                let (choices, dirtied) = Default::default();
                member.take_answers(Answers {
                    chunk: placed.chunk,
                    stride,
                    hits,
                    choices,
                    dirtied,
                })?;
            }
            Ok(())
        })
    }

    fn finish(&mut self) -> Result<(), Error> {
        let Some((_, histograms)) = self.state.take() else { return Ok(()) };
        for (at, member) in self.members.iter_mut().enumerate() {
            for (counts, [even, odd]) in
                [&mut member.warmup_counts, &mut member.counts].into_iter().zip(*histograms)
            {
                let given = |answer: u8| even[usize::from(answer)] + odd[usize::from(answer)];
                counts.requests = (0..=u8::MAX).map(given).sum();
                counts.misses =
                    (0..=u8::MAX).filter(|&it| !self.sharing.is_hit(it, at)).map(given).sum();
            }
            member.finish()?;
        }
        Ok(())
    }

    fn abandon(&mut self) {
        self.state = None;
        self.members.iter_mut().for_each(|member| member.abandon());
    }

    fn forgets(&self) -> bool {
        self.members.iter().all(|member| member.forgets())
    }

    fn mark_remembered(&self, marks: &mut [bool]) {
        self.state.iter().for_each(|(group, _)| group.mark_remembered(marks));
    }

    fn is_divisible(&self) -> bool {
        true
    }

    fn parts(&mut self) -> Vec<&mut dyn Task> {
        self.members.iter_mut().map(|member| &mut **member as _).collect()
    }
}
