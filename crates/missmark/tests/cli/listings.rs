use crate::support::Folder;

#[test]
fn every_policy_and_format_gets_a_line() {
    let folder = Folder::new();
    for (command, field, expected) in [
        ("policies", "policy", &["lru", "fifo", "clock", "marking", "belady"]),
        ("formats", "format", &["packed", "oracle-general", "keys", "csv", "u32be"]),
    ] {
        let (table, rows) = (folder.ok(command), folder.rows(command));
        let names: Vec<_> = rows.iter().map(|row| row[field].as_str().unwrap()).collect();
        assert!(expected.iter().all(|name| names.contains(name)), "{names:?}");
        for name in names {
            let is_its = |line: &&str| line.split_whitespace().next() == Some(name);
            assert_eq!(
                table.lines().take_while(|line| !line.is_empty()).filter(is_its).count(),
                1,
                "{name} in {table}"
            );
        }
    }
}

#[test]
fn each_formats_example_is_recognised_as_that_format() {
    let folder = Folder::new();
    for row in folder.rows("formats") {
        let (name, Some(example)) = (row["format"].as_str().unwrap(), row["example"].as_str())
        else {
            continue;
        };
        assert!(folder.ok(&format!("formats {name}")).contains(example.lines().next().unwrap()));
        folder.write("example", example);
        let table = folder.ok("run example");
        assert!(table.starts_with(&format!("example: {name}")), "{table}");
    }
}
