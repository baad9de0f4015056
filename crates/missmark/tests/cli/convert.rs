use crate::support::{Folder, LETTERS, WEB};

const COMPRESSORS: [(&str, &[u8]); 5] = [
    ("", b""),
    (".zst", b"\x28\xb5\x2f\xfd"),
    (".gz", b"\x1f\x8b"),
    (".xz", b"\xfd7zXZ"),
    (".bz2", b"BZh"),
];

#[test]
fn every_format_and_compressor_keeps_what_it_has_room_for() {
    let folder = Folder::new();
    let whole = "time,key,size,op\n1,18446744073709551615,10,read\n2,0,20,write\n9,0,30,read\n";
    folder.write("in.csv", whole);
    for (format, expected) in [
        ("mmt", whole),
        ("csv", whole),
        ("oracleGeneral", "time,key,size\n1,18446744073709551615,10\n2,0,20\n9,0,30\n"),
        ("keys", "key\n18446744073709551615\n0\n0\n"),
    ] {
        for (compressor, magic) in COMPRESSORS {
            let name = format!("out.{format}{compressor}");
            folder.ok(&format!("convert in.csv -o {name}"));
            assert!(folder.read(&name).starts_with(magic), "{name}");
            assert_eq!(folder.ok(&format!("convert {name} --to csv -o -")), expected, "{name}");
        }
    }
}

#[test]
fn awkward_text_keys_and_fractional_times_survive() {
    let folder = Folder::new();
    let table = "time,key,size,op\n0.25,\"a,b\",1,read\n1.000001,\"say \"\"hi\"\"\",2,write\n\
                 3,007,3,read\n3,7,0,read\n4,\"two\nlines\",5,read\n5,ключ,6,write\n6,\" x\",7,read\n";
    folder.write("in.csv", table);
    for level in [0, 1, 19] {
        folder.ok(&format!("convert in.csv -o out.mmt --level {level}"));
        assert_eq!(folder.ok("convert out.mmt --to csv -o -"), table, "level {level}");
    }
}

#[test]
fn oracle_general_has_the_position_of_each_next_request() {
    let folder = Folder::new();
    folder.ok("convert letters.keys -o out.oracleGeneral");
    let bytes = folder.read("out.oracleGeneral");
    let next: Vec<_> =
        bytes.chunks(24).map(|it| i64::from_le_bytes(it[16..].try_into().unwrap())).collect();
    assert_eq!(next, [4, 6, 8, 7, 9, -1, 10, -1, -1, -1]);
    assert_eq!(folder.counts("run out.oracleGeneral -p lru,belady -s 3"), [(10, 7), (10, 5)]);
}

#[test]
fn lost_columns_are_named_and_a_packed_file_remembers_its_deletes() {
    let folder = Folder::new();
    let ran = folder.run("convert web.csv --to keys -o -");
    assert_eq!(ran.ok(), "/a\n/b\n/a\n/c\n/b\n/a\n");
    assert!(ran.stderr.contains("no place for the trace's sizes, times, operations"), "{ran:?}");
    folder.ok("convert web.csv -o web.mmt");
    assert!(folder.ok("run web.mmt").contains("1 delete skipped"));
}

#[test]
fn the_input_is_never_overwritten() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("web.csv", folder.path("link.csv")).unwrap();
    for output in ["web.csv", "./web.csv", "link.csv"] {
        folder.run(&format!("convert web.csv -o {output}")).refused(&[output]);
    }
    folder.run("convert link.csv -o web.csv").refused(&["web.csv"]);
    assert_eq!(folder.read("web.csv"), WEB.as_bytes());
}

#[test]
fn a_failure_leaves_no_new_file_and_spares_an_old_one() {
    let folder = Folder::new();
    folder.write("bad.csv", format!("key,size\n{}2,big\n", "1,10\n".repeat(600_000)));
    let before = folder.names();
    for output in ["out.mmt", "out.mmt.gz", "out.oracleGeneral", "out.csv.zst"] {
        folder.run(&format!("convert bad.csv -o {output}")).refused(&["bad.csv, line 600002"]);
    }
    folder.run("convert bad.csv --to csv -o letters.keys").refused(&["line 600002"]);
    assert_eq!(folder.names(), before);
    assert_eq!(folder.read("letters.keys"), LETTERS.as_bytes());
}

#[test]
fn an_output_that_cannot_be_made_is_explained() {
    let folder = Folder::new();
    folder.run("convert web.csv -o out.dat").refused(&["out.dat", "--to"]);
    folder.run("convert web.csv -o absent/out.mmt").refused(&["absent/out.mmt"]);
    folder.write("star.csv", "key,size\n*,1\n");
    folder.run("convert star.csv -o out.keys").refused(&["out.keys", "write csv"]);
}
