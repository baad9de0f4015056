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
fn the_usual_ttl_is_in_the_unit_of_the_times_and_outlasts_a_write_in_place() {
    let folder = Folder::new();
    folder.write("t.csv", "time,key,op\n0,a,set\n300,a,incr\n400,a,get\n600,a,get\n");
    folder.ok("convert t.csv -o t.mmt");
    for trace in ["t.csv", "t.mmt"] {
        for ttl in ["--ttl 500", "--ttl 500 --time-unit ms", "--ttl 0.5s --time-unit ms"] {
            let line = format!("run {trace} --kv -p lru -s 9 {ttl}");
            assert_eq!(folder.counts(&line), [(2, 1)], "{line}");
        }
    }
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
    refused("time,key\nnoon,x\n", "--time-unit s --kv --ttl 1h", &["\"noon\""]);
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

#[test]
fn offsets_and_sizes_have_units_of_their_own() {
    let disk = "DISK T SECTOR BYTES\nsda W 16 8192\nsda R 24 512\n";
    let blocks = "2,4096,write 3,4096,write 3,4096,read";
    assert_eq!(read(disk, "--offset-col sector --offset-unit 512"), blocks);
    assert_eq!(read(disk, "--offset-col sector --unit 512 --size-unit 1"), blocks);
    refused(disk, "--offset-col sector", &["\"SECTOR\"", "--offset-unit 512"]);
    refused(disk, "--offset-col sector --unit 512", &["\"BYTES\"", "--size-unit 1"]);
    let sectors = "start_lba,sectors\n8,16\n";
    refused(sectors, "--offset-col 1", &["--offset-unit"]);
    refused(sectors, "--offset-col 1 --size-col 2 --offset-unit 512", &["--size-unit 512"]);
    assert_eq!(read(sectors, "--offset-col 1 --size-col 2 --unit 512"), "1,4096 2,4096");
    assert_eq!(read("key,size\nx,3\nx,-\n", "--size-unit 1KiB"), "x,3072 x,3072");
}

#[test]
fn offsets_may_be_hex_without_a_prefix() {
    let text = "memread 2000\nmemwrite 1e00\nmemread a000\n";
    assert_eq!(read(text, "--offset-col 2 --hex"), "2,4096,read 1,4096,write 10,4096,read");
    refused(text, "--offset-col 2", &["line 3", "--hex"]);
}

#[test]
fn operations_come_in_many_spellings() {
    let ops = |words: &str, flags: &str| {
        let rows: String = words.split(' ').map(|word| format!("{word},7\n")).collect();
        read(&rows, &format!("--key-col 2 {flags}")).replace("7,", "")
    };
    assert_eq!(ops("LD ST ld", ""), "read write read");
    assert_eq!(ops("L S", ""), "read write");
    assert_eq!(ops("WS RA FWFS FF RM N DS R", ""), "write read write read delete read");
    let names = "--op-names 0=read,1=write,2=skip,3=delete";
    assert_eq!(ops("1 2 0 3", names), "write read delete");
    assert_eq!(ops("get touch", "--op-names touch=skip"), "read");
    assert_eq!(read("0,1,x\n0,0,y\n", &format!("--key-col 3 {names}")), "x,write y,read");
    // An S may as well be a select.
    let queries = Folder::new().pipe(b"op,key\nget,a\nS,a\n", "run - -p lru -s 1 --ops write");
    queries.refused(&["line 3", "--op-names"]);
    refused("op,key\n0,a\n5,a\n", names, &["line 3", "--op-names"]);
    refused("op,key\n0,a\n", "--op-names 0=reed", &["0=reed", "skip"]);
    refused("op,key\n0,a\n", "--op-names 0=read,0=write", &["another meaning"]);
}

#[test]
fn a_store_may_end_in_its_value() {
    let text = format!("op,address\n{}1,0x2000,0x2a\n", "0,0x1000\n".repeat(300));
    let flags = "--offset-col 2 --op-names 0=read,1=write";
    assert!(read(&text, flags).ends_with("1,4096,read 2,4096,write"));
    refused(&format!("{text}0,0x1000,7\n"), flags, &["line 303", "3 fields"]);
    assert_eq!(read("S 0x2000 ff\nL 0x1000\n", ""), "2,4096,write 1,4096,read");
}

#[test]
fn a_reading_option_that_can_change_nothing_is_named() {
    for flag in ["--offset-unit 2", "--size-unit 2", "--hex", "--op-names 9=read", "--time-unit s"]
    {
        for text in ["a\na\nb\n", "key,note\na,x\na,x\nb,x\n"] {
            let ran = Folder::new().pipe(text.as_bytes(), &format!("run - -p lru -s 1 {flag}"));
            let warning = format!("{} does nothing", flag.split(' ').next().unwrap());
            assert!(ran.stderr.contains(&warning), "{ran:?}");
        }
    }
}

#[test]
fn a_change_in_place_leaves_the_ttl() {
    for (op, misses) in [("incr", 1), ("DECR", 1), ("append", 1), ("prepend", 1), ("set", 0)] {
        let text = format!("time,key,op,ttl\n0,k,set,10\n5,k,{op},0\n9,k,get,0\n12,k,get,0\n");
        let rows = Folder::new().pipe(text.as_bytes(), "run - --kv -p lru -s 2 --json").rows();
        assert_eq!(crate::support::counts(&rows), [(2, misses)], "{op}");
    }
}

#[test]
fn a_time_or_ttl_that_may_be_thousands_is_not_guessed() {
    let ttls = "time;key;op;ttl\n0;x;set;2.000\n7;x;get;0\n";
    refused(ttls, "--kv", &["line 2", "2 or 2000", "--decimal"]);
    assert_eq!(read(ttls, "--decimal comma"), "0,x,write,2000 7,x,read,0");
    let times = "time\tkey\n1,250\tx\n2,000\tx\n";
    refused(times, "--kv --ttl 5", &["line 2", "1.25 or 1250"]);
    for unused in [ttls, times] {
        Folder::new().pipe(unused.as_bytes(), "run - -p lru -s 1").ok();
    }
    assert_eq!(read("time key\n0.750 x\n1.250 x\n", ""), "0.75,x 1.25,x");
    assert_eq!(read("time,key\n1.250,x\n", ""), "1.25,x");
    assert_eq!(read("time;key;ttl\n1.250;x;0.5\n", ""), "1.25,x,0.5");
    assert_eq!(read("time;key;ttl\n1770112801.250;x;3.000\n", ""), "1770112801.25,x,3");
}

#[test]
fn counts_of_cycles_and_lists_of_numbers_are_not_taken_for_requests() {
    let with_label_2 =
        |numbers: [&str; 4]| numbers.map(|it| format!("2 {it}\n1 0x7ffe10\n")).concat();
    let cycles = with_label_2(["0x1b", "0x4", "0x9", "0x4"]);
    refused(&cycles, "", &["cycles", "--op-names", "--format din"]);
    let flags = "--op-col 1 --offset-col 2 --hex --op-names 0=read,1=write,2=skip";
    assert_eq!(read(&cycles, flags), ["2047,4096,write"; 4].join(" "));
    let code = with_label_2(["0x10", "0x14", "0x18", "0x1c"]);
    assert_eq!(read(&code, "--limit 1"), "0,4096,read");
    for lists in ["1\n5\n4 1 4 2 9\n", "3\n5\n4,1,4,2,9\n", "4 1 4 2\n1 7 3 3 1 8\n2 2 1 9 9\n"] {
        refused(lists, "", &["--format"]);
    }
}
