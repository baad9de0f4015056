//! The learned baseline, the flow bound, predictions and plug-ins.

use std::collections::VecDeque;

use missmark::{Access, Plugin, Policy, Sweep, Trace};

use crate::support::Folder;

#[test]
fn the_learned_policy_beats_lru_on_a_loop_on_any_threads_and_is_left_out_of_all() {
    let folder = Folder::new();
    folder.ok("generate loop --requests 200000 --objects 1200 -o t.mmt");
    let run = |threads| {
        folder.counts(&format!("verify t.mmt -p 3l-cache,lru -s 1000 --threads {threads}"))
    };
    let counts = run(1);
    assert!(counts[0].1 < counts[1].1 * 7 / 10 && counts == run(2), "{counts:?}");
    let all = folder.run("run letters.keys -p all -s 2");
    assert!(
        !all.ok().contains("3l-cache") && all.stderr.contains("leaves out 3l-cache"),
        "{all:?}"
    );
}

#[test]
fn by_objects_the_flow_bound_is_belady_with_bypass() {
    let folder = Folder::new();
    folder.ok("generate zipf --requests 5000 --objects 900 -o t.mmt");
    let rows = folder.rows("run t.mmt -p flow-bound,belady-bypass -s 1,30,300 --warmup 0");
    for (flow, optimum) in rows[..3].iter().zip(&rows[3..]) {
        assert_eq!([&flow["misses"], &flow["upper_misses"]], [&optimum["misses"]; 2]);
    }
    folder.ok("generate scan --requests 200001 -o long.mmt");
    folder.run("run long.mmt -p flow-bound -s 9").refused(&["--sample", "--limit", "lower-bound"]);
}

#[test]
fn a_column_of_right_predictions_gives_the_optimum() {
    let folder = Folder::new();
    let keys: Vec<_> = (0..500_usize).map(|at| at * at % 37 % 11).collect();
    let next =
        |at: usize| (at + 1..keys.len()).find(|&it| keys[it] == keys[at]).unwrap_or(9999) + 1;
    let lines: String = (0..keys.len()).map(|at| format!("{},{}\n", keys[at], next(at))).collect();
    folder.write("t.csv", format!("key,guess\n{lines}"));
    let policies = "-p blind-oracle:predictor=column/perfect,guard:predictor=column:noise=0/9 -s 4";
    folder.ok(&format!("verify t.csv --prediction-col guess {policies}"));
    let rows = folder.rows(&format!("bounds t.csv --prediction-col guess {policies}"));
    assert!(
        rows[..3].iter().all(|it| it["misses"] == it["optimal"] && it["prediction_error"] == 0)
    );
    assert!(
        rows[3]["ratio"].as_f64() > Some(1.0) && rows.iter().all(|it| it["guaranteed"] == true)
    );
    folder.run(&format!("run t.csv {policies}")).refused(&["--prediction-col"]);
    assert_eq!(folder.rows("adversary -p blind-oracle -s 4 --requests 50")[0]["misses"], 50);
}

/// FIFO that lets in only objects of up to `largest` bytes, and no write.
#[derive(Default)]
struct Picky {
    queue: VecDeque<u32>,
    largest: u64,
    wants: bool,
}

impl Policy for Picky {
    fn request(&mut self, access: &Access) {
        assert_eq!((access.micros.is_some(), access.cost), (true, 7.0));
        self.wants = access.size <= Some(self.largest) && !access.is_write;
    }
    fn admits(&mut self, _: u32, _: u64) -> bool {
        self.wants || self.largest == 0
    }
    fn hit(&mut self, _: u32) {}
    fn next_victim(&mut self) -> Option<u32> {
        self.queue.front().copied()
    }
    fn evict(&mut self) -> Option<u32> {
        self.queue.pop_front()
    }
    fn admit(&mut self, id: u32, _: u64) {
        self.queue.push_back(id);
    }
}

fn picky(name: &str) -> Plugin {
    Plugin::new(name, |_, given| {
        Ok(Picky { largest: given.get("largest", 0)?, ..Picky::default() })
    })
}

#[test]
fn a_plug_in_takes_parameters_and_admission_and_sees_the_requests() {
    let table = "time,key,size,op,ms\n1,a,5,get,7\n2,b,9,get,7\n3,c,1,set,7\n4,a,5,get,7\n5,b,9,get,7\n6,c,1,get,7\n";
    let trace = Trace::from_bytes("t", table.as_bytes()).cost_column("ms");
    let run = |plugin| Sweep::new().plugin(plugin).sizes([3]).run(&trace);
    let rows = run(picky("picky:largest=5/9").seeing_requests()).unwrap();
    let found: Vec<_> = rows.iter().map(|row| (&row.policy[..], row.misses)).collect();
    assert_eq!(found, [("picky:largest=5", 5), ("picky:largest=9", 4)]);
    for (name, cause) in [("picky:larges=5", "no parameter"), ("picky:largest=x", "cannot be")] {
        assert!(run(picky(name)).unwrap_err().to_string().contains(cause), "{name}");
    }
    let sweep = Sweep::new().plugin(picky("fifo:admit=tinylfu/second-hit/random").reusing_ids());
    let rows = sweep.sizes([50]).verify(&Trace::demo().limit(9000)).unwrap();
    assert!(rows.len() == 3 && rows.iter().all(|row| row.verdict.as_ref().unwrap().agree()));
}

#[test]
fn a_plug_in_that_sees_next_uses_can_be_belady() {
    #[derive(Default)]
    struct Furthest(std::collections::HashMap<u32, u64>, u64, u64);
    impl Policy for Furthest {
        fn request(&mut self, access: &Access) {
            self.1 += 1;
            self.2 = access.next_use.map_or(u64::MAX, |it| self.1 + it);
        }
        fn hit(&mut self, id: u32) {
            self.0.insert(id, self.2);
        }
        fn evict(&mut self) -> Option<u32> {
            let victim = *self.0.iter().max_by_key(|it| it.1)?.0;
            self.0.remove(&victim).map(|_| victim)
        }
        fn admit(&mut self, id: u32, _: u64) {
            self.hit(id);
        }
    }
    let plugin = Plugin::new("mine", |_, _| Ok(Furthest::default())).seeing_next_uses();
    let sweep = Sweep::new().plugin(plugin).policies(["belady"]).sizes([20]);
    let rows = sweep.run(&Trace::demo().limit(9000)).unwrap();
    assert!(rows[0].offline && rows[0].misses == rows[1].misses);
}
