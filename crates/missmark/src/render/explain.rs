//! Each step of a policy: as a textbook draws frames, or as a list if the cache or the keys are large.

use missmark_message::printable;
use missmark_replay::units;

use super::table::Table;
use super::{first_line, style};
use crate::{Explanation, Slot, Step};

const MOST_FRAMES: usize = 24;
const LONGEST_KEY: usize = 12;

fn shown(text: &str) -> String {
    printable(text.as_bytes())
}

fn slots(step: &Step) -> impl Iterator<Item = &Slot> {
    step.slots.iter().flatten().flatten()
}

/// Whether a step's slots can be drawn. If those of any step cannot, no slots are shown.
pub fn fits_frames(step: &Step) -> bool {
    step.slots.as_ref().is_some_and(|it| it.len() <= MOST_FRAMES)
        && slots(step).all(|it| it.key.len() <= LONGEST_KEY)
}

pub fn render(explanation: &Explanation) -> String {
    let steps = || explanation.policies.iter().flat_map(|(_, steps)| steps);
    let has_frames = steps().all(fits_frames);
    let table = if has_frames { frames(explanation).to_string() } else { lists(explanation) };
    let mut text = format!(
        "{}\nA cache of {}\n\n{table}\n",
        first_line(&explanation.summary),
        units::capacity(explanation.capacity)
    );
    for (policy, steps) in &explanation.policies {
        let misses = steps.iter().filter(|step| !step.hit).count() as u64;
        text += &format!(
            "{} misses {} of these {}.\n",
            shown(policy),
            units::grouped(misses),
            units::grouped(steps.len() as u64)
        );
    }
    let any = |test: fn(&Slot) -> bool| has_frames && steps().flat_map(slots).any(test);
    let keys = [
        (any(|slot| slot.marks > 0), "* is a mark or a reference bit."),
        (any(|slot| slot.marks > 1), "*2 is a count."),
        (any(|slot| slot.has_hand), "> is the hand."),
        (
            has_frames && steps().any(|step| step.phase != explanation.policies[0].1[0].phase),
            "│ starts a new phase.",
        ),
    ];
    let keys: Vec<_> = keys.iter().filter(|key| key.0).map(|key| key.1).collect();
    if keys.is_empty() { text } else { format!("{text}{}\n", keys.join(" ")) }
}

/// A column for each request, and for each policy a row for each slot.
fn frames(explanation: &Explanation) -> Table {
    let first = &explanation.policies[0].1;
    let starts_phase = |at: usize| at > 0 && first[at].phase != first[at - 1].phase;
    let cells = |name: &str, steps: &[Step], cell: &dyn Fn(&Step) -> String| {
        let cells = steps.iter().enumerate().flat_map(|(at, step)| {
            starts_phase(at).then(|| "│".to_owned()).into_iter().chain([cell(step)])
        });
        std::iter::once(name.to_owned()).chain(cells).collect::<Vec<_>>()
    };
    let titles = cells("request", first, &|step| step.request.to_string());
    let mut table = Table::default().text(&titles.iter().map(String::as_str).collect::<Vec<_>>());
    table.styled_row(cells("key", first, &|step| shown(&step.key)), style::STRONG);
    for (policy, steps) in &explanation.policies {
        table.gap();
        let depth =
            steps.iter().filter_map(|step| step.slots.as_ref()).map(Vec::len).max().unwrap_or(0);
        for slot in 0..depth.max(1) {
            let cell = |step: &Step| {
                let held = step.slots.as_ref().and_then(|slots| slots.get(slot)?.as_ref());
                held.map_or("·".to_owned(), |held| shown(&held.to_string()))
            };
            table.row(cells(&if slot == 0 { shown(policy) } else { String::new() }, steps, &cell));
        }
        table.styled_row(
            cells("  miss", steps, &|step| if step.hit { "" } else { "✗" }.to_owned()),
            style::FAINT,
        );
        table.styled_row(
            cells("  victim", steps, &|step| shown(&step.evicted.join(" "))),
            style::FAINT,
        );
    }
    table
}

/// For each policy, a row for each request.
fn lists(explanation: &Explanation) -> String {
    let list = |(policy, steps): &(String, Vec<Step>)| {
        let table = Table::default().numbers(&["request", "phase"]).text(&[
            "key",
            &shown(policy),
            "victims",
        ]);
        let row = |Step { request, key, hit, evicted, phase, .. }: &Step| {
            let (phase, result) =
                (phase.map(units::grouped).unwrap_or_default(), if *hit { "hit" } else { "miss" });
            vec![
                units::grouped(*request),
                phase,
                shown(key),
                result.to_owned(),
                shown(&evicted.join(" ")),
            ]
        };
        table.streamed(steps.iter().map(row)).collect::<String>()
    };
    explanation.policies.iter().map(list).collect::<Vec<_>>().join("\n")
}
