//! The traces in a folder.

use std::path::{Path, PathBuf};

use missmark_trace::Problem;

use crate::Error;

/// Any text can pass for a list of keys, so what usually lies beside traces is known by its name.
const OTHER_NAMES: [&str; 7] =
    ["readme", "license", "licence", "copying", "notice", "md5sums", "sha256sums"];
const OTHER_EXTENSIONS: [&str; 9] =
    ["md", "html", "svg", "png", "pdf", "py", "sh", "md5", "sha256"];

/// The files in a folder and in the folders under it, by name. Hidden ones are in neither list.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Folder {
    /// The files that are taken for traces.
    pub traces: Vec<PathBuf>,
    /// Notes, licences, figures, scripts and checksums, and all that is no regular file.
    pub others: Vec<PathBuf>,
}

impl Folder {
    /// Lists a folder. One without traces is an error.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, mut folder) = (path.as_ref(), Self::default());
        folder.add(path)?;
        if folder.traces.is_empty() {
            return Err(Problem::new("this folder has no traces")
                .of(&path.to_string_lossy())
                .into());
        }
        Ok(folder)
    }

    fn add(&mut self, folder: &Path) -> Result<(), Error> {
        let entries =
            std::fs::read_dir(folder).and_then(|all| all.map(|it| Ok(it?.path())).collect());
        let mut paths: Vec<_> = entries
            .map_err(|error| Problem::io("list it", &error).of(&folder.to_string_lossy()))?;
        paths.sort();
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
            if name.starts_with('.') {
                continue;
            }
            // A link to a folder can lead in a circle, a FIFO waits for a writer, and a device may
            // never end.
            if path.is_dir() && !path.is_symlink() {
                self.add(&path)?;
            } else if path.metadata().is_ok_and(|it| !it.is_file())
                || OTHER_NAMES.contains(&stem)
                || OTHER_EXTENSIONS.contains(&extension)
            {
                self.others.push(path);
            } else {
                self.traces.push(path);
            }
        }
        Ok(())
    }
}
