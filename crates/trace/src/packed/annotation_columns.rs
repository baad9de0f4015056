//! The groups, costs and predictions that a conversion was asked to keep. Each chunk names its own
//! groups, and the first chunk says what the original called the three columns.

use ahash::AHashMap;

use super::chunk::{Builder, Stored};
use super::layout::{damaged, kind};
use crate::{Annotations, Chunk, Columns, GroupNumbers, Groups, Problem};

/// The original's names for the columns of groups, costs and predictions that the file has.
pub type Titles = [Option<String>; 3];

fn add_texts<'a>(
    kind: u16,
    texts: impl Iterator<Item = &'a [u8]>,
    builder: &mut Builder,
) -> Result<(), Problem> {
    let with_length = |text: &[u8]| [&(text.len() as u32).to_le_bytes(), text].concat();
    builder.add(kind, &texts.flat_map(with_length).collect::<Vec<_>>())
}

fn read_texts(kind: u16, stored: &Stored) -> Result<Vec<Vec<u8>>, Problem> {
    let (mut bytes, mut texts) = (Vec::<u8>::new(), Vec::new());
    stored.column(kind, None, &mut bytes)?;
    let mut rest = &bytes[..];
    while !rest.is_empty() {
        let split = rest
            .split_first_chunk()
            .and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
        let (text, after) = split.ok_or_else(|| damaged("its names do not add up"))?;
        texts.push(text.to_vec());
        rest = after;
    }
    Ok(texts)
}

pub fn add(
    chunk: &Chunk,
    is_first: bool,
    kept: &Annotations,
    builder: &mut Builder,
) -> Result<(), Problem> {
    let titles @ [group, cost, prediction] = kept.titles();
    if is_first && titles.iter().any(Option::is_some) {
        add_texts(kind::TITLES, titles.iter().map(|it| it.unwrap_or("").as_bytes()), builder)?;
    }
    if let Some(groups) = group.and(kept.groups.as_ref()) {
        // In order of first appearance, so that the file does not depend on the groups' numbers.
        let (names, mut met, mut places) = (groups.names(), Vec::new(), AHashMap::new());
        let place = |&group: &u32| {
            *places.entry(group).or_insert_with(|| {
                met.push(&names[group as usize][..]);
                met.len() as u32 - 1
            })
        };
        builder.add(kind::GROUP_PLACES, &chunk.groups.iter().map(place).collect::<Vec<_>>())?;
        add_texts(kind::GROUP_NAMES, met.into_iter(), builder)?;
    }
    cost.map_or(Ok(()), |_| builder.add(kind::COSTS, &chunk.costs))?;
    prediction.map_or(Ok(()), |_| builder.add(kind::PREDICTIONS, &chunk.predictions))
}

pub fn read_titles(first: &Stored) -> Result<Titles, Problem> {
    let title = |text: &Vec<u8>| (!text.is_empty()).then(|| String::from_utf8_lossy(text).into());
    let texts = read_texts(kind::TITLES, first)?;
    Ok(std::array::from_fn(|at| texts.get(at).and_then(title)))
}

pub fn read(
    stored: &Stored,
    wanted: Columns,
    groups: Option<&Groups>,
    chunk: &mut Chunk,
) -> Result<(), Problem> {
    let requests = Some(stored.header.requests);
    if let Some(groups) = groups.filter(|_| wanted.groups) {
        let number = |name: &Vec<u8>| groups.number(name, &mut GroupNumbers::default());
        let numbers: Result<Vec<_>, _> =
            read_texts(kind::GROUP_NAMES, stored)?.iter().map(number).collect();
        let numbers = numbers?;
        stored.column(kind::GROUP_PLACES, requests, &mut chunk.groups)?;
        for group in &mut chunk.values.groups {
            *group =
                *numbers.get(*group as usize).ok_or_else(|| damaged("a group is out of range"))?;
        }
    }
    if wanted.costs {
        stored.column(kind::COSTS, requests, &mut chunk.costs)?;
    }
    if wanted.predictions {
        stored.column(kind::PREDICTIONS, requests, &mut chunk.predictions)?;
    }
    let is_cost = |cost: &f64| cost.is_sign_positive() && *cost <= Annotations::HIGHEST_COST;
    if !chunk.costs.iter().all(is_cost) || chunk.predictions.iter().any(|it| it.is_nan()) {
        return Err(damaged("a cost or a prediction is out of range"));
    }
    Ok(())
}
