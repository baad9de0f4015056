//! One file of a tar archive is the trace, and never one picked by chance.

use missmark_trace::{Batching, Columns, ReadOptions};
use tar::{Builder, EntryType, Header};

use crate::support::*;

fn archive(entries: &[(u8, &str, &[u8])]) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    for &(kind, path, content) in entries {
        let mut header = Header::new_gnu();
        header.set_entry_type(EntryType::new(kind));
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, path, content).unwrap();
    }
    builder.into_inner().unwrap()
}

fn file<'a>(path: &'a str, content: &'a str) -> (u8, &'a str, &'a [u8]) {
    (b'0', path, content.as_bytes())
}

/// Rewrites the size field of the header at `at`.
fn set_size(archive: &mut [u8], at: usize, field: [u8; 12]) {
    let mut header = Header::from_byte_slice(&archive[at..at + 512]).clone();
    header.as_old_mut().size = field;
    header.set_cksum();
    archive[at..at + 512].copy_from_slice(header.as_bytes());
}

fn compressed(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 0).unwrap()
}

fn keys(bytes: &[u8], member: Option<&str>) -> Result<String, String> {
    let options = ReadOptions { member: member.map(str::to_owned), ..ReadOptions::default() };
    keys_of("t.tar", bytes, &options)
}

#[test]
fn the_only_file_is_read_and_named() {
    let (path, content) = (format!("{}/t.keys.xz", "d".repeat(120)), compressed(b"a\nb\n"));
    let entries = [(b'5', "d/", &[][..]), file("d/._t", "x\n"), (b'0', &path, &content)];
    let bytes = compressed(&archive(&entries));
    assert_eq!(keys(&bytes, None).unwrap(), "a b");
    let reader = in_memory("t", &bytes).open(Columns::KEYS, Batching::default()).unwrap();
    assert_eq!(reader.description().layers, ["xz", &format!("tar ({path})"), "xz"]);
}

#[test]
fn sizes_and_names_come_from_pax_headers_and_binary_fields() {
    let pax = (b'x', "pax", &b"9 size=4\n12 path=new\n9 k=a\nb\n\n"[..]);
    let mut bytes = archive(&[pax, file("old", "a\nb\n")]);
    set_size(&mut bytes, 1024, *b"00000000000\0");
    assert_eq!(keys(&bytes, Some("new")).unwrap(), "a b");
    let mut bytes = archive(&[file("t", "a\nb\n")]);
    set_size(&mut bytes, 0, *b"\x80\0\0\0\0\0\0\0\0\0\0\x04");
    assert_eq!(keys(&bytes, None).unwrap(), "a b");
}

#[test]
fn a_second_file_is_found_however_reading_the_first_stops() {
    let long = format!("{}\n", "a".repeat(63)).repeat(3 << 16);
    let (binary, bad_row) = (format!("\0\0\0{long}"), format!("key,size\na,1\nb,x\n{long}"));
    for (first, limit) in [("a\n", None), (&binary, None), (&bad_row, None), (&long, Some(1))] {
        let bytes = archive(&[file("README", first), file("d/t.keys", "b\n")]);
        let options = ReadOptions { limit, ..ReadOptions::default() };
        let words = ["2 files", "member(", "README", "d/t.keys"];
        assert_refused(keys_of("t", &bytes, &options), &words);
    }
}

#[test]
fn a_member_is_chosen_by_path_or_by_a_unique_name() {
    let bytes =
        archive(&[file("a/t", "1\n"), file("b/t", "2\n"), file("b/u", "3\n"), file("t", "4\n")]);
    for (member, key) in [("a/t", "1"), ("./b/t", "2"), ("u", "3"), ("./t", "4")] {
        assert_eq!(keys(&bytes, Some(member)).unwrap(), key);
    }
    assert_refused(keys(&bytes, Some("t")), &["several files", "a/t", "b/t"]);
    assert_refused(keys(&bytes, Some("v")), &["no file v", "b/u"]);
    let twice = archive(&[file("t", "1\n"), file("t", "2\n")]);
    assert_refused(keys(&twice, Some("t")), &["more than once"]);
    assert_refused(keys(b"a\nb\n", Some("t")), &["member(", "not one"]);
}

#[test]
fn every_cut_is_refused_down_to_the_compressors_trailer() {
    let plain = archive(&[file("t.keys", "a\nb\n")]);
    for len in 1..plain.len() {
        assert_refused(keys(&plain[..len], None), &["cut short (truncated)"]);
    }
    let bytes = compressed(&plain);
    for len in 1..bytes.len() {
        assert_refused(keys(&bytes[..len], None), &["cut short (truncated)"]);
    }
}

#[test]
fn what_is_not_one_plain_file_is_refused() {
    let bytes = archive(&[file("t", "a\n")]);
    assert_refused(keys(&bytes.repeat(2), None), &["follows its end"]);
    assert_refused(keys(&[b"u", &bytes[1..]].concat(), None), &["checksum"]);
    assert_refused(keys(&archive(&[]), None), &["no file"]);
    assert_refused(keys(&archive(&[(b'S', "t", b"a\n")]), None), &["sparse"]);
    for kind in [b'L', b'x'] {
        let mut bytes = archive(&[(kind, "name", b"t")]);
        set_size(&mut bytes, 0, *b"77777777777\0");
        assert_refused(keys(&bytes, None), &["limit of 1 MiB"]);
    }
}

#[test]
fn headers_without_a_magic_are_recognised_under_any_name() {
    let unnamed = |bytes: &[u8]| keys_of("t", bytes, &ReadOptions::default());
    let mut label = Header::new_old();
    *label.as_mut_bytes() = [0; 512];
    label.as_mut_bytes()[..6].copy_from_slice(b"Monday");
    label.set_entry_type(EntryType::new(b'V'));
    label.set_cksum();
    let labelled = [&label.as_bytes()[..], &archive(&[file("t", "a\nb\n")])].concat();
    assert_eq!(unnamed(&labelled).unwrap(), "a b");

    let mut builder = Builder::new(Vec::new());
    for (path, content) in [("é/", ""), ("é/t", "a\nb\n")] {
        let mut header = Header::new_old();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, path, content.as_bytes()).unwrap();
    }
    let mut version_7 = builder.into_inner().unwrap();
    assert_eq!(unnamed(&compressed(&version_7)).unwrap(), "a b");
    assert_refused(unnamed(&version_7[..1500]), &["cut short (truncated)"]);
    // Added as signed, each of the name's two high bytes counts 256 less.
    let signed = Header::from_byte_slice(&version_7[..512]).cksum().unwrap() - 512;
    version_7[148..156].copy_from_slice(format!("{signed:06o}\0 ").as_bytes());
    assert_eq!(unnamed(&version_7).unwrap(), "a b");
}

#[test]
fn the_index_of_pixz_may_follow_the_end_if_it_is_whole() {
    let plain = archive(&[file("t", "a\nb\n")]);
    let index = [&b"\xa6\x4c\x32\x2e\xd6\x14\xae\xdbt\0"[..], &[0; 8], b"\0", &[1; 8]].concat();
    let indexed = [plain, index].concat();
    assert_eq!(keys(&compressed(&indexed), None).unwrap(), "a b");
    for missing in 1..=19 {
        assert_refused(keys(&indexed[..indexed.len() - missing], None), &["cut short"]);
    }
    assert_refused(keys(&[&indexed[..], b"c\n"].concat(), None), &["follows its end"]);
}

#[test]
fn other_containers_are_refused_by_name() {
    for (bytes, name) in [
        (&b"PK\x03\x04\x14\0\0\0\x08\0[Content_Types].xml"[..], "office"),
        (b"PK\x03\x04\x14\0\0\0\x08\0xl/workbook.xml", "xlsx"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "7z"),
        (b"PAR1\x15\x04", "Parquet"),
    ] {
        assert_refused(keys(bytes, None), &[name]);
    }
    assert_eq!(keys(b"PAR1\nPK\n", None).unwrap(), "PAR1 PK");
}
