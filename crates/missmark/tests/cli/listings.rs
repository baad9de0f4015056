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
                table
                    .lines()
                    .take_while(|line| !line.starts_with("-p also"))
                    .filter(is_its)
                    .count(),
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

#[test]
fn the_man_page_and_the_completions_know_every_command() {
    let folder = Folder::new();
    let (help, page) = (folder.ok("--help"), folder.ok("man"));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.contains(&"rent-or-buy"), "{help}");
    let scripts = ["bash", "zsh", "fish"].map(|shell| folder.ok(&format!("completions {shell}")));
    for command in commands {
        assert!(page.contains(&format!("MISSMARK {}", command.to_uppercase())), "{command}");
        assert!(scripts.iter().all(|script| script.contains(command)), "{command}");
    }
}

#[test]
fn bash_completes_an_option() {
    let script = r#"bash -c 'source <("$MISSMARK" completions bash)
        COMP_WORDS=(missmark run --war) COMP_CWORD=2
        _missmark missmark --war run
        echo "${COMPREPLY[@]}"'"#;
    assert_eq!(Folder::new().shell(script).ok(), "--warmup\n");
}
