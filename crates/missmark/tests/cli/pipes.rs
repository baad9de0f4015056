use crate::support::{Folder, LETTERS, Ran, counts};

#[test]
fn standard_input_serves_belady_and_shares_in_any_format() {
    let folder = Folder::new();
    for name in ["t.keys", "t.keys.zst", "t.csv.gz", "t.oracleGeneral.xz", "t.mmt"] {
        folder.ok(&format!("convert letters.keys -o {name}"));
        let rows = folder.pipe(&folder.read(name), "run - -p lru,belady -s 75% --json").rows();
        assert_eq!(counts(&rows), [(10, 7), (10, 5)], "{name}");
        assert_eq!(rows[0]["trace"], "-");
    }
}

#[test]
fn convert_works_as_a_filter() {
    let ran = Folder::new().pipe(LETTERS.as_bytes(), "convert - --to csv -o -");
    assert_eq!(ran.ok(), format!("key\n{LETTERS}"));
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = Folder::new();
    for line in ["run web.csv --kv", "policies", "generate zipf --to keys -o -"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::new(line, folder.command(line).stdout(writer).output().unwrap());
        assert_eq!((&*ran.ok(), &*ran.stderr), ("", ""), "{line}");
    }
}
