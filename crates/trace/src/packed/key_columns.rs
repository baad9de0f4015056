//! A list of keys, as four columns of consecutive kinds.

use super::chunk::{Builder, Stored};
use super::layout::damaged;
use crate::keys::{FIRST_VOLUME, NUMBER, TEXT};
use crate::{Key, KeyList, Problem, limits};

const SPACES: u16 = 1;
const TEXTS: u16 = 2;
const VOLUMES: u16 = 3;

pub fn add(kind: u16, keys: &KeyList, builder: &mut Builder) -> Result<(), Problem> {
    if let Some(numbers) = keys.keys().numbers() {
        return builder.add_ordered(kind, numbers);
    }
    let value = |key| match key {
        Key::Text(text) => text.len() as u64,
        Key::Number(number) | Key::Block(_, number) => number,
    };
    builder.add_ordered(kind, &keys.keys().iter().map(value).collect::<Vec<_>>())?;
    builder.add(kind + SPACES, &keys.spaces)?;
    builder.add(kind + TEXTS, &keys.text)?;
    let mut volumes = Vec::new();
    for name in &keys.volumes {
        volumes.extend_from_slice(&(name.len() as u32).to_le_bytes());
        volumes.extend_from_slice(name);
    }
    builder.add(kind + VOLUMES, &volumes)
}

pub fn read(kind: u16, count: u32, stored: &Stored, keys: &mut KeyList) -> Result<(), Problem> {
    let count = Some(count);
    let mut values = Vec::<u64>::default();
    stored.column(kind, count, &mut values)?;
    if !stored.has(kind + SPACES) {
        keys.values.extend_from_slice(&values);
        return Ok(());
    }
    let (mut spaces, mut text, mut names) = Default::default();
    stored.column::<u32>(kind + SPACES, count, &mut spaces)?;
    stored.column::<u8>(kind + TEXTS, None, &mut text)?;
    stored.column::<u8>(kind + VOLUMES, None, &mut names)?;
    join(&values, &spaces, &text, &names, keys).ok_or_else(|| damaged("its keys do not add up"))
}

fn join(
    values: &[u64],
    spaces: &[u32],
    mut text: &[u8],
    mut names: &[u8],
    keys: &mut KeyList,
) -> Option<()> {
    let within_limit = |len: u64| (len <= limits::LINE_BYTES as u64).then_some(len as usize);
    let mut volumes = Vec::new();
    while !names.is_empty() && volumes.len() < values.len() {
        let len = u32::from_le_bytes(names.split_off(..4)?.try_into().ok()?);
        volumes.push(names.split_off(..within_limit(len.into())?)?);
    }
    for (&value, &space) in values.iter().zip(spaces) {
        keys.push(match space {
            NUMBER => Key::Number(value),
            TEXT => Key::Text(text.split_off(..within_limit(value)?)?),
            _ => Key::Block(volumes.get((space - FIRST_VOLUME) as usize)?, value),
        });
    }
    Some(())
}
