//! memcached's log, and the traces that hold its commands.

use missmark_trace::{Batching, Columns, Ttl};
use rand::Rng;

use crate::line_formats::assert_refused;
use crate::logs::{events, warnings};
use crate::support::{BATCHINGS, assert_same, drain, in_memory, read, rng};

#[test]
fn memcached_times_are_not_padded_and_gaps_are_told() {
    let log = "OK\nts=1.5 gid=1 type=item_get key=a%2Fb status=not_found cfd=4 size=0\n\
               ts=1.50 gid=2 type=item_get key=a%2Fb status=not_found cfd=4 size=0\n\
               ts=1.60 gid=3 type=item_get key=a%2Fb status=expired cfd=5 size=0\nskipped=12\n\
               ts=1.500000 gid=4 type=item_store key=a%2Fb status=stored cmd=set ttl=60 cfd=4 size=7\n\
               ts=2.0 gid=5 type=deleted key=a%2Fb cmd=delete cfd=4\n";
    let expected =
        ["read a/b 0@1.000005", "read a/b 0@1.00006", "write a/b 10@1.5+60", "delete a/b@2"];
    assert_eq!(events(log), expected);
    assert!(warnings(log).contains("dropped 12 events"));
}

#[test]
fn a_stores_lookup_is_never_a_read_wherever_blocks_are_cut() {
    let (mut rng, mut log, mut expected) = (rng(1), String::new(), Vec::new());
    let mut storing = [None; 40];
    for step in 0..120_040 {
        let is_last = step >= 120_000;
        let connection = if is_last { step % 40 } else { rng.random_range(0..40) };
        let (kind, key) = match storing[connection].take() {
            Some(key) => ("item_store status=stored", key),
            None => ("item_get status=found", rng.random_range(0..3)),
        };
        log += &format!("ts=1.0 gid={step} type={kind} key={key} cfd={connection}\n");
        let is_store = kind.contains("store");
        if !is_store && !is_last && rng.random() {
            storing[connection] = Some(key);
        } else {
            expected.push((key.to_string().into_bytes(), is_store));
        }
    }
    let rows = read(&in_memory("t", log.as_bytes()), Batching::default()).unwrap();
    let found: Vec<_> = rows.into_iter().map(|row| (row.key, row.write)).collect();
    assert_same(&found, &expected, "events");
}

/// A line of about 350 bytes, so that few fill a block.
fn line(micros: u64, gid: u64, connection: usize, rest: &str) -> String {
    let (seconds, micros, padding) = (micros / 1_000_000, micros % 1_000_000, "x".repeat(280));
    format!("ts={seconds}.{micros} gid={gid} type={rest} cfd={connection} pad={padding}\n")
}

/// A server whose four threads' buffers are emptied in turn, and which restarts with and without
/// an `OK`. Returns the log's lines and the true requests.
fn threaded_log(seed: u64) -> (Vec<String>, Vec<(Vec<u8>, bool)>) {
    let (mut rng, mut log, mut requests) = (rng(seed), Vec::new(), Vec::new());
    let mut micros = 0;
    for (start, commands) in [("OK\n", 6000), ("", 3000), ("OK\n", 3000)] {
        let (mut buffers, mut gid) = ([const { Vec::new() }; 4], 0);
        log.push(start.to_owned());
        micros += if start.is_empty() { 2_000_000 } else { 0 };
        for _ in 0..commands {
            let (connection, key) = (rng.random_range(0..8), rng.random_range(0..50));
            let is_store = rng.random_ratio(1, 3);
            let kinds = ["item_get status=found", "item_store status=stored"];
            for kind in &kinds[..1 + usize::from(is_store)] {
                (gid, micros) = (gid + rng.random_range(1..4), micros + 3);
                let event = line(micros, gid, connection, &format!("{kind} key={key}"));
                buffers[connection % 4].push(event);
                if rng.random_ratio(1, 40) {
                    log.append(&mut buffers[rng.random_range(0..4)]);
                }
            }
            requests.push((key.to_string().into_bytes(), is_store));
        }
        log.extend(buffers.into_iter().flatten());
    }
    log.retain(|line| !line.is_empty());
    (log, requests)
}

#[test]
fn gid_restores_the_order_across_blocks_and_restarts() {
    for (seed, batching) in (0..).zip(BATCHINGS) {
        let (log, expected) = threaded_log(seed);
        let rows = read(&in_memory("t", log.concat().as_bytes()), batching).unwrap();
        let found: Vec<_> = rows.into_iter().map(|row| (row.key, row.write)).collect();
        assert_same(&found, &expected, "events");
    }
}

#[test]
fn a_line_that_is_moved_keeps_its_number_and_one_out_of_reach_is_told() {
    let get = |gid, key: &str| line(0, gid, 1, &format!("item_get status=found key={key}"));
    let with = |at: usize, odd: String| {
        let mut log: Vec<_> = (10..9000).map(|gid| get(gid, "a")).collect();
        log.insert(at, odd);
        log.concat()
    };
    assert_refused(&in_memory("t", with(4000, get(1, "")).as_bytes()), &["line 4001", "key"]);
    let near = with(4000, get(1, "b"));
    assert_eq!((&*events(&near)[0], &*warnings(&near)), ("read b@0", ""));
    let far = with(8000, get(1, "b"));
    assert!(warnings(&far).starts_with("1 event came too late"));
    assert_eq!(read(&in_memory("t", far.as_bytes()), Batching::default()).unwrap().len(), 8991);
}

#[test]
fn a_live_key_that_is_not_found_asks_for_the_deletes() {
    let is_told = |ttl: u32, between: &str| {
        let store = line(0, 1, 1, &format!("item_store status=stored cmd=set key=a ttl={ttl}"));
        let miss = line(9_500_000, 3, 1, "item_get status=not_found key=a");
        warnings(&(store + between + &miss)).contains("deletions")
    };
    assert!(is_told(0, "") && is_told(60, ""));
    assert!(!is_told(10, "") && !is_told(u32::MAX, "") && !is_told(0, "OK\n"));
    assert!(!is_told(0, "ts=1.0 gid=2 type=deleted key=b cmd=delete clsid=1 size=1\n"));
}

fn ttls(name: &str, bytes: &[u8]) -> Vec<Ttl> {
    let mut reader = in_memory(name, bytes).open(Columns::ALL, Batching::default()).unwrap();
    let mut ttls = Vec::new();
    drain(&mut reader, |batch| ttls.extend(batch.chunks().iter().flat_map(|it| &it.ttls))).unwrap();
    ttls
}

#[test]
fn a_change_in_place_keeps_the_end_of_a_life() {
    let commands = ["set", "append", "prepend", "incr", "decr", "cas"];
    let given = Ttl::micros(9_000_000);
    let expected = [given, Ttl::KEPT, Ttl::KEPT, Ttl::KEPT, Ttl::KEPT, given];
    let twitter = commands.map(|command| format!("0,k,1,8,1,{command},9\n")).concat();
    assert_eq!(ttls("t", twitter.as_bytes()), expected);
    let meta = commands.map(|command| format!("k,{},8,1,9\n", command.to_uppercase())).concat();
    assert_eq!(ttls("t", format!("key,op,size,op_count,ttl\n{meta}").as_bytes()), expected);

    let mut lcs = vec![0; 8192];
    let magic = 0x1234_5678_9abc_def0_u64;
    for (at, value) in [(0, magic), (8, 3), (24, 6), (8184, magic)] {
        lcs[at..at + 8].copy_from_slice(&value.to_le_bytes());
    }
    for code in [3, 7, 8, 10, 11, 5] {
        let mut record = [0; 36];
        (record[20], record[24]) = (code, 9);
        lcs.extend(record);
    }
    assert_eq!(ttls("t", &lcs), expected);

    // The server logs the size of the whole value, and the TTL that it has left.
    let append = line(0, 1, 1, "item_store status=stored cmd=append key=a ttl=7 size=20");
    assert_eq!(ttls("t", append.as_bytes()), [Ttl::KEPT]);
    assert_eq!(events(&append), ["write a 21@0"]);
}
