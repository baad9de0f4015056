//! The public API, as a user of the crate sees it.

use std::collections::VecDeque;

use missmark::{Capacity, ErrorKind, Ops, Policy, Row, Sweep, Trace};

/// With room for 3, LRU hits on requests 4, 7 and 10, and FIFO on 4, 6, 8, 9 and 10.
fn ten_requests() -> Trace {
    Trace::from_keys([1, 2, 3, 1, 4, 2, 1, 3, 4, 1])
}

fn counts(rows: &[Row]) -> Vec<(u64, u64)> {
    rows.iter().map(|row| (row.requests, row.misses)).collect()
}

/// LRU for its first `refreshes` hits, and FIFO from then on.
struct Queue {
    ids: VecDeque<u32>,
    refreshes: u64,
}

fn queue(refreshes: u64) -> impl Fn(Capacity) -> Queue {
    move |_| Queue { ids: VecDeque::new(), refreshes }
}

impl Policy for Queue {
    fn hit(&mut self, id: u32) {
        if self.refreshes > 0 {
            self.refreshes -= 1;
            self.ids.retain(|&other| other != id);
            self.ids.push_back(id);
        }
    }

    fn evict(&mut self) -> Option<u32> {
        self.ids.pop_front()
    }

    fn admit(&mut self, id: u32, _size: u64) {
        self.ids.push_back(id);
    }
}

/// Always names the same victim.
struct Stubborn(Option<u32>);

impl Policy for Stubborn {
    fn hit(&mut self, _id: u32) {}

    fn evict(&mut self) -> Option<u32> {
        self.0
    }

    fn admit(&mut self, _id: u32, _size: u64) {}
}

#[test]
fn rows_follow_the_policies_then_the_sizes() {
    let sweep = Sweep::new().policies(["LRU"]).custom_policy("mine", queue(0)).policies(["belady"]);
    let rows = sweep.sizes(["75%", "2"]).run(&ten_requests()).unwrap();
    let found: Vec<_> =
        rows.iter().map(|row| (&*row.policy, row.capacity.amount(), row.misses)).collect();
    let expected = [
        ("lru", 3, 7),
        ("lru", 2, 10),
        ("mine", 3, 5),
        ("mine", 2, 10),
        ("belady", 3, 5),
        ("belady", 2, 7),
    ];
    assert_eq!(found, expected);
    assert_eq!((rows[0].miss_ratio(), rows[0].byte_miss_ratio()), (0.7, None));
    assert!(
        rows.iter().all(|row| row.verdict.is_none() && row.offline == (row.policy == "belady"))
    );
}

#[test]
fn warm_up_and_limit_choose_the_counted_requests() {
    let sweep = Sweep::new().policies(["lru"]).sizes([3]).warmup(4).threads(1);
    assert_eq!(counts(&sweep.run(&ten_requests().limit(7)).unwrap()), [(3, 2)]);
}

#[test]
fn keys_that_look_like_a_compressed_file_are_still_keys() {
    let zstd_magic = 0xfd2f_b528;
    let trace = Trace::from_keys([zstd_magic, u64::MAX, zstd_magic]);
    assert_eq!(counts(&Sweep::new().policies(["lru"]).sizes([2]).run(&trace).unwrap()), [(3, 2)]);
}

#[test]
fn a_table_is_read_as_described() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "get:30:x\nset:50:y\nget:10:z\nget:30:x\n").unwrap();
    let trace = Trace::file(file.path()).format("csv").delimiter(b':').header(false);
    let trace = trace.op_column(1).size_column(2).key_column(3).ops(Ops::Read).then(file.path());
    let rows = Sweep::new().policies(["fifo"]).sizes(["40B"]).run(&trace).unwrap();
    assert_eq!(counts(&rows), [(6, 2)]);
    assert_eq!((rows[0].bytes, rows[0].missed_bytes), (Some(140), Some(40)));
}

#[test]
fn verify_passes_a_sound_policy() {
    let sweep = Sweep::new().custom_policy("lru", queue(u64::MAX)).sizes([3]);
    let verdict = sweep.verify(&ten_requests()).unwrap().remove(0).verdict.unwrap();
    assert!(verdict.agree());
    assert_eq!(verdict.model_misses, 7);
}

#[test]
fn verify_names_the_first_wrong_answer_even_in_the_warm_up() {
    for (warmup, misses) in [(0, (5, 7)), (6, (1, 2))] {
        let sweep = Sweep::new().custom_policy("lru", queue(0)).sizes([3]).warmup(warmup);
        let row = sweep.verify(&ten_requests()).unwrap().remove(0);
        let verdict = row.verdict.unwrap();
        assert!(!verdict.agree());
        assert_eq!(verdict.first_difference, Some(6));
        assert_eq!((row.misses, verdict.model_misses), misses);
        assert_eq!(verdict.difference.unwrap(), "a hit in the tuned policy, a miss in the model");
    }
}

#[test]
fn verify_finds_a_late_fault_that_leaves_the_totals_equal() {
    // After the long run of hits, LRU misses on 3, 2, 4 and 5; FIFO on 3, 4, 5 and the last 3.
    let keys = [1, 2].repeat(200_000).into_iter().chain([1, 3, 2, 3, 4, 3, 5, 3]);
    let trace = Trace::from_keys(keys);
    let sweep = Sweep::new().custom_policy("lru", queue(1000)).sizes([2]);
    let row = sweep.verify(&trace).unwrap().remove(0);
    let verdict = row.verdict.unwrap();
    assert_eq!((row.misses, verdict.model_misses), (6, 6));
    assert_eq!(verdict.first_difference, Some(400_003));
}

#[test]
fn a_misbehaving_policy_is_an_error() {
    // Object 0 is a fair victim once, and gone the second time.
    for (victim, fault) in [
        (None, "named no victim"),
        (Some(0), "object 0, which is not in the cache"),
        (Some(u32::MAX), "not in the cache"),
    ] {
        let sweep = Sweep::new().custom_policy("stubborn", move |_| Stubborn(victim)).sizes([2]);
        let error = sweep.run(&ten_requests()).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::Policy);
        assert!(message.contains("stubborn") && message.contains(fault), "{message}");
    }
}

#[test]
fn errors_have_their_kinds() {
    let folder = tempfile::tempdir().unwrap();
    let (lru, trace) = (|| Sweep::new().policies(["lru"]), ten_requests());
    let absent = Trace::file(folder.path().join("absent"));
    for (result, kind) in [
        (Sweep::new().run(&trace), ErrorKind::Usage),
        (Sweep::new().policies(["nope"]).run(&trace), ErrorKind::Usage),
        (lru().sizes(["1M"]).run(&trace), ErrorKind::Usage),
        (Sweep::new().custom_policy("mine", queue(0)).verify(&trace), ErrorKind::Usage),
        (lru().sizes(["1MiB"]).run(&trace), ErrorKind::Trace),
        (lru().run(&Trace::from_keys([])), ErrorKind::Trace),
        (lru().run(&absent), ErrorKind::Io(std::io::ErrorKind::NotFound)),
        (lru().memory(1).run(&trace), ErrorKind::Memory),
    ] {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
    }
}

#[test]
fn a_users_policy_meets_an_adversary() {
    struct Newest(Vec<u32>);
    impl Policy for Newest {
        fn hit(&mut self, _: u32) {}
        fn evict(&mut self) -> Option<u32> {
            self.0.pop()
        }
        fn admit(&mut self, id: u32, _: u64) {
            self.0.push(id);
        }
    }
    let sweep = Sweep::new().custom_policy("newest", |_| Newest(Vec::new())).sizes([3]);
    let duels = sweep.play(&missmark::Adversary::Cruel { requests: 100 }).unwrap();
    assert_eq!((duels[0].misses, duels[0].ratio()), (100, 25.0));
}
