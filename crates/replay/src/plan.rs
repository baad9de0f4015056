//! How to fit work into the memory budget. Each decision is a pure function of a few facts.
//!
//! | when | function | decides |
//! | --- | --- | --- |
//! | before a replay | [`shifts`] | which of many large tasks share a pass |
//! | before a pass | [`pass`] | whether ids last or are used again, and whether the trace is spooled |
//! | between batches | [`keys`] | whether keys are forgotten, or go to disk |
//! | between batches | [`seats`] | which tasks go on, and which wait for a later wave |
//!
//! None of them changes a result.

use std::cmp::Reverse;

use missmark_trace::KeyTable;

/// Deals tasks, each with its bytes, into shifts of about equal bytes. A shift keeps enough tasks
/// to occupy every thread, and to be worth a pass.
pub fn shifts<T>(mut tasks: Vec<(u64, T)>, threads: usize) -> Vec<Vec<T>> {
    const SHIFT_BYTES: u64 = 256 << 20;
    const FEWEST_A_THREAD: usize = 4;
    let wanted = tasks.iter().map(|task| task.0).sum::<u64>().div_ceil(SHIFT_BYTES) as usize;
    let count = wanted.min(tasks.len() / (FEWEST_A_THREAD * threads)).max(1);
    tasks.sort_by_key(|task| Reverse(task.0));
    let mut shifts: Vec<_> = std::iter::repeat_with(|| (0, Vec::new())).take(count).collect();
    for (bytes, task) in tasks {
        if let Some((held, shift)) = shifts.iter_mut().min_by_key(|it| (it.0, it.1.len())) {
            *held += bytes;
            shift.push(task);
        }
    }
    shifts.into_iter().map(|shift| shift.1).collect()
}

/// What is known before a pass over the trace itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Situation {
    /// The bytes that the trace and its tasks may hold.
    pub room: u64,
    /// Whether the trace can be opened a second time, as a pipe cannot.
    pub can_read_again: bool,
    /// Whether the trace says how long it is, as a packed one does. Such a trace is quick to read.
    pub states_totals: bool,
    /// If the file stores its ids, the bytes that the largest task would take with those.
    pub task_on_stored_ids: Option<u64>,
    /// Whether an earlier pass has left tasks for this one.
    pub is_later_wave: bool,
    /// How many tasks there would be if all were divided. With none, the pass only spools.
    pub pieces: usize,
    /// Whether nothing needs an id to outlast the tasks' memory of its object.
    pub ids_may_be_reused: bool,
}

/// Where a pass gets its ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ids {
    /// Each key keeps its id to the end.
    Lasting,
    /// A key that no task remembers may lose its id to another.
    Reused,
    /// A packed trace's stored ids are taken for keys, which get ids that are used again.
    Renumbered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pass {
    pub ids: Ids,
    /// Whether the ids are kept for later passes.
    pub spools: bool,
    /// Whether the pass may give up when no task fits beside the reader. A task may still fit beside a spool.
    pub may_give_up: bool,
}

pub fn pass(now: Situation) -> Pass {
    // Stored ids cost nothing to make, so they are kept unless they are too many. On a pipe there
    // is no second try.
    let most_on_stored_ids = now.room / 4 * if now.can_read_again { 2 } else { 3 };
    let ids = match now.task_on_stored_ids {
        _ if !now.ids_may_be_reused || now.pieces == 0 => Ids::Lasting,
        Some(bytes) if bytes > most_on_stored_ids => Ids::Renumbered,
        Some(_) => Ids::Lasting,
        None => Ids::Reused,
    };
    let spools = match now.can_read_again {
        _ if now.pieces == 0 => true,
        true => now.is_later_wave && !now.states_totals,
        // A pipe is gone once read, so it is spooled in case some tasks have to wait.
        false => now.pieces > 1,
    };
    let may_give_up = now.can_read_again && (!now.states_totals || ids == Ids::Renumbered);
    Pass { ids, spools, may_give_up }
}

/// When the keys are next swept for those that no task remembers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SweepDue {
    keys: usize,
    bytes: u64,
}

impl SweepDue {
    /// With fewer keys than this, a table is fast and small enough as it is.
    const FEWEST_KEYS: u64 = 1 << 20;

    pub fn first(room: u64) -> Self {
        Self { keys: (room / 512).clamp(1 << 12, Self::FEWEST_KEYS) as usize, bytes: room / 4 }
    }

    /// After a sweep that found so many keys `remembered` and so many in the batch at hand, and left
    /// a table of so many `bytes`. About three keys may have ids for each that is remembered: more
    /// would make sweeps rarer, and the tables too large for the processor's caches.
    pub fn after(self, remembered: usize, marked: usize, bytes: u64) -> Self {
        Self { keys: self.keys.max(2 * remembered + marked), bytes: self.bytes.max(bytes / 2 * 3) }
    }
}

/// What is known of the keys between two batches.
#[derive(Clone, Copy, Debug, Default)]
pub struct KeySituation {
    pub table: KeyTable,
    pub room: u64,
    /// The bytes that the rest of the reader, the spool and the running tasks hold.
    pub others: u64,
    pub can_read_again: bool,
    /// When the keys are next swept; `None` if ids must last.
    pub sweep_due: Option<SweepDue>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyStep {
    Keep,
    /// Forget the keys that no task remembers, if that pays.
    Sweep,
    /// Intern further keys on disk, within so many bytes.
    Spill(u64),
    /// A key may have been forgotten that is needed after all.
    StartAgain,
}

pub fn keys(
    KeySituation { table, room, others, can_read_again, sweep_due }: KeySituation,
) -> KeyStep {
    /// The buffers of interning on disk, and a margin for the reader's to grow.
    const SPILL_BUFFERS: u64 = 32 << 20;
    // The disk is slow, so the keys get all the room that is free. Tasks wait in favour of a share
    // of it, which is larger while ids may yet be used again.
    let share = match sweep_due {
        Some(_) => room / 5 * 2,
        None => (room.saturating_sub(40 << 20) / 3).max(room / 8),
    };
    let allowance = share.max((room - room / 16).saturating_sub(others + SPILL_BUFFERS));
    let is_too_large = table.bytes > allowance && !table.is_reused;
    let is_due = sweep_due.is_some_and(|due| {
        // If a forgotten key's size is needed, a pipe cannot start again, so it forgets only to fit.
        let is_risky = table.may_need_sizes && !can_read_again && !table.is_reused;
        let keys = if is_risky { due.keys.max((room / 512) as usize) } else { due.keys };
        table.held >= keys || table.bytes > due.bytes || is_too_large
    });
    match (table.has_needed_sizes, table.is_reused) {
        (true, true) => KeyStep::StartAgain,
        (false, _) if is_due => KeyStep::Sweep,
        _ if is_too_large => KeyStep::Spill(allowance),
        _ => KeyStep::Keep,
    }
}

/// Whether a first sweep frees enough to be worth its cost: from then on the count of objects is an
/// estimate, and the keys cannot go to disk.
pub fn first_sweep_pays(remembered: usize, objects: usize) -> bool {
    objects > 0 && 2 * remembered <= objects
}

/// What a task will hold once the coming batch is done.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub bytes: u64,
    pub is_running: bool,
    pub is_divisible: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seat {
    Runs,
    Waits,
    /// The task does not fit even alone, but its parts may.
    Divides,
    TooLarge,
}

/// A seat for each task. The reader holds `reading` bytes now, and would hold `least_reading` in
/// the cheapest later wave.
pub fn seats(needs: &[Need], room: u64, reading: u64, least_reading: u64) -> Vec<Seat> {
    let mut held = reading;
    let seat = |need: &Need| match need {
        _ if least_reading + need.bytes > room => {
            if need.is_divisible {
                Seat::Divides
            } else {
                Seat::TooLarge
            }
        }
        Need { is_running: true, bytes, .. } if held + bytes <= room => {
            held += bytes;
            Seat::Runs
        }
        _ => Seat::Waits,
    };
    needs.iter().map(seat).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    #[test]
    fn passes() {
        use Ids::*;
        let text = Situation {
            room: 100 * MIB,
            can_read_again: true,
            pieces: 3,
            ids_may_be_reused: true,
            ..Situation::default()
        };
        let pipe = Situation { can_read_again: false, ..text };
        let packed =
            |mib| Situation { states_totals: true, task_on_stored_ids: Some(mib * MIB), ..text };
        let table = [
            (text, Reused, false, true),
            (Situation { ids_may_be_reused: false, ..text }, Lasting, false, true),
            (Situation { is_later_wave: true, ..text }, Reused, true, true),
            (Situation { pieces: 0, ..text }, Lasting, true, true),
            (pipe, Reused, true, false),
            (Situation { pieces: 1, ..pipe }, Reused, false, false),
            (packed(50), Lasting, false, false),
            (Situation { is_later_wave: true, ..packed(50) }, Lasting, false, false),
            (packed(51), Renumbered, false, true),
            (Situation { ids_may_be_reused: false, ..packed(51) }, Lasting, false, false),
            (Situation { can_read_again: false, ..packed(51) }, Lasting, true, false),
            (Situation { can_read_again: false, ..packed(76) }, Renumbered, true, false),
        ];
        for (situation, ids, spools, may_give_up) in table {
            assert_eq!(pass(situation), Pass { ids, spools, may_give_up }, "{situation:?}");
        }
    }

    #[test]
    fn only_many_large_tasks_work_in_shifts() {
        let lengths = |tasks, mib: u64, threads| {
            shifts(vec![(mib * MIB, ()); tasks], threads).iter().map(Vec::len).collect::<Vec<_>>()
        };
        assert_eq!(lengths(40, 1, 2), [40]);
        assert_eq!(lengths(40, 16, 2), [14, 13, 13]);
        assert_eq!(lengths(40, 1000, 2), [8; 5]);
        assert_eq!(lengths(40, 1000, 16), [40]);
    }

    #[test]
    fn keys_are_kept_swept_or_spilled() {
        use KeyStep::*;
        let room = 1024 * MIB;
        let lasting = |held, mib| KeySituation {
            table: KeyTable { held, bytes: mib * MIB, ..KeyTable::default() },
            room,
            others: 28 * MIB,
            can_read_again: true,
            sweep_due: None,
        };
        let reusable = |held, mib| KeySituation {
            sweep_due: Some(SweepDue::first(room)),
            ..lasting(held, mib)
        };
        let with = |mut situation: KeySituation, change: fn(&mut KeyTable)| {
            change(&mut situation.table);
            situation
        };
        let pipe = |held| {
            with(KeySituation { can_read_again: false, ..reusable(held, 9) }, |it| {
                it.may_need_sizes = true
            })
        };
        let table = [
            (lasting(9 << 20, 900), Keep),
            (lasting(9 << 20, 901), Spill(900 * MIB)),
            (KeySituation { others: 900 * MIB, ..lasting(9 << 20, 329) }, Spill(328 * MIB)),
            (reusable(1000, 9), Keep),
            (reusable(1 << 20, 9), Sweep),
            // Long keys are few and large.
            (reusable(1000, 257), Sweep),
            (pipe(1 << 20), Keep),
            (pipe(2 << 20), Sweep),
            (with(reusable(1 << 20, 9), |it| it.has_needed_sizes = true), Keep),
            (with(reusable(1 << 20, 901), |it| it.has_needed_sizes = true), Spill(900 * MIB)),
            (with(lasting(1000, 901), |it| it.is_reused = true), Keep),
            (
                with(reusable(1000, 9), |it| (it.is_reused, it.has_needed_sizes) = (true, true)),
                StartAgain,
            ),
        ];
        for (situation, step) in table {
            assert_eq!(keys(situation), step, "{situation:?}");
        }
    }

    #[test]
    fn tasks_run_wait_divide_or_are_refused() {
        use Seat::*;
        let running = |bytes| Need { bytes, is_running: true, is_divisible: false };
        let (waiting, group) =
            (Need { is_running: false, ..running(1) }, Need { is_divisible: true, ..running(95) });
        let table = [
            (vec![running(40), running(40), running(10)], 10, vec![Runs, Runs, Runs]),
            (vec![running(60), running(60), running(30)], 10, vec![Runs, Waits, Runs]),
            (vec![waiting, running(95)], 0, vec![Waits, Waits]),
            (vec![running(95), group], 10, vec![TooLarge, Divides]),
        ];
        for (needs, least_reading, expected) in table {
            assert_eq!(seats(&needs, 100, 10, least_reading), expected, "{needs:?}");
        }
    }
}
