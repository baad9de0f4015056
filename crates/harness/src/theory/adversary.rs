//! A sweep's policies against an adversary, with the requests saved on request.

use missmark_online::{Adversary, Duel, play};
use missmark_trace::write::Target;
use missmark_trace::{Chunk, Columns, Description, Key};

use crate::misses::MissWriter;
use crate::{Budget, Error, STRIDE, Size, Subject, Sweep};

impl From<String> for Error {
    fn from(cause: String) -> Self {
        Self::Usage(cause)
    }
}

/// A duel for each policy and size, in the order of a sweep's rows.
pub fn duels(
    sweep: &Sweep,
    adversary: &Adversary,
    output: Option<&Target>,
    budget: &Budget,
) -> Result<Vec<Duel>, Error> {
    let plan = sweep.plan()?;
    if output.is_some() && plan.len() > 1 {
        return Err(Error::Usage(
            "each policy and size gets its own requests; to save them, give one of each".to_owned(),
        ));
    }
    let description = Description { columns: Columns::KEYS, ..Description::default() };
    let mut writer =
        output.map(|target| MissWriter::new(target, &description, &[], budget)).transpose()?;
    let mut duels = Vec::new();
    for job in plan {
        let (Subject::Policy(recipe), Size::Fixed(capacity)) = job else {
            return Err(Error::Usage(
                "an adversary needs a policy, and a size in objects such as -s 8".to_owned(),
            ));
        };
        let (mut chunk, mut pages, mut made) = (Chunk::default(), Vec::new(), 0);
        let mut flush = |pages: &mut Vec<u32>| {
            made += pages.len() as u64;
            if let Some(writer) = &mut writer {
                if chunk.objects == 0 {
                    chunk.objects = capacity.amount() as usize + 1;
                    (1..=chunk.objects as u64)
                        .for_each(|page| chunk.new_keys.push(Key::Number(page)));
                    writer.learn_keys(&chunk);
                }
                chunk.ids.clone_from(pages);
                writer.write(&chunk, 0, &[false; STRIDE][..pages.len()])?;
            }
            pages.clear();
            budget.report(recipe.label(), "playing against", made, None)
        };
        duels.push(play(adversary, &recipe, capacity, sweep.seed, |page| {
            pages.push(page);
            if pages.len() == STRIDE { flush(&mut pages) } else { Ok(()) }
        })?);
        flush(&mut pages)?;
    }
    writer.map(|writer| writer.finish("the adversary's requests", budget)).transpose()?;
    Ok(duels)
}
