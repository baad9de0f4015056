//! What was recognised and read.

use std::fmt;

use missmark_message::units::counted;
use missmark_message::{Message, printable};
use missmark_trace::{Description, Problem, Stages, Tally, Trace};
use missmark_workload::{Events, Workload};

use crate::Error;

/// What was recognised and read. It displays as two lines: the format, and the totals.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The trace's name.
    pub name: String,
    /// What was counted, warm-up included.
    pub tally: Tally,
    /// Signs that the trace was not read as the user meant it. Show them to the user.
    pub warnings: Vec<Message>,
    /// The passes that fed simulations: more than one if they did not all fit in memory at once.
    pub waves: usize,
    /// The share of the objects that was kept, if not all were.
    pub sample_rate: Option<f64>,
    #[doc(hidden)]
    pub description: Description,
    #[doc(hidden)]
    pub stages: Stages,
    #[doc(hidden)]
    pub workload: Workload,
    /// What a plain run has left out, if that would matter.
    #[doc(hidden)]
    pub left_out: Option<Message>,
}

impl Summary {
    #[doc(hidden)]
    pub fn new(trace: &Trace, description: Description) -> Self {
        Self {
            name: trace.name(),
            tally: Tally::default(),
            warnings: Vec::new(),
            waves: 0,
            sample_rate: trace.options.sample.map(|sample| sample.rate),
            description,
            stages: Stages::default(),
            workload: Workload::default(),
            left_out: None,
        }
    }

    #[doc(hidden)]
    pub fn set_read(&mut self, tally: Tally, warnings: Vec<String>) {
        (self.tally, self.warnings) = (tally, warnings.into_iter().map(Message::from).collect());
    }

    /// Takes what a whole pass has counted, which must be what any earlier one has.
    pub(crate) fn take_pass(&mut self, events: &Events) -> Result<(), Error> {
        let (earlier, mut tally) = (self.tally, events.tally());
        let but_objects = |mut tally: Tally| {
            (tally.objects, tally.objects_are_estimated) = (0, false);
            tally
        };
        let counted =
            |it: Tally| Some(it.objects).filter(|&count| count > 0 && !it.objects_are_estimated);
        let objects_differ = counted(earlier).zip(counted(tally)).is_some_and(|(a, b)| a != b);
        if earlier.requests > 0 && (objects_differ || but_objects(earlier) != but_objects(tally)) {
            let changed = Problem::new("the trace changed between two passes over it");
            return Err(changed.of(&self.name).into());
        }
        let stated = self.description.totals.map(|totals| totals.objects);
        if let Some(objects) = counted(tally).or(counted(earlier)).or(stated) {
            (tally.objects, tally.objects_are_estimated) = (objects, false);
        }
        self.left_out = events
            .reader
            .left_out()
            .filter(|_| Workload { exclusive: false, ..self.workload }.is_plain())
            .map(Into::into);
        self.stages = events.reader.stages();
        self.set_read(tally, events.warnings());
        Ok(())
    }

    /// The format's name.
    pub fn format(&self) -> &'static str {
        self.description.format
    }

    /// The trace's name, safe to show.
    pub fn title(&self) -> String {
        if self.name == "-" { "standard input".to_owned() } else { printable(self.name.as_bytes()) }
    }

    /// The format, its containers, and the choices made in reading it.
    pub fn read_as(&self) -> Message {
        self.description.to_string().into()
    }

    /// The counts in words.
    pub fn totals(&self) -> String {
        let Tally { requests, writes, deletes, objects, .. } = self.tally;
        let (requests, objects) = match self.workload.kv {
            None => {
                let estimated = if self.tally.objects_are_estimated { "an estimated " } else { "" };
                let (requests, noun) = match self.tally.prompts {
                    0 => (counted(requests, "request"), "object"),
                    prompts => (
                        format!(
                            "{}, with {}",
                            counted(prompts, "prompt"),
                            counted(requests, "request")
                        ),
                        "block",
                    ),
                };
                (requests, format!("{estimated}{}", counted(objects, noun)))
            }
            Some(_) => {
                let [reads, writes, deletes] =
                    [(requests, "read"), (writes, "write"), (deletes, "delete")]
                        .map(|(count, noun)| counted(count, noun));
                (format!("{reads}, {writes} and {deletes}"), counted(objects, "key"))
            }
        };
        let mut text = match self.sample_rate {
            Some(rate) => {
                format!("{requests}; estimates from a sample of {rate}, which has {objects}")
            }
            None => format!("{requests} for {objects}"),
        };
        text += &self.passed_over();
        if self.waves > 1 {
            text += &format!("; replayed in {} waves to fit the memory budget", self.waves);
        }
        text
    }

    /// What was not a request, as clauses to end a line with.
    #[doc(hidden)]
    pub fn passed_over(&self) -> String {
        let tally = self.tally;
        let kinds = [
            (tally.deletes * u64::from(self.workload.kv.is_none()), "delete", "skipped"),
            (tally.skipped_records, "other record", "skipped"),
            (tally.bad_lines, "bad line", "skipped"),
            (tally.header_lines.saturating_sub(1), "repeated header", "skipped"),
            (tally.title_lines, "title or comment line", "skipped"),
            (tally.other_lines, "line", "without a request"),
            (tally.unknown_sizes, "unknown size", "taken as the key's latest, or 0"),
        ];
        let met = kinds.into_iter().filter(|&(count, ..)| count > 0);
        met.map(|(count, noun, fate)| format!("; {} {fate}", counted(count, noun))).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n{}", self.title(), self.read_as(), self.totals())
    }
}
