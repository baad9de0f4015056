//! Tables as people save them, and the formats that are tables.

use crate::support::Folder;

/// The trace as missmark understood it, a request a word.
#[track_caller]
fn read(text: &str, flags: &str) -> String {
    let csv = Folder::new().pipe(text.as_bytes(), &format!("convert - -o - --to csv {flags}")).ok();
    csv.lines().skip(1).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn refused(text: &str, flags: &str, words: &[&str]) {
    Folder::new().pipe(text.as_bytes(), &format!("run - -p lru {flags}")).refused(words);
}

#[test]
fn every_way_of_saving_a_table_gives_the_same_requests() {
    let saved = [
        "time,key,size\n1.5,x,900\n2,y,2000\n",
        "\u{feff}Time ; KEY ; Size (bytes)\r1,5 ; x ; 900\r2 ; y ; 2.000\r",
        "sep=|\ntime|key|size\n1.5|x|900.0\n2|y|2 000\n",
        "Cache log, March\n\n# by the edge team\ntime,key,size\n1.5,x,900\n,,\n# noon\n2,y,\"2,000\"",
        "Export,,\ntime,key,size,\n1.5,x,900,\n\u{feff}Export,,\nTIME,KEY,SIZE\n2,y,2e3,\n",
        "\"time\"\t\"key\"\t\"size\"\r\n\"1.5\"\t\"x\"\t\"900\"\r\n\"2\"\t\"y\"\t\"2,000\"\r\n",
        "time   key  size\n 1.5   x     900 \n   2   y    2000\n",
        "size,note,key,time\n900,\"two\nlines\",x,1970-01-01T01:00:01.5+01:00\n2000,,y,1970-01-01 00:00:02\n",
    ];
    for text in saved {
        assert_eq!(read(text, ""), "1.5,x,900 2,y,2000", "{text:?}");
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let sizes = "key;size\nx;1.000\n";
    refused(sizes, "-s 1KiB", &["line 2", "1 or 1000", "--decimal"]);
    assert_eq!(read(sizes, "--decimal comma"), "x,1000");
    let dates = "time,key\n02/01/1970 00:00,x\n";
    assert_eq!(read(dates, ""), "x");
    assert_eq!(read("time,key\n02/01/1970,x\n", "--time-format %d/%m/%Y"), "86400,x");
    let numbers = format!("block\n{}", "7\n".repeat(30));
    refused(&numbers, "", &["\"block\"", "--no-header"]);
    assert_eq!(read(&numbers, "--header --limit 1"), "7");
    assert_eq!(read(&numbers, "--no-header --limit 1"), "block");
    refused("/a read 0 9000\n/a write 4096 10\n", "", &["fio", "--format"]);
    refused("id,url\n1,/a\n", "", &["--key-col"]);
    refused("7 2\n8 x\n", "", &["--key-col", "--format keys"]);
    refused("key,size\n1.74467E+19,5\n", "", &["rounded"]);
    refused(&format!("key\n{}b\0\n", "a\n".repeat(500)), "", &["line 502", "NUL"]);
    refused("key,size\na,b,5\nc,5\nd,5\n", "", &["line 2", "quotes"]);
}

#[test]
fn a_column_that_is_not_needed_is_not_read() {
    let text = b"time,key,size,op\n1,x,big,get\nlater,x,,frob\n";
    let rows = Folder::new().pipe(text, "run - -p lru -s 1 --json").rows();
    assert_eq!(crate::support::counts(&rows), [(2, 1)]);
}

#[test]
fn only_leading_comments_are_dropped() {
    assert_eq!(read("# from the proxy\nx\n#tag\n", ""), "x \"#tag\"");
    assert_eq!(read("#tag,5\nx,6\n", "--key-col 1"), "\"#tag\" x");
    assert_eq!(read("Export\n\nkey\na,1\nkey\nKey\n", ""), "\"a,1\" Key");
}

#[test]
fn block_tables_are_split_by_volume_in_their_own_units() {
    let msr = "20000000,db,3,Write,8191,2,9\n30000000,db,3,Read,0,0,9\n";
    assert_eq!(read(msr, ""), "2,\"db,3:1\",4096,write 2,\"db,3:2\",4096,write");
    assert_eq!(read(msr, "--block-size none"), "2,\"db,3:8191\",2,write");
    let saved =
        "Timestamp;Hostname;Disk;Type;Offset;Size;Response\n20000000; db ;\"3\";write;8191;2;9\n";
    assert_eq!(read(saved, ""), read(msr, ""));
    assert_eq!(
        read("5,24,600,R,0.25,extra\n", "--block-size 512"),
        "0.25,5:24,512,read 0.25,5:25,512,read"
    );
    assert_eq!(read("9,W,12288,4096,1500000\n", "--format alibaba"), "1.5,9:3,4096,write");
    assert_eq!(
        read(&"1539000000,24,8,1,77\n".repeat(2), "--limit 1"),
        "1539000000,77:3,4096,write"
    );
    refused("12,24,8,1,77\n13,24,8,1,77\n", "", &["csv or tencent", "--format"]);
    refused("0,8,512,r,0.1\n0,36028797018963968,512,r,0.2\n", "", &["line 2", "64-bit"]);
    assert_eq!(read("time,key,size,op,wait\n5,24,600,R,3\n", ""), "5,24,600,read");
}

#[test]
fn key_value_tables_add_sizes_repeat_rows_and_skip_deletes() {
    let twitter = "4,p, q,3,40,1,add,60\n5,k,1,0,1,delete,0\n6,\"p, q\",3,0,2,get,0\n";
    assert_eq!(
        read(twitter, ""),
        "4,\"p, q\",43,write,60, 5,k,0,delete,0, 6,\"\"\"p, q\"\"\",3,read,0,3"
    );
    assert_eq!(read("6,\"p, q\",3,0,2,\"get\",0\n", ""), "6,\"p, q\",3,read,0,3");
    assert_eq!(read("6,p,1,\"2,000\",2,get,0\n7,p,1,9,2,get,0\n", "--limit 1"), "6,p,2001,read,0,");
    let meta = "OP;Key;op_count;size;key_size\nGET_LEASE;0a;2;5;1\nDELETE;0a;3;0;1\nSET;b;0;1;1\n";
    assert_eq!(read(meta, ""), "0a,6,read, 0a,6,read, 0a,0,delete, 0a,0,delete, 0a,0,delete,");
    assert!(Folder::new().pipe(meta.as_bytes(), "run -").ok().contains("3 deletes skipped"));
}

#[test]
fn text_from_a_trace_cannot_steer_a_terminal_or_a_spreadsheet() {
    let folder = Folder::new();
    folder.write("=a\x1b.csv", "key,size\nx,\x1b[2J\n");
    folder.run("run =a\x1b.csv -s 1KiB").refused(&["=a\\u{1b}.csv", "\\u{1b}[2J"]);
    assert!(folder.ok("run =a\x1b.csv -s 1 --csv").contains("\n'=a\\u{1b}.csv,"));
}

#[test]
fn a_key_that_looks_like_a_formula_is_written_as_text_and_read_back() {
    let folder = Folder::new();
    folder.write("in.csv", "key\n=1+1\n'=1+1\n\" @a,b\"\n-5\n=1+1\n");
    folder.ok("convert in.csv -o out.csv");
    let guarded = "key\n\"'=1+1\"\n\"''=1+1\"\n\"' @a,b\"\n\"'-5\"\n\"'=1+1\"\n";
    assert_eq!(String::from_utf8(folder.read("out.csv")).unwrap(), guarded);
    assert_eq!(folder.rows("head out.csv"), folder.rows("head in.csv"));
    assert_eq!(folder.rows("head out.csv")[1]["key"], "'=1+1");
}

#[test]
fn signs_of_a_misread_file_are_told_even_when_quiet() {
    let said = |text: &str, flags: &str| {
        let ran = Folder::new().pipe(text.as_bytes(), &format!("run - -p lru -s 1 -q {flags}"));
        ran.ok();
        ran.stderr
    };
    for (text, flags, words) in [
        ("id,path\n1,/a\n2,/a\n", "", &["no key repeats", "key=id", "--key-col"][..]),
        ("0x1000 R\n0x1008 W\n", "", &["one object", "addresses", "--block-size"]),
        ("key\na\nb\na\n", "--block-size 512", &["--block-size does nothing", "--offset-col"]),
        ("key\na\nb\na\n", "--ops read", &["--ops does nothing", "--op-col"]),
        ("a\nb\na\n", "--format keys --size-col 2", &["--size-col does nothing"]),
        ("op,key\nget,a\nfrob,b\nget,a\n", "", &["1 row", "\"frob\""]),
    ] {
        let said = said(text, flags);
        assert!(words.iter().all(|word| said.contains(word)), "{said}");
    }
    assert_eq!(said("a\nb\na\n", ""), "");
}

#[test]
fn stats_takes_every_file_that_run_takes() {
    let text = b"time,key,size,op\n1,x,5,get\n2,x,big,get\nlater,y,7,frob\n4,y,7,set\n";
    let ran = Folder::new().pipe(text, "stats - --json");
    let row = &ran.rows()[0];
    assert_eq!([&row["requests"], &row["bytes"], &row["writes"]], [4, 24, 1]);
    assert_eq!(row["time_span"], 3.0);
    assert!(ran.stderr.contains("2 lines; the first: line 3, size is \"big\""), "{}", ran.stderr);
}

#[test]
fn head_shows_requests_and_deletes_as_they_were_understood() {
    let table = crate::support::squeezed(&Folder::new().ok("head web.csv -n 4"));
    let rows =
        ["time op size key", "1 read 100 /a", "2 write 200 /b", "2.5 read 100 /a", "3 delete /b"];
    assert_eq!(table[2..], rows);
}

#[test]
fn naming_a_delimiter_that_never_occurs_loses_no_row() {
    for flags in ["--delimiter ,", "--delimiter , --header", "--format csv --delimiter ; --header"]
    {
        assert_eq!(read("key\nff\n7\n61\n7\n", flags), "ff 7 61 7", "{flags}");
    }
}

#[test]
fn a_time_unit_makes_seconds_of_plain_times_and_ttls() {
    let table = "time,key,ttl\n1500,x,250\n";
    assert_eq!(read(table, "--time-unit s"), "1500,x,250");
    assert_eq!(read(table, "--time-unit ms"), "1.5,x,0.25");
    assert_eq!(read(table, "--time-unit us"), "0.0015,x,0.00025");
    assert_eq!(read(table, "--time-unit ns"), "0.0000015,x,0.000001");
    assert_eq!(read("time,key,ttl\n1970-01-02,x,250\n", "--time-unit ms"), "86400,x,0.25");
    assert_eq!(read("{\"ts\": 20, \"key\": 7}\n", "--time-unit ms"), "0.02,7");
    assert_eq!(read("2500 7 10\n", "--format time-id-size --time-unit ms"), "2.5,7,10");
    // The first rows are no guide to how large nanoseconds grow.
    let days = format!("time,key,ttl\n{}172800000000000,y,86400000000000\n", "1,x,0\n".repeat(300));
    assert!(read(&days, "--time-unit ns").ends_with(" 172800,y,86400"));
    refused(table, "--time-unit h", &["--time-unit", "s, ms, us, ns"]);
}

#[test]
fn a_packed_copy_keeps_the_time_unit_or_takes_one() {
    let folder = Folder::new();
    folder.write(
        "t.csv",
        "time,key,op,ttl\n0,a,set,1500\n1000,a,get,0\n1200,b,set,0\n2000,a,get,0\n",
    );
    folder.ok("convert t.csv --time-unit ms -o named.mmt");
    folder.ok("convert t.csv -o plain.mmt");
    let seconds = folder.ok("convert t.csv --time-unit ms -o - --to csv");
    for trace in ["t.csv --time-unit ms", "named.mmt", "plain.mmt --time-unit ms"] {
        assert_eq!(folder.counts(&format!("run {trace} --kv --ttl 1h -p lru -s 9")), [(2, 1)]);
        assert_eq!(folder.ok(&format!("convert {trace} -o - --to csv")), seconds);
    }
    let again = folder.run("run named.mmt --time-unit ms -p lru -s 9");
    assert!(again.stderr.contains("--time-unit does nothing"), "{}", again.stderr);
}
