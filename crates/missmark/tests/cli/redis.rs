//! A real Redis, whose own count of misses must be found again in its log.

use std::fmt::Write;

use rand::{Rng, SeedableRng};

use crate::support::{Folder, has_tool};

/// No TTL here runs out near a read, as the server's clock and the log's may differ a little.
fn load(seed: u64) -> String {
    let (mut rng, mut load) =
        (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed), String::new());
    for _ in 0..2000 {
        let [key, other] = [(); 2].map(|()| rng.random_range(0..300));
        let command = match rng.random_range(0..12) {
            0 | 1 => format!("SET k{key} value"),
            2 => format!("SETEX k{key} 1000 value"),
            3 => format!("DEL k{key} k{other}"),
            4 => format!("MGET k{key} k{other}"),
            _ => format!("GET k{key}"),
        };
        writeln!(load, "{command}").unwrap();
    }
    load
}

const CAPTURE: &str = r#"
set -e
redis-server --port 0 --unixsocket redis.sock --save '' >server.log & server=$!
trap 'kill $server' EXIT
ask() { redis-cli -s redis.sock "$@"; }
wait_for() { for _ in $(seq 600); do "$@" >/dev/null 2>&1 && return; sleep 0.05; done; exit 1; }
wait_for ask ping
ask monitor >monitor.log 2>/dev/null &
wait_for grep -q OK monitor.log
ask <before >/dev/null
sleep 0.3
ask <after >/dev/null
ask info stats >stats
wait_for grep -q '"stats"' monitor.log
"#;

#[test]
fn the_servers_misses_are_found_in_its_log() {
    if !has_tool("redis-server") {
        return;
    }
    let folder = Folder::new();
    let ending: String = (0..100).map(|key| format!("PEXPIRE k{key} 50\n")).collect();
    folder.write("before", load(1) + &ending);
    folder.write("after", load(2));
    folder.shell(CAPTURE).ok();
    let stats = String::from_utf8(folder.read("stats")).unwrap();
    let stat =
        |name| stats.lines().find_map(|it| it.strip_prefix(name)?.parse::<u64>().ok()).unwrap();
    let (hits, misses) = (stat("keyspace_hits:"), stat("keyspace_misses:"));
    let rows = folder.rows("run monitor.log --kv --no-fill -p lru -s 1000");
    assert_eq!(crate::support::counts(&rows), [(hits + misses, misses)]);
    assert!(
        rows[0]["expired_misses"].as_u64() > Some(0)
            && rows[0]["deleted_misses"].as_u64() > Some(0)
    );
}
