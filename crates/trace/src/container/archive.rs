//! Choosing the one file of an archive that is the trace.
//!
//! An archive is a stream, so the first file that fits is read, and the choice is confirmed when
//! reading stops: at the file's end, at a fault, or at `--limit`.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use missmark_message::{Reason, advise};

use super::walk::{File, Walk, base_name};
use super::{tar, zip};
use crate::input::Input;
use crate::text::printable;
use crate::{Problem, TraceError};

/// How many files a message names, and how many bytes it shows of each name.
const LISTED: usize = 40;
const NAME_BYTES: usize = 300;
/// Once an error is certain, no file longer than this is streamed through to improve its message.
const PATIENCE: u64 = 1 << 30;

/// How to walk the input, if it is an archive.
pub fn recognise_archive(input: &mut Input, name: &str) -> Option<fn(Input) -> Box<dyn Walk>> {
    if zip::recognise(input, name) {
        Some(|input| Box::new(zip::Walk::new(input)))
    } else if tar::recognise(input, name) {
        Some(|input| Box::new(tar::Walk::new(input)))
    } else {
        None
    }
}

/// The archives that a trace has been read from so far, outermost first, with their files' names.
#[derive(Clone, Default)]
pub struct Archives(Arc<Mutex<Vec<(String, Member)>>>);

impl Archives {
    /// The content and path of the `wanted` file, or of the only one.
    pub fn enter(
        &self,
        name: &str,
        walk: Box<dyn Walk>,
        wanted: Option<&str>,
        is_nested: bool,
    ) -> Result<(Box<dyn Read + Send>, Vec<u8>), Problem> {
        let mut archive = Archive {
            kind: walk.kind(),
            walk: Some(walk),
            wanted: wanted.map(str::to_owned),
            is_nested,
            chosen: Vec::new(),
            listing: Listing::default(),
            is_ambiguous: false,
            verdict: Ok(()),
        };
        archive.choose()?;
        let path = archive.chosen.clone();
        let member = Member(Arc::new(Mutex::new(archive)));
        lock(&self.0).push((name.to_owned(), member.clone()));
        Ok((Box::new(member), path))
    }

    /// Fails if another file of an archive could have been meant. Call it when reading has stopped
    /// without a fault, perhaps early.
    pub fn confirm(&self) -> Result<(), TraceError> {
        lock(&self.0).iter().rev().try_for_each(|(name, member)| {
            let mut archive = lock(&member.0);
            if archive.is_chosen_by_path() {
                return Ok(());
            }
            archive.finish(u64::MAX).map_err(|problem| problem.of(name))
        })
    }

    /// The error to report for a fault, which may only come of having read the wrong file.
    pub fn explain(&self, fault: TraceError) -> TraceError {
        let ambiguity = |(name, member): &(String, Member)| {
            let mut archive = lock(&member.0);
            if archive.is_chosen_by_path() {
                return None;
            }
            archive.finish(PATIENCE).err().filter(|_| archive.is_ambiguous).map(|it| it.of(name))
        };
        lock(&self.0).iter().rev().find_map(ambiguity).unwrap_or(fault)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
struct Member(Arc<Mutex<Archive>>);

impl Read for Member {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut archive = lock(&self.0);
        let count = archive.walk.as_mut().map_or(Ok(0), |walk| walk.read(into))?;
        if count == 0 && !into.is_empty() {
            archive.finish(u64::MAX)?;
        }
        Ok(count)
    }
}

struct Archive {
    kind: &'static str,
    /// The walk through the archive. It is dropped when finished, with the decompressors under it.
    walk: Option<Box<dyn Walk>>,
    wanted: Option<String>,
    is_nested: bool,
    chosen: Vec<u8>,
    listing: Listing,
    is_ambiguous: bool,
    verdict: Result<(), Problem>,
}

impl Archive {
    fn wanted_path(&self) -> Option<&[u8]> {
        self.wanted.as_deref().map(|wanted| wanted.strip_prefix("./").unwrap_or(wanted).as_bytes())
    }

    fn is_chosen_by_path(&self) -> bool {
        self.wanted_path() == Some(&self.chosen)
    }

    fn fits(&self, path: &[u8]) -> bool {
        let Some(wanted) = &self.wanted else { return true };
        self.wanted_path() == Some(path)
            || (!self.is_chosen_by_path() && wanted.as_bytes() == base_name(path))
    }

    fn next_file(&mut self) -> Result<Option<File>, Problem> {
        let file = self.walk.as_mut().map_or(Ok(None), |walk| walk.next_file())?;
        file.iter().for_each(|file| self.listing.add(&file.path));
        Ok(file)
    }

    fn choose(&mut self) -> Result<(), Problem> {
        let kind = self.kind;
        while let Some(file) = self.next_file()? {
            if !self.fits(&file.path) {
                continue;
            }
            self.chosen = file.path;
            let Some(obstacle) = file.obstacle else { return Ok(()) };
            self.finish(PATIENCE)?;
            return Err(Problem::new(format!(
                "the {kind} archive holds {} as {obstacle}, which is not read; unpack it",
                shown(&self.chosen)
            )));
        }
        Err(Problem::new(match &self.wanted {
            Some(wanted) if self.listing.count > 0 => advise!(
                "the {kind} archive has no file {}; {MEMBER} takes one of:{}",
                shown(wanted.as_bytes()),
                self.listing.lines(kind)
            ),
            _ => format!("the {kind} archive holds no file"),
        }))
    }

    /// Walks the rest of the archive, once, stopping at a file that costs more than `patience`.
    fn finish(&mut self, patience: u64) -> Result<(), Problem> {
        if self.walk.is_some() {
            let walked = self.walk_on(patience);
            let is_whole = matches!(walked, Ok(true));
            self.verdict =
                if self.is_ambiguous { Err(self.ambiguity(is_whole)) } else { walked.map(drop) };
            self.walk = None;
        }
        self.verdict.clone()
    }

    /// Passes over files within `patience`, and returns whether the archive's end was reached.
    fn walk_on(&mut self, mut patience: u64) -> Result<bool, Problem> {
        while self.walk.as_ref().is_some_and(|walk| walk.cost_of_next() <= patience) {
            let Some(file) = self.next_file()? else { return Ok(true) };
            if self.fits(&file.path) {
                (self.is_ambiguous, patience) = (true, PATIENCE);
            }
        }
        Ok(false)
    }

    fn ambiguity(&self, is_whole: bool) -> Problem {
        let kind = self.kind;
        let count = format!("{}{}", if is_whole { "" } else { "at least " }, self.listing.count);
        let what = match &self.wanted {
            Some(_) if self.is_chosen_by_path() => {
                format!("{} more than once; unpack the version to read", shown(&self.chosen))
            }
            Some(wanted) => advise!(
                "several files called {}; give {MEMBER} a whole path (./NAME at the top level)",
                shown(wanted.as_bytes())
            ),
            None if self.is_nested => {
                advise!("{count} files; unpack the archive around it, then choose with {MEMBER}")
            }
            None => advise!("{count} files; choose one with {MEMBER}"),
        };
        Problem::new(format!("the {kind} archive holds {what}:{}", self.listing.lines(kind)))
            .because(Reason::Ambiguous)
    }
}

#[derive(Default)]
struct Listing {
    first: Vec<String>,
    count: usize,
}

impl Listing {
    fn add(&mut self, path: &[u8]) {
        self.count += 1;
        if self.first.len() < LISTED {
            self.first.push(shown(path));
        }
    }

    fn lines(&self, kind: &str) -> String {
        let lister = if kind == "zip" { "unzip -l" } else { "tar -tf" };
        let rest = self.count - self.first.len();
        let rest = (rest > 0).then(|| format!("and {rest} more (`{lister}` lists them all)"));
        self.first.iter().chain(&rest).flat_map(|line| ["\n  ", line]).collect()
    }
}

/// A path for a message. The end of a long one says the most.
pub fn shown(path: &[u8]) -> String {
    let cut = path.len().saturating_sub(NAME_BYTES);
    format!("{}{}", if cut > 0 { "…" } else { "" }, printable(&path[cut..]))
}
