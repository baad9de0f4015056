//! What strace reported and the trace could not take in. It is counted, and never ends a recording.

use missmark_trace::text::quoted;

#[derive(Default)]
pub struct Omissions {
    not_understood: u64,
    first_not_understood: Option<String>,
}

impl Omissions {
    pub fn add_not_understood(&mut self, line: &str) {
        self.not_understood += 1;
        self.first_not_understood.get_or_insert_with(|| quoted(line.as_bytes()));
    }

    pub fn warnings(&self) -> Vec<String> {
        let not_understood = self.first_not_understood.iter().map(|first| {
            format!(
                "{} of strace's lines could not be understood, so transfers may be missing or \
                 misplaced; the first is {first}",
                self.not_understood
            )
        });
        not_understood.collect()
    }
}
