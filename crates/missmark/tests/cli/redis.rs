//! Redis's log: what its commands do, and a real server whose own count of misses must be found again.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{Folder, counts, has_tool};

/// `$s` is one of the keys that start with `s`, `$*` any key and `$=` one of the same kind. `%`
/// words are filled in, and `a|b` is a choice. Commands joined by `;` go together.
///
/// A key's letter fixes its type. The collections `l`, `e` and `z` start with many members, and `q`, `r`
/// and `w` have so few that they often become empty.
const COMMANDS: &str = "
GET|STRLEN|BITCOUNT|GETDEL|INCR|DECR $s, MGET|LCS $s $s, GETRANGE|SUBSTR $s 0 1, GETBIT $s 1
SET $s 1 |NX|XX |GET |KEEPTTL, SET $s 1 |NX|XX |GET PX %ttl, SET $s 1 NX XX, SET $s 1 EX 0|-1|5000
SET $s 1 PXAT %end, SETEX $s 0|5000 1, PSETEX $s %ttl 1, SETNX|GETSET|APPEND|INCRBY $s 1
MSET|MSETNX $s 1 $s 2, GETEX $s |PERSIST, GETEX $s PX %ttl, GETEX $s PXAT %end, SETBIT $s 1 1
SETRANGE $s 0 1|'', BITFIELD|BITFIELD_RO $s GET u8 0, BITFIELD $s SET|INCRBY u8 0 1
BITOP AND|OR $s $s $s, RESTORE $s 0|%ttl %dump |REPLACE, RESTORE $s %end %dump ABSTTL |REPLACE
PEXPIRE $* %ttl |NX|XX|GT|LT, PEXPIRE $* %ttl |NX|XX|GT|LT, PEXPIRE $* %ttl NX|XX GT|LT
PEXPIREAT $* %end |NX|XX|GT|LT, EXPIRE $* -1|5000 |NX|XX|GT|LT, PERSIST $*, DEL|UNLINK $* $*
EXISTS|TOUCH $* $*, TYPE|TTL|PTTL|EXPIRETIME|DUMP $*, OBJECT ENCODING|IDLETIME $*, MEMORY USAGE $*
RENAME|RENAMENX $* $=, COPY $* $= |REPLACE, COPY $* $= DB 0|1 |REPLACE, MOVE $* 0|1, SELECT 0|1
HSET|HSETNX|HMSET|HINCRBY $h a 1, HDEL|HGET|HMGET|HEXISTS $h b, HGETALL|HLEN|HKEYS $h, HSCAN $h 0
LPUSH|RPUSH|LPUSHX|RPUSHX $l %many, LPOP|RPOP|LLEN $l, LRANGE|LTRIM $l 0 -1, LSET|LREM $l 1 1
LINSERT $l BEFORE 1 2, LINDEX|LPOS $l 1, RPOPLPUSH $l $d, LMOVE $l $d LEFT RIGHT, LMPOP 2 $l $l LEFT
MULTI;BLPOP|BRPOP $l $l 1;BLMOVE $l $d LEFT LEFT 1;BLMPOP 1 2 $l $l LEFT;EXEC
SORT|SORT_RO $l, SORT $l STORE $d, SORT $l BY store LIMIT 0 5
SADD $e %many, SREM|SISMEMBER $e 1, SPOP|SCARD|SMEMBERS|SRANDMEMBER $e, SINTERCARD 2 $e $e
SINTER|SUNION|SDIFF $e $e, SINTERSTORE|SUNIONSTORE $t $e $e, SDIFFSTORE $t $e none
SMOVE none $t 1, SADD from 1 2;SMOVE from $t 1
ZADD $z |NX|XX |CH %many, ZADD $z GT|LT |XX %many, ZREM|ZSCORE|ZRANK $z 2, ZPOPMIN|ZCARD $z
ZREMRANGEBYRANK|ZRANGE|ZCOUNT $z 0 0, ZMPOP 2 $z $z MIN, MULTI;BZPOPMAX $z $z 1;EXEC, ZINCRBY $y 1 a
ZUNION|ZINTER|ZDIFF|ZINTERCARD 2 $z $z, ZUNIONSTORE|ZINTERSTORE $y 2 $z $z, ZDIFFSTORE $y 2 $z none
ZRANGESTORE $y $z 0 -1, GEOADD $g |NX|XX 1 1 a, GEOPOS|GEOHASH $g a, GEORADIUS $g 1 1 9 km
GEORADIUS $g 1 1 9 km STORE|STOREDIST $y, GEORADIUSBYMEMBER $g a 9 km STORE $y
GEOSEARCHSTORE $y $g FROMLONLAT 1 1 BYRADIUS 9 km, PFADD $p a, PFCOUNT|PFMERGE $p $p
XADD $x |NOMKSTREAM * a 1, XADD $x MAXLEN 9 |NOMKSTREAM * a 1, XLEN $x, XRANGE $x - +, XDEL $x 1-1
XTRIM $x MAXLEN 5, XGROUP CREATE $x g 0 |MKSTREAM, XGROUP DESTROY $x g, XINFO STREAM|GROUPS $x
XACK $x g 1-1, XCLAIM|XAUTOCLAIM $x g c 0 1-1, XPENDING $x g, WATCH $*;UNWATCH
EVAL return(redis.call('SETNX'%commaKEYS[1]%comma1)) 1 $s
LPUSH|RPUSH $q a|b|c, LPUSH $q a b a, LPOP|RPOP $q |2, LREM $q -1|0|1 a|b, LTRIM $q 0|1|-1 0|-2
LSET $q 0|-1|2 c, LINSERT $q BEFORE|AFTER a b, RPOPLPUSH $q $q, LMPOP 2 $q $q RIGHT COUNT 2
SADD|SREM $r a|b|1 |c, SMOVE $r $r a|1, SINTERSTORE|SDIFFSTORE|SUNIONSTORE $r $r $r, HDEL $h a
ZADD $w |NX|XX 1|4 a, ZADD $w 2 b 3 c, ZREM $w a|b|c, ZPOPMIN|ZPOPMAX $w |2, ZINCRBY $w 10 a
ZREMRANGEBYSCORE $w -inf|(1|2 (2|3|+inf, ZREMRANGEBYRANK $w 0|1 0|-1|-2";
const RARE_COMMANDS: [&str; 4] = ["FLUSHDB", "FLUSHALL", "SWAPDB 0 1", "SWAPDB 1 0|1"];
const KINDS: [&str; 14] = ["q", "r", "w", "s", "h", "l", "d", "e", "t", "z", "y", "g", "p", "x"];
const KEYS_OF_A_KIND: u32 = 8;

struct Load {
    rng: Xoshiro256PlusPlus,
    /// TTLs are this, so that they run out between two rounds, or else outlast the test.
    short: Duration,
    /// What `DUMP` gives for a string, escaped.
    dump: String,
}

impl Load {
    /// Random commands, and a look at every key before and after them.
    fn round(&mut self, rare: &str) -> String {
        let patterns: Vec<_> = COMMANDS.trim().split([',', '\n']).collect();
        let keys = KINDS.map(|kind| (0..KEYS_OF_A_KIND).map(move |key| format!(" {kind}{key}")));
        let keys: String = keys.into_iter().flatten().collect();
        let look = format!("SELECT 1\nEXISTS{keys}\nSELECT 0\nEXISTS{keys}\n");
        let mut load = look.clone();
        for at in 0..1500 {
            let pattern = if at == 1000 { rare } else { patterns.choose(&mut self.rng).unwrap() };
            pattern.split(';').for_each(|command| load += &self.fill_in(command));
        }
        load + &look
    }

    fn fill_in(&mut self, pattern: &str) -> String {
        let (mut line, mut kind) = (String::new(), "");
        for choices in pattern.split_whitespace() {
            let word = *choices.split('|').collect::<Vec<_>>().choose(&mut self.rng).unwrap();
            let ttl = *[self.short.as_millis(), 3_000_000].choose(&mut self.rng).unwrap();
            line += &match (word, word.strip_prefix('$')) {
                (_, Some(letter)) => {
                    kind = match letter {
                        "*" => KINDS.choose(&mut self.rng).unwrap(),
                        "=" => kind,
                        letter => letter,
                    };
                    format!("{kind}{}", self.rng.random_range(0..KEYS_OF_A_KIND))
                }
                ("%ttl", _) => ttl.to_string(),
                ("%end", _) if self.rng.random_ratio(1, 4) => "1".to_owned(),
                ("%end", _) => {
                    (SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() + ttl).to_string()
                }
                ("%many", _) => (0..120).map(|member| format!("{member} ")).collect(),
                ("%dump", _) => format!("\"{}\"", self.dump),
                _ if word.contains("%comma") => format!("\"{}\"", word.replace("%comma", ",")),
                _ => word.to_owned(),
            };
            line.push(' ');
        }
        line + "\n"
    }
}

/// A server of the test's own, which listens only on a socket in its folder.
pub struct Server(Child);

impl Server {
    pub fn start(folder: &Folder) -> Self {
        let mut command = Command::new("redis-server");
        command.args(["--port", "0", "--unixsocket", "redis.sock", "--save", ""]);
        Self(command.current_dir(folder.path("")).stdout(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub fn connect(folder: &Folder) -> UnixStream {
    let attempt = |_| {
        let stream = UnixStream::connect(folder.path("redis.sock"));
        stream.inspect_err(|_| sleep(Duration::from_millis(20))).ok()
    };
    let stream = (0..3000).find_map(attempt).expect("the server does not start");
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream
}

fn read_until(stream: &mut UnixStream, end: &str) -> Vec<u8> {
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while !bytes.ends_with(end.as_bytes()) {
        let len = stream.read(&mut buffer).unwrap();
        assert!(len > 0, "the server hung up");
        bytes.extend_from_slice(&buffer[..len]);
    }
    bytes.truncate(bytes.len() - end.len());
    bytes
}

pub fn ask(client: &mut UnixStream, commands: &str) -> Vec<u8> {
    client.write_all(format!("{commands}\nECHO done\n").as_bytes()).unwrap();
    read_until(client, "\r\n$4\r\ndone\r\n")
}

/// Writes `monitor.log`, and returns the server's lookups and misses. `None` if a round was so slow
/// that a key could expire within it, as the server's clock and the log's differ a little.
fn capture(folder: &Folder, seed: u64, short: Duration) -> Option<(u64, u64)> {
    let _server = Server::start(folder);
    let (mut client, mut monitor) = (connect(folder), connect(folder));
    let dump = ask(&mut client, "SET s 1\nDUMP s");
    let dump = dump.splitn(3, |&byte| byte == b'\n').last().unwrap();
    let dump = dump.iter().map(|byte| format!("\\x{byte:02x}")).collect();
    ask(&mut client, "FLUSHALL\nCONFIG RESETSTAT");
    monitor.write_all(b"MONITOR\n").unwrap();
    read_until(&mut monitor, "+OK\r\n");
    let mut load = Load { rng: Xoshiro256PlusPlus::seed_from_u64(seed), short, dump };
    for rare in RARE_COMMANDS.iter().chain(&["PING"]) {
        let start = Instant::now();
        let replies = ask(&mut client, &load.round(rare));
        if start.elapsed() > short.mul_f64(0.9) {
            return None;
        }
        let replies = String::from_utf8_lossy(&replies);
        assert!(!replies.contains("WRONGTYPE") && !replies.contains("wrong number"));
        sleep(short + Duration::from_millis(10));
    }
    let stats = String::from_utf8(ask(&mut client, "INFO stats")).unwrap();
    client.write_all(b"ECHO end\n").unwrap();
    let log = read_until(&mut monitor, "\"end\"\r\n");
    folder.write("monitor.log", [&log[..], b"\"end\"\n"].concat());
    let stat =
        |name| stats.lines().find_map(|it| it.strip_prefix(name)?.parse::<u64>().ok()).unwrap();
    let (hits, misses) = (stat("keyspace_hits:"), stat("keyspace_misses:"));
    Some((hits + misses, misses))
}

#[test]
fn the_servers_misses_are_found_in_its_log_and_in_copies() {
    if !has_tool("redis-server") {
        return;
    }
    let seed = std::env::var("MISSMARK_SEED").map_or(1, |seed| seed.parse().unwrap());
    let attempt = |doublings: u32| {
        let folder = Folder::new();
        Some((capture(&folder, seed, Duration::from_millis(200 << doublings))?, folder))
    };
    let (expected, folder) = (0..7).find_map(attempt).expect("the machine is too slow");
    let plain = folder.counts("run monitor.log -p lru -s 50");
    for name in ["monitor.log", "copy.mmt", "copy.csv"] {
        if name != "monitor.log" {
            folder.ok(&format!("convert monitor.log -o {name}"));
        }
        let rows = folder.rows(&format!("run {name} --kv --no-fill -p lru -s 1000"));
        assert_eq!(counts(&rows), [expected], "{name}");
        for cause in ["expired_misses", "deleted_misses"] {
            assert!(rows[0][cause].as_u64() > Some(0), "{name}: {cause}");
        }
        assert_eq!(folder.counts(&format!("run {name} -p lru -s 50")), plain, "{name}");
    }
}

/// A log from lines of a time, a database and a command's words.
fn log(lines: &[&str]) -> String {
    let line = |line: &&str| {
        let words: Vec<_> = line.split(' ').collect();
        format!("{} [{} lua] \"{}\"\n", words[0], words[1], words[2..].join("\" \""))
    };
    lines.iter().map(line).collect()
}

#[test]
fn a_key_that_moves_takes_its_size_and_what_is_left_of_its_ttl() {
    let folder = Folder::new();
    let lines = ["1 0 SET a value EX 9", "2 0 RENAME a long", "3 0 MOVE long 1", "4 0 SWAPDB 1 2"];
    folder.write("t.log", log(&lines) + &log(&["5 2 COPY long b DB 0"]));
    folder.ok("convert t.log -o t.csv");
    let table = String::from_utf8(folder.read("t.csv")).unwrap();
    let writes: Vec<_> = table.lines().filter(|row| row.contains("write")).collect();
    let expected = [
        "1,0:a,6,write,9,",
        "2,0:long,9,write,8,",
        "3,1:long,9,write,7,",
        "4,2:long,9,write,6,",
        "5,0:b,6,write,5,",
    ];
    assert_eq!(writes, expected);
}

#[test]
fn a_life_that_a_read_began_ends_as_others_do() {
    let folder = Folder::new();
    for (between, misses) in [
        (&["2 0 FLUSHDB"][..], 2),
        (&["2 1 FLUSHDB"], 1),
        (&["2 1 FLUSHALL"], 2),
        (&["2 0 SWAPDB 0 1"], 2),
        (&["2 0 RENAME k l"], 2),
        (&["2 0 SUNIONSTORE k none"], 3),
        (&["2 0 EXPIRE k 1 GT"], 1),
        (&["2 0 EXPIRE k 1 NX", "2 0 EXPIRE k 99 NX"], 2),
        (&["2 0 SET k v NX EX 1"], 2),
    ] {
        folder.write("t.log", log(&[&["1 0 GET k"], between, &["9 0 GET k"]].concat()));
        assert_eq!(folder.counts("run t.log --kv -p lru -s 9")[0].1, misses, "{between:?}");
    }
}

#[test]
fn keys_are_remembered_across_blocks_and_files() {
    let folder = Folder::new();
    let filler = log(&[&format!("1 0 ECHO {}", "x".repeat(100_000))]).repeat(25);
    let (first, second) = (log(&["1 0 SET k v"]) + &filler, log(&["2 0 RENAME k l", "3 0 GET l"]));
    folder.write("whole.log", first.clone() + &second);
    folder.write("a.log", first);
    folder.write("b.log", second);
    for trace in ["whole.log --threads 1", "whole.log --threads 3", "a.log b.log --concat"] {
        assert_eq!(folder.counts(&format!("run {trace} --kv --no-fill -p lru -s 9")), [(1, 0)]);
    }
}

#[test]
fn the_clients_notices_are_named_and_a_damaged_command_is_refused() {
    let (folder, read) = (Folder::new(), log(&["1 0 GET k"]));
    folder.write("t.log", format!("Warning: unsafe\nOK\n{read}Error: Server closed it\n"));
    let ran = folder.run("run t.log -p lru -s 9 --json");
    assert_eq!(counts(&ran.rows()), [(1, 1)]);
    assert!(ran.stderr.contains("2 notices") && ran.stderr.contains("Server closed"), "{ran:?}");
    folder.write("t.log", format!("{read}{read}cache | {read}"));
    folder.run("run t.log -p lru -s 9").refused(&["line 3"]);
}
