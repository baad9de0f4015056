//! Prefix caches, and exclusive tiers.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::support::Folder;

/// Prompts of blocks of four tokens, each of which continues a part of an earlier one.
fn chats(prompts: usize) -> Folder {
    let (folder, mut rng) = (Folder::new(), Xoshiro256PlusPlus::seed_from_u64(2));
    let (mut all, mut text) = (vec![Vec::new()], String::new());
    for at in 0..prompts {
        let earlier: &Vec<u32> = &all[all.len() - 1 - rng.random_range(0..all.len().min(30))];
        let mut ids = earlier[..earlier.len().min(rng.random_range(0..40))].to_vec();
        ids.extend((0..rng.random_range(1..5)).map(|_| rng.random_range(0..3_u32)));
        let length = 4 * ids.len() - rng.random_range(0..4);
        text += &format!(
            "{{\"timestamp\": {at}, \"input_length\": {length}, \"block_size\": 4, \"hash_ids\": {ids:?}}}\n"
        );
        all.push(ids);
    }
    folder.write("t.jsonl", text);
    folder
}

fn tokens(rows: Vec<Value>) -> Vec<[u64; 3]> {
    rows.iter()
        .map(|row| ["prompts", "tokens", "hit_tokens"].map(|it| row[it].as_u64().unwrap()))
        .collect()
}

#[test]
fn every_policy_agrees_with_its_model_and_none_beats_the_optimum() {
    let folder = chats(600);
    let rows = folder.rows("verify t.jsonl --prefix -p all -s 40 --warmup 50");
    let least = &rows.iter().find(|row| row["policy"] == "belady").unwrap()["misses"];
    assert!(
        rows.iter().all(|row| row["agree"] == true && row["misses"].as_u64() >= least.as_u64())
    );
    folder.ok("verify t.jsonl --prefix -p lru,arc -s 40 --front s3fifo@20");
    folder.ok(
        "verify t.jsonl --prefix -p lru,arc -s 40 --front s3fifo@20 --front sieve@9 --exclusive",
    );
}

#[test]
fn the_curve_a_packed_copy_and_two_tiers_count_as_a_run_does() {
    // Long enough for a prompt to lie across two chunks of the copy.
    let folder = chats(14_000);
    folder.ok("convert t.jsonl -o t.mmt");
    let work = "--prefix -p lru --warmup 100 --limit 13900";
    let run = tokens(folder.rows(&format!("run t.jsonl {work} -s 3,20,60,500")));
    assert!(run[0][0] == 13_800 && run.is_sorted() && run[0] != run[1]);
    assert_eq!(tokens(folder.rows(&format!("mrc t.mmt {work} -s 3,20,60,500"))), run);
    assert_eq!(
        tokens(folder.rows(&format!("run t.mmt {work} --front lru@20 --exclusive -s 40"))),
        run[2..3]
    );
    let windows = tokens(folder.rows(&format!("run t.mmt {work} -s 60 --every 5000")));
    assert_eq!(windows.iter().map(|it| it[0]).collect::<Vec<_>>(), [5000, 5000, 3800]);
    assert_eq!(windows.iter().map(|it| it[2]).sum::<u64>(), run[2][2]);
}

#[test]
fn a_target_in_bytes_is_the_fewest_whole_blocks() {
    let folder = chats(600);
    folder.write(
        "m.json",
        r#"{"text_config": {"num_hidden_layers": 2, "num_attention_heads": 4, "hidden_size": 32}}"#,
    );
    for policy in ["lru", "belady"] {
        let row = &folder
            .rows(&format!("mrc t.jsonl --model m.json -p {policy} --bytes --target-hit 50%"))[0];
        let blocks = row["blocks"].as_u64().unwrap();
        assert_eq!(row["capacity"], blocks * 4 * 256);
        let around = folder
            .rows(&format!("run t.jsonl --prefix -p {policy} -s {},{blocks},100%", blocks - 1));
        assert!(
            around[0]["token_hit_ratio"].as_f64() < Some(0.5)
                && around[1]["token_hit_ratio"].as_f64() >= Some(0.5)
        );
        assert_eq!(around[2]["token_hit_ratio"], row["token_hit_ceiling"]);
    }
    assert_eq!(folder.rows("run t.jsonl --token-bytes 1KiB -p arc -s 4095B")[0]["hit_tokens"], 0);
    assert!(folder.ok("report t.jsonl --model m.json --bytes -o -").contains("256 B a token"));
    folder.write("m.json", r#"{"num_hidden_layers": 2, "hidden_size": 32}"#);
    folder.run("run t.jsonl --model m.json").refused(&["m.json", "num_attention_heads"]);
    folder.write("m.json", r#"{"sliding_window": 4096}"#);
    folder.run("run t.jsonl --model m.json").refused(&["sliding_window", "--token-bytes"]);
    folder.run("run t.jsonl --prefix -s 1GiB").refused(&["--model"]);
    folder.run("run web.csv --prefix").refused(&["prompts"]);
}

#[test]
fn a_sessions_lines_add_up_and_a_misfit_is_named() {
    let folder = Folder::new();
    let line = |length, ids| {
        format!(
            "{{\"session_id\": 1, \"delay\": 1, \"input_length\": {length}, \"hash_ids\": {ids}}}\n"
        )
    };
    folder.write("s.jsonl", line(600, "[1, 2]") + &line(100, "[3]"));
    assert_eq!(tokens(folder.rows("run s.jsonl --prefix -p lru -s 9")), [[2, 1300, 600]]);
    let ran = folder.run("run s.jsonl --prefix --block-tokens 16 -p lru -s 2");
    assert!(
        ran.stderr.contains("--block-tokens") && ran.stderr.contains("smaller than 1 prompt"),
        "{ran:?}"
    );
}

#[test]
fn lru_behind_lru_misses_as_one_lru_of_both_sizes() {
    let folder = Folder::new();
    for seed in 0..12 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let [front, back] = [(); 2].map(|()| rng.random_range(1..15));
        let (kv, ops) = if seed % 2 == 0 { ("", 1) } else { ("--kv", 2) };
        let line = |_| {
            format!(
                "k{},{}\n",
                rng.random_range(0..50_u32).pow(2) / 50,
                ["get", "set"][rng.random_range(0..ops)]
            )
        };
        folder.write("t.csv", "key,op\n".to_owned() + &(0..2000).map(line).collect::<String>());
        let misses = |work: String| {
            folder.counts(&format!("verify t.csv -p lru --warmup 99 {kv} {work}"))[0].1
        };
        let one = misses(format!("-s {}", front + back + 3));
        assert_eq!(
            misses(format!("--front lru@{front} --front lru@3 --exclusive -s {back}")),
            one,
            "seed {seed}"
        );
    }
    folder.ok("verify web.csv --kv --front s3fifo@2KiB --exclusive -p modern -s 4KiB");
    folder
        .run("run t.csv --front lru@2 --exclusive -p belady")
        .refused(&["offline", "--exclusive"]);
}
