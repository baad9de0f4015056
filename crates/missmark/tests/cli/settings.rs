//! No setting is ignored: it changes the answer, is refused, or is named in a warning.

use std::error::Error as _;

use missmark::cpu::{CacheGeometry, TlbGeometry};
use missmark::*;

use crate::support::Folder;

/// Reads, writes and runs of blocks, with times.
fn blocks() -> String {
    let line = |at: u64| {
        let (op, block) =
            (if at % 5 == 1 { "write" } else { "read" }, (at / 3).pow(2) % 23 * 3 + at % 3);
        format!("{at},{op},{},4096\n", block * 4096)
    };
    format!("time,op,offset,size\n{}", (0..300).map(line).collect::<String>())
}

/// The answer, and the warnings.
type Answer = Result<(String, Vec<Message>), Error>;
type Work = fn(Sweep, &Trace) -> Answer;

fn answer(rows: impl IntoIterator<Item = Fields>, summary: &Summary) -> Answer {
    Ok((format!("{:?}", Vec::from_iter(rows)), summary.warnings.clone()))
}

/// For each setting below: `+` changes the answer, `-` is refused, `w` is named in a warning, and `=`
/// is a check that shows only when it fails.
const MATRIX: [(&str, &str, Work); 10] = [
    ("run", "++++++++++++w+", |it, trace| {
        it.outcome(trace).and_then(|it| answer(it.fields(), &it.summary))
    }),
    ("curve", "++++-+++++++w+", |it, trace| {
        Curve::new(it).run(trace).and_then(|it| answer(it.fields(), &it.outcome.summary))
    }),
    ("compare", "+++--=++++++w+", |it, trace| {
        it.compare(std::slice::from_ref(trace), "lru", false)
            .and_then(|it| answer(it.comparison.fields(), &it.summaries[0]))
    }),
    ("report", "++---=-+++++w+", |it, trace| {
        let mut page = Report::new(Curve::new(it)).page(std::slice::from_ref(trace))?;
        Ok((page.html, page.summaries.remove(0).warnings))
    }),
    ("bench", "++---w-+++--w-", |it, trace| {
        let found = Bench::new(it).runs(1).latency(false).measure(trace)?;
        answer(found.timings.iter().map(|it| it.row.fields()), &found.summary)
    }),
    ("bounds", "++---++-------", |it, trace| {
        it.bounds(trace).and_then(|it| answer(it.rows.iter().map(|it| it.fields()), &it.summary))
    }),
    ("phases", "-w---ww-------", |it, trace| {
        it.phases(trace).map(|it| (format!("{:?}", it.1), it.0.warnings))
    }),
    ("explain", "-+---w+-------", |it, trace| {
        it.explain(trace, 1, 300).and_then(|it| answer(it.fields(), &it.summary))
    }),
    ("adversary", "-+----+-------", |it, _| {
        Ok((format!("{:?}", it.play(&Adversary::Oblivious { requests: 500 })?), vec![]))
    }),
    ("game", "- ----+-------", |it, _| Ok((it.game()?.duel().policy.clone(), vec![]))),
];

#[test]
fn each_kind_of_work_honours_each_setting_or_says_that_it_does_not() {
    use setting::*;
    let (folder, trace) =
        (Folder::new(), Trace::from_bytes("t", blocks().into_bytes()).offset_column("offset"));
    let plain = Sweep::new().policies(["lru", "random"]).sizes([20]);
    let (it, kv, one) =
        (|| plain.clone(), || plain.clone().kv(true), Sweep::new().policies(["lru"]).sizes([20]));
    // Each setting, with a sweep that lacks it and one that has it.
    let settings = [
        (WARMUP, it(), it().warmup(100)),
        (SEED, it(), it().seed(1)),
        (SAMPLE, it(), it().sample(0.5)),
        (EVERY, it(), it().every(100)),
        (WRITE_MISSES, one.clone(), one.write_misses(Output::file(folder.path("misses.keys")))),
        (VERIFIED, it(), it().verified(true)),
        (ONLY, it(), it().only([0])),
        (KV, it(), kv()),
        (NO_FILL, kv(), kv().no_fill(true)),
        (TTL, kv(), kv().ttl(3)),
        (READ_AHEAD, it(), it().read_ahead(2)),
        (WRITES, it(), it().writes(Writes::Around)),
        (OVERHEAD, kv(), kv().overhead(50)),
        (FRONT, it(), it().front("fifo@12")),
    ];
    let mut wrong = Vec::new();
    for (name, fates, work) in MATRIX {
        let seen = |sweep: &Sweep| {
            let found = work(sweep.clone(), &trace);
            (found, std::fs::remove_file(folder.path("misses.keys")).is_ok())
        };
        for ((setting, without, with), fate) in
            settings.iter().zip(fates.chars()).filter(|it| it.1 != ' ')
        {
            let names = |it: &Message| it.settings().any(|it| it == *setting);
            let is_idle = |it: &Message| names(it) && it.to_string().contains("does nothing");
            let found = match seen(with) {
                // Work that takes no key-value cache names that first.
                (Err(error), _)
                    if names(error.message()) || error.message().settings().eq([KV]) =>
                {
                    '-'
                }
                (Err(error), _) => panic!("{name}, {}: {error}", setting.name()),
                (Ok((_, warnings)), _) if warnings.iter().any(is_idle) => 'w',
                (Ok((rows, _)), false) if seen(without).0.is_ok_and(|it| it.0 == rows) => '=',
                _ => '+',
            };
            wrong.extend((found != fate).then(|| format!("{name}, {}: {found}", setting.name())));
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn work_that_shows_no_verdicts_warns_of_a_failed_check() {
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
    let sweep = Sweep::new().custom_policy("lru", |_| Newest(vec![])).sizes([2]).verified(true);
    for (name, _, work) in MATRIX.iter().filter(|it| it.1.contains('=')) {
        let (_, warnings) = work(sweep.clone(), &Trace::from_keys([1, 2, 3, 1])).unwrap();
        assert!(warnings.iter().any(|it| it.to_string().contains("differs")), "{name}");
    }
}

#[test]
fn an_option_that_can_change_nothing_is_named() {
    let folder = Folder::new();
    let generate = "generate --requests 9 -o made.keys";
    for (idle, useful, option) in [
        ("run web.csv --kv -s 2", "run web.csv --kv -s 2,1KiB", "--overhead 50"),
        ("mrc web.csv -p lru", "mrc web.csv -p random", "--seed 3"),
        ("convert web.csv -o a.csv", "convert web.csv -o a.csv.gz", "--level 3"),
        ("convert web.csv -o a.csv.lz4", "convert web.csv -o a.mmt", "--level 3"),
        (&format!("{generate} uniform"), &format!("{generate} mix"), "--alpha 1"),
        (&format!("{generate} scan"), &format!("{generate} loop"), "--objects 5"),
        ("adversary --requests 9", "adversary --requests 9 --kind oblivious", "--seed 3"),
    ] {
        let warning = format!("{} does nothing", option.split(' ').next().unwrap());
        for (line, warns) in [(idle, true), (useful, false)] {
            let ran = folder.run(&format!("{line} {option}"));
            ran.ok();
            assert_eq!(ran.stderr.contains(&warning), warns, "{ran:?}");
        }
    }
    folder.run("bounds letters.keys --working-set --kv").refused(&["--kv"]);
    let ran = folder.run("run letters.keys -p lru -s 2 --write-misses misses");
    ran.refused(&[".keys"]);
    assert!(!ran.stderr.contains("--to"), "{ran:?}");
}

#[test]
fn a_policy_for_equal_sizes_takes_bytes_as_whole_blocks() {
    let folder = Folder::new();
    folder.write("disk.csv", blocks());
    folder.ok("convert disk.csv --offset-col offset -o disk.mmt");
    for trace in ["disk.csv --offset-col offset", "disk.mmt"] {
        let rows = folder.rows(&format!("run {trace} -p marking -s 20,83KiB,1KiB"));
        assert_eq!(
            (&rows[1]["misses"], &rows[1]["capacity"]),
            (&rows[0]["misses"], &(83 * 1024).into())
        );
        assert_eq!(rows[1]["missed_bytes"], rows[0]["misses"].as_u64().unwrap() * 4096);
        assert!(
            rows[0]["misses"] != 300 && rows[2]["misses"] == 300 && rows[2]["policy"] == "marking"
        );
        let at =
            |line: &str, size| folder.rows(&line.replace("SIZE", size).replace("TRACE", trace));
        for line in [
            "bench TRACE -p marking -s SIZE --runs 1 --no-latency",
            "run TRACE -p lru -s 30 --front marking@SIZE",
            "run TRACE -p marking -s SIZE --read-ahead 2",
            "explain TRACE -p marking -s SIZE",
        ] {
            let counts = |size| {
                Vec::from_iter(at(line, size).iter().map(|it| {
                    ["requests", "misses", "hit", "evicted"].map(|name| it[name].clone())
                }))
            };
            assert_eq!(counts("83KiB"), counts("20"), "{line}");
        }
        let all = folder.run(&format!("verify {trace} -p all -s 80KiB"));
        assert!(all.ok().contains("marking") && !all.stderr.contains("equal sizes"), "{all:?}");
    }
    folder.run("run web.csv -p marking -s 1KiB").refused(&["marking"]);
    let all = folder.run("run web.csv -p all -s 1KiB");
    assert!(!all.ok().contains("marking") && all.stderr.contains("random-marking"), "{all:?}");
}

#[test]
fn a_mistake_shows_when_a_typed_setting_is_built() {
    fn check<T: std::str::FromStr<Err = Error> + ToString>(good: &str, bad: &str) {
        assert_eq!(good.parse::<T>().unwrap().to_string(), good);
        assert!(bad.parse::<T>().is_err(), "{bad}");
    }
    check::<CacheSize>("1.5GiB", "1M");
    check::<PolicyChoice>("s3fifo:small=0.1/0.2", "s3fifo:smal=0.1");
    check::<FrontTier>("lru@10%", "belady@10");
    check::<TimeToLive>("5m", "0");
    check::<WarmupLength>("10%", "100%");
    check::<CacheGeometry>("48KiB,12,64", "48KiB,7,64");
    check::<TlbGeometry>("64,4,2MiB", "64,4");
}

#[test]
fn an_error_of_the_system_is_the_source() {
    fn is_portable(_: &(impl Clone + Send + Sync + std::panic::UnwindSafe)) {}
    let trace = Trace::file(Folder::new().path("absent"));
    let error = Sweep::new().policies(["lru"]).run(&trace).unwrap_err();
    is_portable(&error);
    let source = error.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(
        (source.kind(), source.raw_os_error().is_some()),
        (std::io::ErrorKind::NotFound, true)
    );
}
