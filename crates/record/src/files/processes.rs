//! The program's processes, and what each shares with the one that started it.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use super::file_table::{FileId, Offset};
use super::syntax::{LineKind, LogLine, result_of};

/// An open file. Duplicated and inherited descriptors share one, and so its offset.
pub struct OpenFile {
    pub file: FileId,
    pub offset: Cell<Offset>,
    pub appends: Cell<bool>,
}

impl OpenFile {
    pub fn new(file: FileId, offset: Offset, appends: bool) -> Rc<Self> {
        Rc::new(Self { file, offset: offset.into(), appends: appends.into() })
    }
}

#[derive(Default)]
pub struct Process {
    /// The descriptors that stand for files, by number.
    pub descriptors: Rc<RefCell<HashMap<u64, Rc<OpenFile>>>>,
    pub folder: Rc<RefCell<PathBuf>>,
}

impl Process {
    /// Gives a descriptor's number to a file, or takes it away.
    pub fn assign(&self, number: u64, open: Option<Rc<OpenFile>>) {
        let mut descriptors = self.descriptors.borrow_mut();
        match open {
            Some(open) => descriptors.insert(number, open),
            None => descriptors.remove(&number),
        };
    }

    /// The process or thread that this `call` starts.
    fn child(&self, call: &str) -> Self {
        fn pass_on<T: Clone>(state: &Rc<RefCell<T>>, shared: bool) -> Rc<RefCell<T>> {
            if shared { state.clone() } else { Rc::new((**state).clone()) }
        }
        Self {
            descriptors: pass_on(&self.descriptors, call.contains("CLONE_FILES")),
            folder: pass_on(&self.folder, call.contains("CLONE_FS")),
        }
    }
}

pub fn starts_a_process(call: &str) -> bool {
    ["clone", "fork(", "vfork("].iter().any(|name| call.starts_with(name))
}

#[derive(Default)]
struct ProcessEntry {
    process: Process,
    /// The first part of the call that it is in, if strace has split that call's line.
    unfinished: String,
    /// Whether the child that this call starts has been registered already.
    has_child: bool,
    /// Whether it has a line in the log. Only then is it safe to signal: in a PID namespace,
    /// `clone` returns a number that may be another process's outside.
    has_logged: bool,
}

pub struct Processes {
    /// The program's first process, until the first line gives its pid.
    first: Option<Process>,
    all: HashMap<i32, ProcessEntry>,
}

impl Processes {
    pub fn new(first: Process) -> Self {
        Self { first: Some(first), all: HashMap::new() }
    }

    pub fn get(&mut self, pid: i32) -> Option<&mut Process> {
        self.all.get_mut(&pid).map(|entry| &mut entry.process)
    }

    pub fn live(&self) -> Vec<i32> {
        self.all.iter().filter(|(_, entry)| entry.has_logged).map(|(&pid, _)| pid).collect()
    }

    /// Makes sure that a process is known, with the state that it has from its parent.
    ///
    /// A child can run before the call that started it has returned. If several such calls are
    /// under way, the `coming` lines must tell which is its parent's. Until they do, this returns
    /// false, or with `force` takes a guess.
    pub fn register<'a>(
        &mut self,
        pid: i32,
        mut coming: impl Iterator<Item = &'a LogLine>,
        force: bool,
    ) -> bool {
        if let Some(entry) = self.all.get_mut(&pid) {
            entry.has_logged = true;
            return true;
        }
        let is_starting =
            |entry: &ProcessEntry| starts_a_process(&entry.unfinished) && !entry.has_child;
        let mut parents: Vec<_> =
            self.all.iter().filter(|it| is_starting(it.1)).map(|it| *it.0).collect();
        let parent = loop {
            if parents.len() <= 1 {
                break parents.pop();
            }
            match coming.find(|line| parents.contains(&line.pid)) {
                Some(LogLine { pid: parent, kind: LineKind::Resumed(rest), .. })
                    if result_of(rest) == Some(pid as u64) =>
                {
                    break Some(*parent);
                }
                Some(line) => parents.retain(|&parent| parent != line.pid),
                None if force => break parents.pop(),
                None => return false,
            }
        };
        let process = match parent.and_then(|parent| self.all.get_mut(&parent)) {
            Some(parent) => {
                parent.has_child = true;
                parent.process.child(&parent.unfinished)
            }
            None => self.first.take().unwrap_or_default(),
        };
        self.all.insert(pid, ProcessEntry { process, has_logged: true, ..ProcessEntry::default() });
        true
    }

    /// Notes that the `call` of `parent` has returned the pid `child`.
    pub fn started(&mut self, parent: i32, child: i32, call: &str) {
        let Some(parent) = self.all.get_mut(&parent) else { return };
        if !std::mem::take(&mut parent.has_child) {
            let process = parent.process.child(call);
            self.all.entry(child).or_insert(ProcessEntry { process, ..ProcessEntry::default() });
        }
    }

    pub fn suspend(&mut self, pid: i32, start: String) {
        self.all
            .entry(pid)
            .and_modify(|entry| (entry.unfinished, entry.has_child) = (start, false));
    }

    /// Takes the first part of the call that the process was in.
    pub fn resume(&mut self, pid: i32) -> String {
        self.all
            .get_mut(&pid)
            .map(|entry| std::mem::take(&mut entry.unfinished))
            .unwrap_or_default()
    }

    pub fn remove(&mut self, pid: i32) {
        self.all.remove(&pid);
    }
}
