//! What becomes of the files that are overwritten, and of special files in a folder.

use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use crate::support::Folder;

#[test]
fn an_overwritten_file_keeps_its_mode_and_its_owner() {
    let folder = Folder::new();
    for (name, mode, command) in [
        ("a.mmt", 0o600, "convert letters.keys -o"),
        ("a.csv.zst", 0o666, "generate zipf --requests 9 --objects 3 -o"),
        ("a.keys", 0o640, "run letters.keys -p lru -s 2 --write-misses"),
        ("a.svg", 0o400, "mrc letters.keys --plot"),
        ("a.html", 0o750, "report letters.keys -p lru -s 2 -o"),
    ] {
        let path = folder.path(name);
        folder.write(name, "");
        // Only root can give a file away.
        let _ = chown(&path, Some(4321), Some(4322));
        std::fs::set_permissions(&path, Permissions::from_mode(mode)).unwrap();
        let access = || path.metadata().map(|it| (it.mode(), it.uid(), it.gid())).unwrap();
        let before = access();
        folder.ok(&format!("{command} {name}"));
        assert!(access() == before && !folder.read(name).is_empty(), "{name}");
    }
}

#[test]
fn a_link_stays_and_the_file_behind_it_is_written() {
    let folder = Folder::new();
    symlink("real.keys", folder.path("link.keys")).unwrap();
    folder.ok("convert letters.keys -o link.keys");
    std::fs::set_permissions(folder.path("real.keys"), Permissions::from_mode(0o600)).unwrap();
    folder.ok("convert letters.keys -o link.keys");
    assert!(folder.path("link.keys").is_symlink());
    assert_eq!(folder.path("real.keys").metadata().unwrap().mode() & 0o777, 0o600);
    symlink("loop.keys", folder.path("loop.keys")).unwrap();
    folder.run("convert letters.keys -o loop.keys").refused(&["loop.keys", "create"]);
}

#[test]
fn a_fifo_or_a_device_in_a_folder_is_named_and_not_read() {
    let script = "mkdir in && cp letters.keys in && mkfifo in/fifo && ln -s fifo in/link && \
                  ln -s /dev/null in/null && $MISSMARK run in -p lru -s 2 --json";
    let ran = Folder::new().shell(script);
    assert_eq!(ran.rows().len(), 1);
    assert!(ran.stderr.contains("not taken for traces: in/fifo, in/link, in/null"), "{ran:?}");
}
