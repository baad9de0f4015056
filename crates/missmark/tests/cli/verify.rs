use crate::support::{Folder, counts};

#[test]
fn rows_carry_the_models_misses() {
    let rows = Folder::new().rows("verify letters.keys -p lru,fifo -s 3 --warmup 4");
    assert_eq!(counts(&rows), [(6, 4), (6, 2)]);
    for row in rows {
        assert_eq!(row["model_misses"], row["misses"]);
        assert_eq!(row["agree"], true);
    }
}

#[test]
fn the_table_says_that_they_agree() {
    let table = Folder::new().ok("verify web.csv -p lru,belady -s 2,500B");
    assert_eq!(table.matches("agree").count(), 4, "{table}");
}

#[test]
fn every_listed_policy_agrees_across_a_chunk_boundary() {
    let folder = Folder::new();
    folder.ok("generate mix --requests 140000 --objects 500 -o t.mmt");
    let listed = folder.rows("policies");
    let names: Vec<_> = listed.iter().map(|row| row["policy"].as_str().unwrap()).collect();
    let rows = folder.rows(&format!("verify t.mmt -s 40 -p {}", names.join(",")));
    assert_eq!(rows.len(), names.len());
    assert!(rows.iter().all(|row| row["agree"] == true), "{rows:?}");
}
