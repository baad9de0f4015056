//! Progress bars on a terminal, one for each trace that is being worked on.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use missmark_message::units;

use crate::Progress;
use crate::render::file_name;

/// A job that is over sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(200);
const REDRAW: Duration = Duration::from_millis(100);
const STEPS: f64 = 1000.0;

struct Bars {
    all: MultiProgress,
    passes: HashMap<usize, Pass>,
    next_draw: Instant,
}

struct Pass {
    title: String,
    began: Instant,
    bar: Option<ProgressBar>,
}

/// A watcher that draws bars, and clears them when it is dropped.
pub fn watcher() -> impl Fn(Progress<'_>) -> ControlFlow<()> + Send + Sync {
    let next_draw = Instant::now() + PATIENCE;
    let bars = Mutex::new(Bars { all: MultiProgress::new(), passes: HashMap::new(), next_draw });
    move |progress| {
        if let Ok(mut bars) = bars.lock() {
            bars.update(progress);
        }
        ControlFlow::Continue(())
    }
}

impl Bars {
    fn update(&mut self, progress: Progress<'_>) {
        let now = Instant::now();
        let title = format!("{} {}", progress.phase, file_name(progress.trace));
        let pass = self.passes.entry(progress.lane).or_insert(Pass {
            title: String::new(),
            began: now,
            bar: None,
        });
        if pass.title != title {
            (pass.title, pass.began) = (title, now);
        }
        if now < self.next_draw {
            return;
        }
        self.next_draw = now + REDRAW;
        let bar =
            pass.bar.get_or_insert_with(|| self.all.add(new_bar(progress.fraction.is_some())));
        bar.set_prefix(pass.title.clone());
        bar.set_message(describe(progress.requests, progress.fraction, now - pass.began));
        bar.set_position((progress.fraction.unwrap_or(0.0) * STEPS) as u64);
    }
}

fn new_bar(length_is_known: bool) -> ProgressBar {
    let template = if length_is_known {
        "{prefix} {wide_bar:.cyan} {percent:>3}% {msg}"
    } else {
        "{spinner} {prefix} {msg}"
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(STEPS as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

fn describe(requests: u64, fraction: Option<f64>, elapsed: Duration) -> String {
    let seconds = elapsed.as_secs_f64().max(1e-3);
    let rate = format!("{:5.1} M requests/s", requests as f64 / seconds / 1e6);
    match fraction.filter(|&done| done > 0.0) {
        Some(done) => {
            let left = (seconds * (1.0 - done) / done).ceil() as u64;
            format!("{rate}, {}:{:02} left", left / 60, left % 60)
        }
        None => format!("{rate}, {} so far", units::grouped(requests)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_message_gives_the_rate_and_the_time_left() {
        let elapsed = Duration::from_secs(10);
        assert_eq!(describe(500_000_000, Some(0.125), elapsed), " 50.0 M requests/s, 1:10 left");
        assert_eq!(describe(500_000_000, None, elapsed), " 50.0 M requests/s, 500,000,000 so far");
    }
}
