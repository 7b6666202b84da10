//! Standard error: a bar on a terminal, thinned plain lines elsewhere, or JSON lines.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde_json::{Value, json};

use crate::pipeline::{Observer, StageEvent};
use tcsi_messages::{Progress, printable};

/// The least time between two lines of progress. It grows to a tenth of the task's age.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

pub(super) struct Reporter {
    format: LogFormat,
    quiet: bool,
    draws_bars: bool,
    state: Mutex<Current>,
}

#[derive(Default)]
struct Current {
    stage: Option<String>,
    task: Option<RunningTask>,
}

struct RunningTask {
    name: String,
    total: Option<u64>,
    start: Instant,
    next_line: Duration,
    bar: Option<ProgressBar>,
}

impl Reporter {
    pub(super) fn new(format: LogFormat, quiet: bool) -> Self {
        let terminal = io::stderr().is_terminal() && !ProgressDrawTarget::stderr().is_hidden();
        Self { format, quiet, draws_bars: terminal && format == LogFormat::Text && !quiet, state: Mutex::default() }
    }

    /// Reports the error that ends the command.
    pub(super) fn fail(&self, status: u8, message: &str) {
        self.end();
        let state = self.state();
        // Otherwise the line before, or a field, names the stage.
        let unnamed = state.stage.as_ref().filter(|_| self.quiet && self.format == LogFormat::Text);
        let message = unnamed.map_or(message.to_owned(), |stage| format!("{message} (while making {stage})"));
        self.log(&state, "error", &message, json!({ "event": "failed", "status": status }));
    }

    /// Says where a report is. That goes beside the log, so that a pipe gets the scores alone.
    pub(super) fn point_to(&self, report: &Path) {
        self.note(&format!("Report: {}", report.display()));
    }

    fn state(&self) -> MutexGuard<'_, Current> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn log(&self, state: &Current, level: &str, message: &str, fields: Value) {
        let mut line = match (self.format, level) {
            (_, "info") if self.quiet => return,
            (LogFormat::Text, "info") => printable(message).into_owned(),
            (LogFormat::Text, _) => {
                format!("{level}: {}", message.lines().map(printable).collect::<Vec<_>>().join("\n  "))
            }
            (LogFormat::Json, _) => {
                let time = format!("{:.3}", jiff::Timestamp::now());
                let mut record = json!({ "time": time, "level": level, "stage": state.stage, "message": message });
                for (name, value) in fields.as_object().into_iter().flatten() {
                    record[name] = value.clone();
                }
                record.to_string()
            }
        };
        line.push('\n');
        // One write keeps the lines of a shell pipe's commands apart. A closed log does not stop the work.
        let write = || drop(io::stderr().write_all(line.as_bytes()));
        match state.task.as_ref().and_then(|task| task.bar.as_ref()) {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Progress for Reporter {
    fn note(&self, message: &str) {
        self.log(&self.state(), "info", message, json!({ "event": "note" }));
    }

    fn detail(&self, message: &str) {
        if !self.draws_bars {
            self.note(message);
        }
    }

    fn warn(&self, message: &str) {
        self.log(&self.state(), "warning", message, json!({ "event": "note" }));
    }

    fn begin(&self, task: &str, total: Option<u64>) {
        self.end();
        let mut state = self.state();
        let bar = self.draws_bars.then(|| bar(task, total));
        // In text, a counted task is named by its lines of progress, so a short one adds no line.
        if bar.is_none() && (total.is_none() || self.format == LogFormat::Json) {
            self.log(&state, "info", task, json!({ "event": "progress", "task": task, "done": 0, "total": total }));
        }
        let (name, start) = (task.to_owned(), Instant::now());
        state.task = Some(RunningTask { name, total, start, next_line: LINE_INTERVAL, bar });
    }

    fn advance(&self, done: u64, detail: &str) {
        let mut state = self.state();
        let Some(task) = &mut state.task else { return };
        let age = task.start.elapsed();
        if let Some(bar) = &task.bar {
            bar.set_position(done);
            bar.set_message(printable(detail).into_owned());
        } else if age >= task.next_line {
            task.next_line = age + LINE_INTERVAL.max(age / 10);
            let of_total = task.total.map(|total| format!("/{total}")).unwrap_or_default();
            let message = format!("{}: {done}{of_total} {detail}", task.name);
            let fields = json!({ "event": "progress", "task": task.name, "done": done, "total": task.total });
            self.log(&state, "info", message.trim_end(), fields);
        }
    }

    fn end(&self) {
        if let Some(bar) = self.state().task.take().and_then(|task| task.bar) {
            bar.finish_and_clear();
        }
    }
}

impl Observer for Reporter {
    fn stage(&self, name: &str, event: StageEvent<'_>) {
        let (message, fields) = match event {
            StageEvent::Started(reason) => {
                (format!("running ({reason})"), json!({ "event": "started", "reason": reason }))
            }
            StageEvent::Finished(time) => {
                let seconds = time.as_secs_f64();
                (format!("done in {seconds:.1} s"), json!({ "event": "finished", "seconds": seconds }))
            }
            StageEvent::Cached => ("up to date".to_owned(), json!({ "event": "cached" })),
        };
        let mut state = self.state();
        state.stage = Some(name.to_owned());
        self.log(&state, "info", &format!("{name}: {message}"), fields);
        if !matches!(event, StageEvent::Started(_)) {
            state.stage = None;
        }
    }
}

fn bar(task: &str, total: Option<u64>) -> ProgressBar {
    let template = match total {
        Some(..=1) => "{prefix} {spinner} {elapsed} {wide_msg}",
        Some(_) => "{prefix} [{bar:24}] {human_pos}/{human_len} {elapsed} {wide_msg}",
        None => "{prefix} {spinner} {human_pos} {elapsed} {wide_msg}",
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ");
    let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr());
    let bar = bar.with_style(style).with_prefix(printable(task).into_owned());
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}
