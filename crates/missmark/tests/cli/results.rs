//! Results that are larger than the memory budget go out piece by piece.
#![cfg(target_os = "linux")]

use crate::memory::peak_mib;
use crate::support::Folder;

#[test]
fn many_traces_take_little_more_memory_than_few() {
    let folder = Folder::new();
    for (name, count) in [("few", 20), ("many", 120)] {
        std::fs::create_dir(folder.path(name)).unwrap();
        (0..count).for_each(|at| folder.write(&format!("{name}/{at}.keys"), "a\nb\na\n"));
    }
    for command in ["stats --csv", "report -p lru -s 1 -o page.html"] {
        let [few, many] = ["few", "many"]
            .map(|name| peak_mib(&folder, &format!("{command} {name} -q --threads 2")));
        assert!(many < few + 16, "{command}: {few} MiB, then {many} MiB");
    }
    // This many sections have waited in a temporary file.
    let page = String::from_utf8(folder.read("page.html")).unwrap();
    assert!(page.len() > 2 << 20 && page.matches("</details></section>").count() == 120);
}

#[test]
fn an_explanation_holds_a_long_key_once() {
    let folder = Folder::new();
    let keys = (0..10_000).map(|at| format!("{}{}\n", "k".repeat(500), at % 70));
    folder.write("long.keys", keys.collect::<String>());
    // The first rows come only when all steps have been noted, which as text would be 300 MB.
    let script = "$MISSMARK explain long.keys -s 60 --json -q --threads 2 > fifo & \
                  { head -c 1 > /dev/null; grep VmHWM /proc/$!/status; } < fifo; wait $!";
    let status = folder.shell(&format!("mkfifo fifo; {script}")).ok();
    let kib: u64 = status.split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(kib < 100 << 10, "{status}");
}
