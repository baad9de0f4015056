//! Building the tool against the installed Valgrind, once for each version of either.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use missmark_message::printable;

use super::Tool;
use crate::follow::find_program;

pub const NAME: &str = "missmark";
const SOURCE: &str = include_str!("tool.c");
const FLAGS: &str = "-O2 -std=gnu11 -fno-stack-protector -fno-builtin -fno-strict-aliasing -fno-pie \
    -U_FORTIFY_SOURCE -static -no-pie -nodefaultlibs -nostartfiles -u _start -Wl,--build-id=none";

/// Why another tool has to record.
pub enum Unavailable {
    /// `MISSMARK_NO_TOOL` is set.
    Declined,
    /// The end of a sentence about the tool.
    Because(String),
}

/// What `valgrind.pc` says of an installation.
struct Installation {
    variables: HashMap<String, String>,
}

impl Installation {
    /// That of the `valgrind` which would be run.
    fn find() -> Result<Self, String> {
        let valgrind = find_program("valgrind".as_ref()).and_then(|it| it.canonicalize().ok());
        let valgrind = valgrind.ok_or("needs Valgrind; install the package valgrind")?;
        let prefix = valgrind.ancestors().nth(2).unwrap_or(Path::new("/"));
        let multiarch = format!("lib/{}-linux-gnu", std::env::consts::ARCH);
        let read = |lib: &str| {
            std::fs::read_to_string(prefix.join(lib).join("pkgconfig/valgrind.pc")).ok()
        };
        let found =
            [&multiarch, "lib64", "lib"].into_iter().find_map(read).map(|text| Self::of(&text));
        let has_headers =
            |it: &Self| Path::new(it.get("includedir")).join("pub_tool_tooliface.h").is_file();
        found.filter(has_headers).ok_or_else(|| {
            "needs Valgrind's headers and libraries; install them, as with `apt install valgrind` or \
             `dnf install valgrind-devel valgrind-tools-devel`".to_owned()
        })
    }

    fn of(description: &str) -> Self {
        let mut variables = HashMap::<String, String>::new();
        for (name, value) in description.lines().filter_map(|line| line.split_once('=')) {
            let expand = |text: String, (name, value): (&String, &String)| {
                text.replace(&format!("${{{name}}}"), value)
            };
            variables.insert(name.to_owned(), variables.iter().fold(value.to_owned(), expand));
        }
        Self { variables }
    }

    fn get(&self, name: &str) -> &str {
        self.variables.get(name).map_or("", String::as_str)
    }

    fn library(&self, name: &str) -> PathBuf {
        format!("{}/valgrind/lib{name}-{}.a", self.get("libdir"), self.get("platform")).into()
    }

    /// A name that changes with the source and with Valgrind's core.
    fn fingerprint(&self) -> String {
        let core = self.library("coregrind");
        let state = core.metadata().map(|it| (it.len(), it.modified().ok())).ok();
        let hash =
            xxhash_rust::xxh3::xxh3_64(format!("{SOURCE}{FLAGS}{core:?}{state:?}").as_bytes());
        format!("valgrind-tool-{hash:016x}")
    }

    /// Builds the tool as `program`, which appears only when it is whole.
    fn build(&self, program: &Path, warnings: &[&str]) -> Result<(), String> {
        let compiler =
            std::env::var("CC").ok().filter(|it| !it.trim().is_empty()).unwrap_or("cc".to_owned());
        let (mut words, arch) = (compiler.split_whitespace(), self.get("arch"));
        let unwritable = |error| format!("cannot be written: {error}");
        let folder =
            tempfile::tempdir_in(program.parent().unwrap_or(program)).map_err(unwritable)?;
        std::fs::write(folder.path().join("tool.c"), SOURCE).map_err(unwritable)?;
        let defines = [
            format!("A_{arch}"),
            "O_linux".into(),
            format!("P_{arch}_linux"),
            format!("PV_{arch}_linux_vanilla"),
        ];
        let libraries = ["coregrind", "vex", "gcc-sup"].map(|name| self.library(name));
        let built = Command::new(words.next().unwrap_or_default())
            .args(words.chain(FLAGS.split_whitespace()))
            .args(warnings)
            .args(defines.map(|it| format!("-DVG{it}=1")))
            .arg(format!("-Wl,-Ttext-segment={}", self.get("valt_load_address")))
            .args(["-isystem", self.get("includedir"), "-o", NAME, "tool.c", "-Wl,--start-group", "-lgcc"])
            .args(libraries.iter().filter(|it| it.is_file()))
            .arg("-Wl,--end-group")
            .current_dir(&folder)
            .stdin(Stdio::null())
            .output()
            .map_err(|_| format!("needs a C compiler, and {compiler} cannot be run; install one, as with `apt install gcc` or `dnf install gcc`"))?;
        if !built.status.success() {
            let said = String::from_utf8_lossy(&built.stderr);
            let first =
                said.lines().find(|line| line.contains("error") || line.contains("undefined"));
            let first = first.map_or(built.status.to_string(), |line| printable(line.as_bytes()));
            return Err(format!(
                "could not be built by {compiler} ({first}); install gcc, or name a C compiler in CC"
            ));
        }
        std::fs::rename(folder.path().join(NAME), program).map_err(unwritable)
    }
}

fn cache_folder() -> Option<PathBuf> {
    let folder = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    Some(folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")))?.join(NAME))
}

impl Tool {
    /// The tool from the user's cache folder. If that cannot be written, it is built under `scratch`.
    pub fn find_or_build(scratch: &Path) -> Result<Self, Unavailable> {
        if std::env::var_os("MISSMARK_NO_TOOL").is_some_and(|it| !it.is_empty()) {
            return Err(Unavailable::Declined);
        }
        Self::of_installed_valgrind(scratch).map_err(Unavailable::Because)
    }

    fn of_installed_valgrind(scratch: &Path) -> Result<Self, String> {
        let valgrind = Installation::find()?;
        if !matches!(valgrind.get("platform"), "amd64-linux" | "arm64-linux") {
            return Err(format!("does not run on {}", valgrind.get("platform")));
        }
        let name = format!("{NAME}-{}", valgrind.get("platform"));
        let is_usable = |folder: &PathBuf| {
            folder.join(&name).is_file()
                || std::fs::create_dir_all(folder)
                    .and_then(|()| tempfile::tempfile_in(folder))
                    .is_ok()
        };
        let unwritable = |error| format!("cannot be written: {error}");
        let (folder, temporary) =
            match cache_folder().map(|it| it.join(valgrind.fingerprint())).filter(is_usable) {
                Some(folder) => (folder, None),
                None => tempfile::tempdir_in(scratch)
                    .map(|it| (it.path().to_owned(), Some(it)))
                    .map_err(unwritable)?,
            };
        let program = folder.canonicalize().map_err(unwritable)?.join(name);
        if !program.is_file() {
            valgrind.build(&program, &[])?;
        }
        Ok(Self { program, _folder: temporary, running: Default::default() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tool_builds_with_warnings_as_errors() {
        let valgrind = match Installation::find() {
            Err(why) if std::env::var_os("MISSMARK_REQUIRE_TOOLS").is_none() => {
                return eprintln!("skipped: the tool {why}");
            }
            found => found.unwrap(),
        };
        let (folder, strict) = (
            tempfile::tempdir().unwrap(),
            ["-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"],
        );
        assert_eq!(valgrind.build(&folder.path().join("tool"), &strict), Ok(()));
    }
}
