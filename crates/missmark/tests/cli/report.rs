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
    assert!(page.contains("<h1>fifo has the fewest misses at 1 of 2 sizes.</h1>"), "{page}");
    assert!(
        page.contains("at 2 objects, where the best policy misses 100.00% and the optimum 70.00%")
    );
    assert!(!page.contains("http") && !page.contains("<img"));
}

/// Points at the first chart, switches the first policy off, and points again.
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
document.title = [before, point(), line, document.images.length, overflows].join("|");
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
    assert_eq!(title.unwrap().0, format!("{at} 70.00% lru {rest}|{at} {rest}|none|0|false"));
}
