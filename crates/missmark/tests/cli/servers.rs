//! Sizing a server: fills, preloads, the servers' own policies, and recordings of a real Redis.

use std::process::{Child, Command};
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::redis::{Server, ask, connect};
use crate::support::{Folder, Ran, has_tool};

/// A monitor's log of commands such as `GET a`, a second apart. `@` before one is another client.
fn log(commands: &str) -> String {
    let line = |(second, command): (usize, &str)| {
        let port = 1 + u8::from(command.starts_with('@'));
        let words: String =
            command.trim_start_matches('@').split(' ').map(|it| format!(" \"{it}\"")).collect();
        format!("{}.000000 [0 192.0.2.7:{port}]{words}\n", 100 + second)
    };
    commands.split(", ").enumerate().map(line).collect()
}

fn number(row: &Value, field: &str) -> u64 {
    row[field].as_u64().unwrap_or_else(|| panic!("no {field} in {row}"))
}

/// What the keys weigh at their most, under Redis 7.0.
fn weight(folder: &Folder, commands: &str, flags: &str) -> u64 {
    folder.write("t.log", log(&format!("{commands}, GET none")));
    number(&folder.rows(&format!("run t.log --server redis -s 100% {flags}"))[0], "capacity")
        - 1_000_000
}

/// A seeded table of reads, writes with and without TTLs, changes of TTL and deletes.
fn write_mixed(folder: &Folder) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    let row = |at: u32| {
        let (key, op) =
            ((rng.random::<f64>().powi(3) * 3000.0) as u64, rng.random_range(0..20_usize));
        let size =
            (200 << (key % 5 + u64::from(at > 15_000) * (key % 2))) + rng.random_range(0..2) * 90;
        let (op, size) = match op {
            0..6 => ("set", (3 * size).to_string()),
            6..8 => (["del", "expire"][op - 6], String::new()),
            _ => ("get", String::new()),
        };
        format!("{},{key},{op},{size},{}\n", at / 250, [0, 20, 900][rng.random_range(0..3_usize)])
    };
    folder.write(
        "t.csv",
        "time,key,op,size,ttl\n".to_owned() + &(0..30_000).map(row).collect::<String>(),
    );
}

#[test]
fn live_keys_come_back_and_dead_ones_do_not() {
    let folder = Folder::new();
    folder.write("t.csv", "key,op\na,set\nb,set\nc,set\na,get\na,get\nd,get\nd,get\n");
    let run = |fill| folder.run(&format!("run t.csv --kv --fill {fill} -p lru -s 2 --json"));
    assert_eq!(
        ["all", "live", "none"].map(|fill| number(&run(fill).rows()[0], "misses")),
        [2, 3, 4]
    );
    assert!(run("none").stderr.contains("--fill live") && !run("live").stderr.contains("--fill"));
    folder.run("run t.csv --fill live").refused(&["--kv"]);
}

#[test]
fn the_curve_from_one_pass_is_that_of_simulations() {
    let folder = Folder::new();
    write_mixed(&folder);
    for work in ["--kv --fill live -s 9,90,300,900", "--server redis -s 1100KB,2MB,3MB,5MB,9MB"] {
        assert_eq!(
            folder.counts(&format!("mrc t.csv -p lru {work}")),
            folder.counts(&format!("run t.csv -p lru {work}"))
        );
    }
}

#[test]
fn every_policy_of_a_server_agrees_with_its_model() {
    let folder = Folder::new();
    write_mixed(&folder);
    for (server, policies) in
        [("redis -s 2MB,4MB", 8), ("valkey -s 3MB", 8), ("memcached -s 2MiB,9MiB", 1)]
    {
        let rows = folder.rows(&format!("verify t.csv --server {server} -p all,lru,belady"));
        assert_eq!(rows.len(), (policies + 2) * server.split(',').count());
        assert!(rows.iter().all(|row| row["agree"] == true), "{rows:?}");
        assert!(number(&rows[0], "misses") > number(&rows[0], "cold_misses"));
    }
}

#[test]
fn a_key_weighs_what_redis_allocates() {
    let (folder, long) = (Folder::new(), "x".repeat(100));
    // An entry and its share of the table take 43 bytes, the name 8, and the object 16.
    for (commands, bytes) in [
        ("SET k abc".to_owned(), 51 + 32),
        ("SET k 12345".to_owned(), 51 + 16),
        (format!("SET k {long}"), 67 + 112),
        (format!("SET k {long}, EXPIRE k 99"), 67 + 112 + 43),
        ("HSET k a b c d, HSET k a b".to_owned(), 67 + 32),
        (format!("HSET k a {long}"), 67 + 64 + 36 + 32 + 8 + 112),
        ("SADD k 1 2 3 4 5".to_owned(), 67 + 32),
        (format!("RPUSH k {long}, LPOP k, RPUSH j {long}"), 67 + 96 + 112),
    ] {
        assert_eq!(weight(&folder, &commands, ""), bytes, "{commands}");
    }
}

#[test]
fn a_refill_replaces_a_list_and_another_push_adds_to_it() {
    let folder = Folder::new();
    let size = |commands: &str| {
        folder.write("t.log", log(commands));
        number(folder.rows("head t.log").last().unwrap(), "size")
    };
    assert_eq!(size("RPUSH k aa bb, LLEN k, RPUSH k aa, RPUSH k bb"), 1 + 4);
    assert_eq!(size("RPUSH k aa bb, LLEN k, @RPUSH k aa bb"), 1 + 8);
    assert_eq!(size("RPUSH k aa bb, LLEN k, RPUSH k aa"), 1 + 6);
}

#[test]
fn a_volatile_policy_evicts_only_what_has_a_ttl() {
    let (folder, long) = (Folder::new(), "x".repeat(900));
    folder.write(
        "t.log",
        log(&format!(
            "SET a {long}, SET b {long}, EXPIRE b 999, SET c {long}, SET d {long}, GET a, GET c"
        )),
    );
    let ran = folder.run("run t.log --server redis -p volatile-lru,allkeys-lru:samples=64,noeviction -s 1002500B --json");
    let counts: Vec<_> = ran
        .rows()
        .iter()
        .map(|row| [number(row, "misses"), number(row, "rejected_writes")])
        .collect();
    assert_eq!(counts, [[0, 1], [2, 0], [1, 3]]);
    assert!(ran.stderr.contains("would see errors"), "{ran:?}");
    folder.run("run t.log --kv -p volatile-lru -s 1MB").refused(&["--server redis"]);
    folder.run("run t.log --server redis -s 1000").refused(&["1000B"]);
    folder.run("run t.log --server mysql").refused(&["memcached"]);
    assert!(folder.run("run t.log --server redis:6.2").stderr.contains("Redis 6.2 is a guess"));
}

#[test]
fn a_preload_is_in_no_count_and_is_there_for_the_logs_conditions() {
    let folder = Folder::new();
    folder.write("t.log", log("GET a, SET a,b x NX, GET a,b, GET short, GET short, GET 7"));
    folder.write("held.csv", "key,size,ttl,db\na,60,0,0\n\"a,b\",60,0,0\nshort,60,4,0\n7,60,0,1\n");
    let run = "run t.log --server redis -p allkeys-lru -s 9MB --json";
    assert!(folder.run(run).stderr.contains("--preload"));
    let ran = folder.run(&format!("{run} --preload held.csv"));
    let counts =
        ["requests", "misses", "expired_misses", "writes"].map(|it| number(&ran.rows()[0], it));
    assert_eq!(counts, [5, 2, 1, 0], "{ran:?}");
    assert!(!ran.stderr.contains("--preload"), "{ran:?}");
    assert_eq!(weight(&folder, "GET a", "--preload held.csv"), 4 * (60 + 19) + 43);
    folder.write("bad.csv", "key,size\na,1\nb,much\n");
    folder.run(&format!("{run} --preload bad.csv")).refused(&["bad.csv", "line 3"]);
}

fn start_recording(folder: &Folder, environment: &[(&str, &str)]) -> Child {
    folder
        .command("record --redis ./redis.sock -o t.mmt")
        .envs(environment.iter().copied())
        .spawn()
        .unwrap()
}

/// Waits until the snapshot is over, which the recorder's steady marks show.
fn wait_for_the_trace(client: &mut std::os::unix::net::UnixStream) {
    let mut calls = |command: &str| {
        let stats = String::from_utf8(ask(client, "INFO commandstats")).unwrap();
        let calls = stats
            .split_once(&format!("_{command}:calls="))
            .map(|it| it.1.split(',').next().unwrap());
        calls.map_or(0, |it| it.parse::<i64>().unwrap())
    };
    // Each of these questions has an ECHO of its own.
    let mut marks = |_| {
        let before = (calls("scan"), calls("echo"));
        std::thread::sleep(Duration::from_millis(100));
        before.0 > 0 && calls("scan") == before.0 && calls("echo") > before.1 + 5
    };
    assert!((0..600).any(&mut marks));
}

#[test]
fn a_recording_hits_as_the_server_did_and_holds_no_secret() {
    if !has_tool("redis-server") {
        return;
    }
    let folder = Folder::new();
    let _server = Server::start(&folder);
    let mut client = connect(&folder);
    let each = |command: fn(u32) -> String| (0..3000).map(command).collect::<String>();
    ask(&mut client, &each(|key| format!("SET \"k\\n{key}\" hidden-value{key}\n")));
    ask(&mut client, "CONFIG SET requirepass hidden-word\nAUTH hidden-word");
    folder.run("record --redis ./redis.sock -o t.mmt").refused(&["REDISCLI_AUTH"]);
    let recorder = start_recording(&folder, &[("REDISCLI_AUTH", "hidden-word")]);
    // These run while the snapshot is taken, or just before it.
    for key in 0..1000 {
        ask(&mut client, &format!("RENAME \"k\\n{key}\" moved{key}\nDEL \"k\\n{}\"", 1000 + key));
    }
    wait_for_the_trace(&mut client);
    ask(&mut client, &each(|key| format!("GET \"k\\n{key}\"\nGET moved{key}\n")));
    ask(&mut client, "SET new hidden-value");
    Command::new("sh").args(["-c", &format!("kill -INT {}", recorder.id())]).status().unwrap();
    let ran = Ran::new("record", recorder.wait_with_output().unwrap());
    assert!(
        ran.ok().is_empty() && ran.stderr.contains("interrupted") && !ran.stderr.contains("hidden"),
        "{ran:?}"
    );
    let row = &folder.rows("run t.mmt -s 100%")[0];
    assert_eq!(
        [number(row, "requests"), number(row, "misses"), number(row, "writes")],
        [6000, 4000, 1]
    );
    assert!(!folder.ok("convert t.mmt --to csv -o -").contains("hidden"));
    let answer = folder.ok("mrc t.mmt --target-hit 30%");
    assert!(answer.contains("the server hit 33.33% and the replay 33.33%"), "{answer}");
    assert!(answer.contains("    maxmemory-policy allkeys-l"), "{answer}");
    folder.ok("report t.mmt --target-hit 30% -o page.html");
    assert!(String::from_utf8(folder.read("page.html")).unwrap().contains("maxmemory-policy"));
}

#[test]
fn a_lost_server_leaves_a_trace_and_a_refusal_is_named() {
    if !has_tool("redis-server") {
        return;
    }
    let folder = Folder::new();
    let server = Server::start(&folder);
    let mut client = connect(&folder);
    ask(&mut client, "SET a 1\nSET b 2\nACL SETUSER default -monitor");
    folder.run("record --redis ./redis.sock -o t.mmt").refused(&["refused MONITOR"]);
    ask(&mut client, "ACL SETUSER default +monitor");
    let recorder = start_recording(&folder, &[]);
    wait_for_the_trace(&mut client);
    // No log shows that a key goes in this way, so the replay cannot agree.
    ask(
        &mut client,
        "GET a\nCONFIG SET maxmemory-policy allkeys-lru maxmemory 1\nCONFIG SET maxmemory 0\nGET b",
    );
    wait_for_the_trace(&mut client);
    drop(server);
    let ran = Ran::new("record", recorder.wait_with_output().unwrap());
    assert!(ran.ok().is_empty() && ran.stderr.contains("connection was lost"), "{ran:?}");
    assert!(
        folder
            .run("run t.mmt")
            .stderr
            .starts_with("warning: t.mmt: this answer is not to be trusted")
    );
    let wrong = folder.run("record --redis ftp://user:hidden@host -o t.mmt");
    assert!(
        wrong.stderr.contains("not understood") && !wrong.stderr.contains("hidden"),
        "{wrong:?}"
    );
}
