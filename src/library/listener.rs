//! Following long work, and stopping it.

use std::panic::{self, AssertUnwindSafe};

use crate::pipeline::{self, Observer};
use tcsi_messages::{Error, Progress, Result};

/// Follows work, from whichever thread does it. `&()` is the listener that ignores everything.
pub trait Listener: Sync {
    /// Is told what the work does.
    fn hear(&self, event: Event<'_>);

    /// Is asked between steps. On `true` the work unwinds, as it would on a panic, and gives [`Error::Interrupted`].
    fn wants_to_stop(&self) -> bool {
        false
    }
}

/// What work tells its [`Listener`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A fact worth keeping in a log.
    Note(&'a str),
    /// Something that the user should look into.
    Warning(&'a str),
    /// The task of this name starts, with its number of steps if that is known. The one before has ended.
    Began(&'a str, Option<u64>),
    /// The task has done this many steps, and has this to say of them.
    Advanced(u64, &'a str),
}

impl Listener for () {
    fn hear(&self, _: Event<'_>) {}
}

/// What a stopped work unwinds with. Unwinding reaches into kernels that return no `Result`, and drops their files.
struct Stopped;

struct Relay<'a>(&'a dyn Listener);

/// Does `work`, which reports to `listener` and can be stopped by it.
pub(super) fn followed<T>(listener: &dyn Listener, work: impl FnOnce(&dyn Observer) -> Result<T>) -> Result<T> {
    match panic::catch_unwind(AssertUnwindSafe(|| work(&Relay(listener)))) {
        Ok(result) => result,
        Err(cause) if cause.is::<Stopped>() => Err(Error::Interrupted),
        Err(cause) => panic::resume_unwind(cause),
    }
}

impl Progress for Relay<'_> {
    fn note(&self, message: &str) {
        self.0.hear(Event::Note(message));
    }

    fn warn(&self, message: &str) {
        self.0.hear(Event::Warning(message));
    }

    fn begin(&self, task: &str, total: Option<u64>) {
        self.allow_stop();
        self.0.hear(Event::Began(task, total));
    }

    fn advance(&self, done: u64, detail: &str) {
        self.allow_stop();
        self.0.hear(Event::Advanced(done, detail));
    }

    fn end(&self) {}
}

impl Relay<'_> {
    fn allow_stop(&self) {
        if self.0.wants_to_stop() {
            panic::resume_unwind(Box::new(Stopped));
        }
    }
}

impl Observer for Relay<'_> {
    fn stage(&self, name: &str, event: pipeline::StageEvent<'_>) {
        match event {
            pipeline::StageEvent::Started(reason) => {
                self.note(&format!("{name}: running ({reason})"));
                self.begin(name, None);
            }
            pipeline::StageEvent::Finished(time) => self.note(&format!("{name}: done in {:.1} s", time.as_secs_f64())),
            pipeline::StageEvent::Cached => self.note(&format!("{name}: up to date")),
        }
    }
}
