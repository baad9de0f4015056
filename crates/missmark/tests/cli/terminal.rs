//! What is printed fits the terminal, and loses no figure.

use crate::support::Folder;

fn figures(text: &str) -> std::collections::BTreeSet<&str> {
    let is_figure =
        |word: &&str| word.contains([',', '%']) && word.starts_with(|it: char| it.is_ascii_digit());
    text.split_whitespace().filter(is_figure).collect()
}

#[test]
fn every_table_fits_and_no_number_is_broken() {
    let folder = Folder::new();
    folder.ok("generate mix --requests 20000 --objects 3000 --object-size 100..1MiB -o t.mmt");
    folder.write(
        "p.lackey",
        (0..3000)
            .map(|it| format!("I  {:x},4\n L {:x},8\n", it % 90 * 4, it * it % 7919 * 64))
            .collect::<String>(),
    );
    for command in [
        "bounds t.mmt",
        "cpu p.lackey --l1d 1KiB,2,64 --l2 8KiB,4,64 -p all --classify --verify",
        "mrc t.mmt -p classic --target 50%",
        "run t.mmt -s 1%bytes,1GiB",
        "policies",
        "formats",
        "stats t.mmt",
        "explain t.mmt -p sieve",
    ] {
        let whole = folder.ok(command);
        for columns in [80, 50] {
            let fitted = folder.shell(&format!("COLUMNS={columns} $MISSMARK {command}")).ok();
            assert!(fitted.lines().all(|line| line.chars().count() <= columns), "{fitted}");
            assert_eq!(figures(&fitted), figures(&whole), "{fitted}");
        }
    }
}

#[test]
fn a_level_that_never_evicted_has_one_row() {
    let table = Folder::new().pipe(b" L 0,1\n L 40,1\n", "cpu - -p all").ok();
    assert!(table.contains("l3 never evicted") && !table.contains("drrip"), "{table}");
}
