//! The logs of web servers, proxies and load balancers, as requests worked out by hand.

use missmark_trace::{Batching, Columns, Event, ReadOptions};

use crate::line_formats::{assert_refused, with_options};
use crate::support::{drain, in_memory, keys_of};

/// Each request as `key size@time`.
fn requests(log: &str) -> Vec<String> {
    let show = |Event { key, size, time, .. }| {
        format!("{} {}@{}", String::from_utf8_lossy(&key), size.unwrap(), time.unwrap())
    };
    let head = with_options(log.as_bytes(), ReadOptions::default()).head(99).unwrap();
    head.events.into_iter().map(show).collect()
}

fn warnings(log: &str) -> String {
    let mut reader =
        in_memory("t", log.as_bytes()).open(Columns::KEYS, Batching::default()).unwrap();
    drain(&mut reader, |_| {}).unwrap();
    reader.warnings().join("\n")
}

fn keys_by(columns: &str, log: &str) -> String {
    let options = ReadOptions { key_column: Some(columns.to_owned()), ..ReadOptions::default() };
    keys_of("t", log.as_bytes(), &options).unwrap()
}

#[test]
fn squid_may_have_a_prefix_and_its_cut_queries_are_told() {
    let log = "proxy-1 | 1000000000.500 3 203.0.113.5 TCP_HIT/200 70 GET http://h.test/p? - NONE/- -\n\
               1000000001.000 3 203.0.113.5 TCP_MISS/404 9 GET http://h.test/q? - NONE/- -\n";
    assert_eq!(requests(log), ["http://h.test/p? 70@1000000000.5"]);
    assert!(warnings(log).contains("in 1 request: Squid cuts queries"));
    assert!(!warnings(&log.replace("p?", "p?v=1")).contains("Squid"));
}

#[test]
fn s3_gives_an_object_one_key_however_its_bucket_is_named() {
    let line = |object: &str, rest: &str| {
        format!(
            "7f pics [01/Jan/1970:00:00:09 +0000] 203.0.113.5 - ID REST.GET.OBJECT {object} {rest}\n"
        )
    };
    let log = [
        line("x.gif", r#""GET /pics/x.gif HTTP/1.1" 200 - 40 40 5 4 "-" "a, b" -"#),
        line("x.gif", r#""GET /x.gif HTTP/1.1" 206 - 10 40 5 4 "-" "a" -"#),
        line("pics/y", r#""GET /pics/y?versionId=2 HTTP/1.1" 200 - 7 7 5 4 "-" "a" -"#),
        line("pics/y", r#""GET /pics/pics/y HTTP/1.1" 200 - 7 7 5 4 "-" "a" -"#),
        line("z", r#""GET /z HTTP/1.1" 404 NoSuchKey 200 - 5 - "-" "a" -"#),
        line("x.gif", "- 200 - - 40 - - - - -"),
    ];
    let expected =
        ["pics/x.gif 40@9", "pics/x.gif 10@9", "pics/pics/y?versionId=2 7@9", "pics/pics/y 7@9"];
    assert_eq!(requests(&log.concat()), expected);
    let cut = log.concat() + &line("z", r#""GET /z HTTP/1.1" 200 - 4"#);
    assert_refused(&in_memory("t", cut.as_bytes()), &["line 7", "object size"]);
}

#[test]
fn a_load_balancers_own_status_and_bytes_sent_count() {
    let log = r#"h2 1970-01-01T00:00:01.250000Z app/lb/1f 203.0.113.5:4000 10.1.1.1:80 0.001 0.002 0.000 200 200 31 900 "GET https://h.test:443/a?b HTTP/2.0" "x (y, z)" - - arn "Root=1"
http 1970-01-01T00:00:02.000000Z app/lb/1f 203.0.113.5:4000 - -1 -1 -1 502 200 31 150 "GET http://h.test:80/b HTTP/1.1" "x" - -
1970-01-01T00:00:03.000000Z lb 203.0.113.5:4000 10.1.1.1:80 0.1 0.1 0.1 - - 8 9 "- - - " "-" - -
1970-01-01T00:00:04.000000Z lb 203.0.113.5:4000 10.1.1.1:80 0.1 0.1 0.1 200 200 0 12 "GET http://h.test:80/c HTTP/1.1""#;
    assert_eq!(requests(log), ["https://h.test:443/a?b 900@1.25", "http://h.test:80/c 12@4"]);
}

#[test]
fn haproxy_gives_an_object_one_key_in_either_version_of_http() {
    let line = |prefix: &str, size: &str, captured: &str, target: &str| {
        format!(
            "{prefix}203.0.113.5:4000 [01/Jan/1970:00:00:02.125] www~ app/a1 0/0/1/4/5 200 {size} \
             - - ---- 1/1/0/0/0 0/0 {captured}\"GET {target} HTTP/1.1\"\n"
        )
    };
    let others = "Jan  1 00:00:01 lb haproxy[7]: Proxy www started.\n\
                  203.0.113.5:4001 [01/Jan/1970:00:00:02.000] www/1: SSL handshake failure\n\
                  203.0.113.5:4002 [01/Jan/1970:00:00:02.000] db db/d1 0/0/9 55 -- 1/1/0/0/0 0/0\n";
    for prefix in ["", "Jan  1 00:00:02 lb.example.org haproxy[7]: "] {
        for (captured, key) in [("", "/p"), ("{x/1.0 (y; z)|h.test} {nginx} ", "h.test/p")] {
            let log = others.to_owned()
                + &line(prefix, "80", captured, "/p")
                + &line(prefix, "+20", captured, "https://h.test/p");
            assert_eq!(requests(&log), vec![format!("{key} 80@2.125"); 2]);
        }
    }
    let cut = |len| line("", "1", "", &"/p".repeat(600))[..len].to_owned();
    assert!(warnings(&cut(1024)).contains("cut off the target of 1 request"));
    let log = line("", "1", "", "/p") + &cut(200);
    assert_refused(&in_memory("t", log.as_bytes()), &["line 2", "closing quote"]);
}

const ZEEK: &str = "#separator \\x09\n#set_separator\t,\n#path\thttp\n\
    #fields\tts\tmethod\thost\turi\tuser_agent\tresponse_body_len\tstatus_code\n\
    #types\ttime\tstring\tstring\tstring\tstring\tcount\tcount\n\
    5.250000\tGET\th.test\t/a?b\t\"x (y, z; w)\t30\t200\n\
    6.000000\tGET\th.test\t/c\tx (y, z; w)\t0\t-\n\
    #close\t1970-01-01-00-00-07\n";

#[test]
fn zeek_is_read_alike_as_text_and_as_json() {
    let json = r#"{"ts":5.25,"trans_depth":1,"method":"GET","host":"h.test","uri":"/a?b","response_body_len":30,"status_code":200,"tags":[]}
{"ts":6.0,"trans_depth":2,"method":"GET","host":"h.test","uri":"/c","response_body_len":0}
"#;
    for log in [
        ZEEK,
        json,
        &json.replace("200", "200.0"),
        &json.replace("5.25", "\"1970-01-01T00:00:05.25Z\""),
    ] {
        assert_eq!(requests(&log.repeat(2)), ["h.test/a?b 30@5.25"; 2]);
        assert_eq!(keys_by("host,uri", &log.repeat(2)), ["h.test,/a?b h.test,/c"; 2].join(" "));
    }
}

#[test]
fn w3c_values_may_be_quoted() {
    let log = "#Fields: date time cs(User-Agent) cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n\
               \"1970-01-01\"|\"00:00:03\"|\"an \"\"odd\"\" one\"|\"GET\"|\"/a b\"|\"\"|\"200\"|\"8\"\n";
    for delimiter in [" ", "\t"] {
        let log = log.replace('|', delimiter);
        assert_eq!(requests(&log), ["/a b 8@3"]);
        assert_eq!(keys_by("cs-uri-stem", &log), "/a b");
    }
}

#[test]
fn a_user_agent_does_not_choose_the_delimiter() {
    for delimiter in ["\t", "|", " "] {
        for agent in ["\"x (a; b; c; 1, 2, 3)\"", "\"x, y, z\""] {
            let row = |path| ["h.test", path, agent].join(delimiter) + "\n";
            assert_eq!(keys_by("2", &(row("/a") + &row("/b") + &row("/a"))), "/a /b /a", "{agent}");
        }
    }
    assert_eq!(keys_by("2", "h\t/a\tx, 1, 2, 3\nh\t/b\tx, 1, 2, 3\n"), "/a /b");
}
