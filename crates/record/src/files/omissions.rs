//! What strace reported and the trace could not take in. It is counted, and never ends a recording.

use missmark_trace::text::quoted;

#[derive(Default)]
pub struct Omissions {
    hidden: u64,
    not_understood: u64,
    first_not_understood: Option<String>,
}

impl Omissions {
    /// Counts a call whose files strace could not name.
    pub fn add_hidden(&mut self) {
        self.hidden += 1;
    }

    pub fn add_not_understood(&mut self, line: &str) {
        self.not_understood += 1;
        self.first_not_understood.get_or_insert_with(|| quoted(line.as_bytes()));
    }

    pub fn warnings(&self) -> Vec<String> {
        let hidden = (self.hidden > 0).then(|| {
            format!(
                "the paths in {} of the program's calls were hidden from strace, and those calls \
                 are left out; a program that is non-dumpable, or may be run but not read, shows \
                 its paths only to root",
                self.hidden
            )
        });
        let not_understood = self.first_not_understood.iter().map(|first| {
            format!(
                "{} of strace's lines could not be understood, so transfers may be missing or \
                 misplaced; the first is {first}",
                self.not_understood
            )
        });
        hidden.into_iter().chain(not_understood).collect()
    }
}
