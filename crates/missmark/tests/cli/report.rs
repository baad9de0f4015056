//! The HTML report, as text and in a real browser.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use crate::support::{Folder, any_tool};

const NAME: &str = "<img\u{a0}src=x>&.keys";

fn page(folder: &Folder) -> String {
    folder.write(NAME, crate::support::LETTERS);
    let mut report = folder.command("report -p lru,fifo -s 2,3 -o page.html");
    assert!(report.arg(NAME).output().unwrap().status.success());
    String::from_utf8(folder.read("page.html")).unwrap()
}

#[test]
fn the_page_opens_with_the_finding_and_needs_no_network() {
    let page = page(&Folder::new());
    assert!(page.contains("<h1>fifo misses 29% less than lru at 3 objects.</h1>"), "{page}");
    assert!(page.contains(
        "gain most at 2 objects, where the best policy misses 100.00% and the optimum 70.00%"
    ));
    assert!(!page.contains("http") && !page.contains("<img"));
}

fn report(folder: &Folder, options: &str) -> String {
    folder.ok(&format!("report {options} -o -"))
}

#[test]
fn a_flat_curve_gets_no_headline_about_tiny_caches() {
    let folder = Folder::new();
    // A loop too long for lru, and one key that it keeps from ten objects up.
    let key = |at: u32| if at.is_multiple_of(10) { 0 } else { at % 1000 };
    folder.write("flat.keys", (0..5000).map(|at| format!("{}\n", key(at))).collect::<String>());
    let page = report(&folder, "flat.keys -p lru -s 100");
    assert!(page.contains("<h1>The optimum misses ") && page.contains("than lru at 100 objects."));
}

#[test]
fn the_headlines_saving_is_one_that_run_confirms() {
    let folder = Folder::new();
    folder.ok("generate mix --requests 60100 --objects 6000 -o t.mmt");
    let page = report(&folder, "t.mmt -p lru,s3fifo -s 300,1000,3000");
    let number_after = |words: &str| {
        let rest = page.split_once(words).unwrap().1.replace(',', "");
        rest[..rest.find(|it: char| !it.is_ascii_digit()).unwrap()].parse::<u64>().unwrap()
    };
    let (lru, s3fifo) = (number_after("lru needs "), number_after("objects and s3fifo "));
    assert_eq!(
        number_after("<h1>s3fifo reaches lru's miss ratio with "),
        (100 * (lru - s3fifo) + lru / 2) / lru
    );
    let misses =
        |policy: &str, size: u64| folder.counts(&format!("run t.mmt -p {policy} -s {size}"))[0].1;
    assert!(
        misses("s3fifo", s3fifo) <= misses("lru", 1000)
            && misses("lru", lru * 98 / 100) > misses("lru", 1000)
    );
    assert!(
        page.contains("<td class=\"best\">")
            && page.find("The trace</h2>") < page.find("<details>")
    );
    let page = report(&folder, "letters.keys -p lru,fifo --target-hit 50%");
    assert!(page.contains(
        "<h1>fifo needs 3 objects for a hit ratio of at least 50%, 25% less than lru.</h1>"
    ));
}

#[test]
fn a_short_last_window_is_no_point_of_its_own() {
    let folder = Folder::new();
    folder.write("t.keys", "a\n".repeat(3000) + "b\n");
    let page = report(&folder, "t.keys -p lru -s 1");
    let over_time = page.split_once("over time").unwrap().1.split_once("</svg>").unwrap().0;
    assert!(over_time.contains("3,001") && !over_time.contains("100.00%"), "{over_time}");
}

#[test]
fn a_key_value_trace_gets_its_charts_and_several_get_an_index() {
    let folder = Folder::new();
    let row = |at: u64| {
        format!("{at},{},{},{},{}\n", at % 7, ["set", "get"][at as usize % 2], 10 + at, 5 + at % 9)
    };
    folder.write(
        "kv.csv",
        "time,key,op,size,ttl\n".to_owned() + &(0..200).map(row).collect::<String>(),
    );
    let page = report(&folder, "kv.csv web.csv --kv --bytes");
    for part in [
        "Access pattern",
        "Request rate",
        "Sizes",
        "Times to live",
        "Why reads missed",
        "Byte miss ratio",
        "href=\"#trace-1\"",
    ] {
        assert!(page.contains(part), "no {part}");
    }
    assert_eq!(page.matches("<h1").count(), 1);
    let ttls = |page: &str| of_the_trace(page).split_once("Times to live").unwrap().1.to_owned();
    let piped = folder.pipe(&folder.read("kv.csv"), "report - --kv -o -").ok();
    assert_eq!(ttls(&piped), ttls(&report(&folder, "kv.csv --kv")));
}

#[test]
fn rows_that_are_not_simulated_are_those_of_a_simulation() {
    let folder = Folder::new();
    folder.ok("generate mix --requests 4000 --objects 300 -o t.mmt");
    let table = |options: &str| {
        let page = report(&folder, &format!("t.mmt -s 10%,99%,100%,900 --warmup 500 {options}"));
        let rest = page.split_once("Miss ratios</h2>").unwrap().1;
        rest.split_once("</table>").unwrap().0.to_owned()
    };
    // A policy with a parameter is always simulated.
    let simulated = table("-p lru,s3fifo:threshold=2").replace(":threshold=2", "");
    assert_eq!(table("-p lru,s3fifo"), simulated);
    let counts = folder.counts("run t.mmt -p lru,fifo,sieve,s3fifo,arc -s 100% --warmup 500");
    assert_eq!(counts, [counts[0]; 5]);
}

/// The part of a page from the trace's facts to the guarantees.
fn of_the_trace(page: &str) -> &str {
    page.split_once("</dl>").unwrap().1.split_once("<details>").unwrap().0
}

#[test]
fn a_pipe_gets_the_survey_of_its_file() {
    let folder = Folder::new();
    let row = |at: u64| format!("{},{},{}\n", at * at / 90, at % 7, 10 + at % 7);
    let table = "time,key,size\n".to_owned() + &(0..200).map(row).collect::<String>();
    let faulty = table.clone() + "soon,3,13\n500,4,large\n";
    for (table, options, has_rate) in [
        (&table, "", true),
        (&faulty, "", true),
        (&table, "--front lru@2", true),
        (&table, "--bytes --warmup 5s --time-unit s", true),
        (&table, "--bytes", false),
    ] {
        folder.write("t.csv", table);
        let piped = folder.pipe(table.as_bytes(), &format!("report - {options} -o -")).ok();
        let stored = report(&folder, &format!("t.csv {options}"));
        assert!(piped.contains("Sizes") && stored.contains("Request rate"), "{options}");
        assert_eq!(of_the_trace(&piped) == of_the_trace(&stored), has_rate, "{options}");
    }
    folder.pipe(faulty.as_bytes(), "report - --bytes -o -").refused(&["line 203", "large"]);
}

/// Points at the first chart, switches the first policy off, points again, and changes the view.
const VISITOR: &str = r#"<script>
const chart = document.querySelector("figure svg"), box = chart.getBoundingClientRect();
const point = () => {
  chart.dispatchEvent(new PointerEvent("pointermove", { clientX: box.right - 1, clientY: box.top + 9 }));
  return tip.textContent.replace(/\s+/g, " ");
};
const before = point();
document.querySelector(".legend input").click();
const line = getComputedStyle(chart.querySelector('[data-series="0"]')).display;
const overflows = document.documentElement.scrollWidth > innerWidth;
const after = point();
document.querySelector('.views [value="1"]').click();
const views = [...document.querySelectorAll(".view")].map((it) => getComputedStyle(it).display);
document.title = [before, after, line, document.images.length, overflows, views].join("|");
</script>"#;

#[test]
fn in_a_browser_values_show_and_a_policy_can_be_switched_off() {
    let Some(browser) = any_tool(&["chromium", "chromium-browser", "google-chrome"]) else {
        return;
    };
    let folder = Folder::new();
    folder.write("visited.html", page(&folder) + VISITOR);
    let mut command = Command::new(browser);
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    command.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--window-size=500,800",
    ]);
    // Chromium refuses to start as root with its sandbox on.
    command
        .args((folder.path("page.html").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    command.arg(format!("--user-data-dir={}", folder.path("profile").display()));
    let dom = command.arg("--dump-dom").arg(folder.path("visited.html")).output().unwrap().stdout;
    let dom = String::from_utf8(dom).unwrap();
    let title = dom.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>"));
    let (at, rest) = ("cache size in objects: 3", "50.00% fifo 50.00% belady");
    assert_eq!(
        title.unwrap().0,
        format!("{at} 70.00% lru {rest}|{at} {rest}|none|0|false|none,block")
    );
}
