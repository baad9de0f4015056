//! Keys to ids, from an empty interner, in keys a second.

mod support;

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use missmark_trace::{Interner, Key, KeyList};
use support::{on_one_core, scattered, zipf_ranks};

const REQUESTS: usize = 4_000_000;
const KEYS: u64 = 1_000_000;
const BLOCK: usize = 1 << 16;

/// Appends the key of a rank.
type Push = fn(&mut KeyList, u64);

const KINDS: &[(&str, Push)] = &[
    ("small numbers", |keys, rank| keys.push(Key::Number(rank))),
    ("scattered numbers", |keys, rank| keys.push(Key::Number(scattered(rank)))),
    ("short text", |keys, rank| keys.push(Key::Text(format!("user:{rank}").as_bytes()))),
    ("long text", |keys, rank| {
        let path = format!("/static/images/thumbnails/{:016x}/original.jpeg", scattered(rank));
        keys.push(Key::Text(path.as_bytes()));
    }),
];

fn intern_all(blocks: &[KeyList]) -> usize {
    let (mut interner, mut ids) = (Interner::default(), Vec::new());
    for block in blocks {
        ids.clear();
        interner.intern(block.keys(), &mut ids).expect("the keys are within the limit");
        black_box(&ids);
    }
    interner.objects()
}

fn benchmarks(criterion: &mut Criterion) {
    let ranks = zipf_ranks(REQUESTS, KEYS);
    let mut group = criterion.benchmark_group("interner");
    group.throughput(Throughput::Elements(REQUESTS as u64));
    for (name, push) in KINDS {
        let block = |ranks: &[u64]| {
            let mut keys = KeyList::default();
            ranks.iter().for_each(|&rank| push(&mut keys, rank));
            keys
        };
        let blocks: Vec<_> = ranks.chunks(BLOCK).map(block).collect();
        group.bench_function(*name, |bencher| bencher.iter(|| intern_all(&blocks)));
    }
    group.finish();
}

fn main() {
    on_one_core(benchmarks);
}
