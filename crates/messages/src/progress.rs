//! How work tells its caller what it is doing. The library itself prints nothing.

/// A listener to running work.
pub trait Progress: Sync {
    /// A fact worth keeping in a log, such as a count.
    fn note(&self, message: &str);
    /// One of many like facts, such as a trial's score: a log keeps it, and a terminal has no room for it.
    fn detail(&self, message: &str) {
        self.note(message);
    }
    /// Something that the user should look into.
    fn warn(&self, message: &str);
    /// Starts a task of `total` steps, if that is known, and ends the one before.
    fn begin(&self, task: &str, total: Option<u64>);
    /// Reports that the task has done `done` steps. The listener thins frequent reports.
    fn advance(&self, done: u64, detail: &str);
    /// Ends the task.
    fn end(&self);
}

/// The listener that ignores everything.
pub struct Silent;

impl Progress for Silent {
    fn note(&self, _: &str) {}
    fn warn(&self, _: &str) {}
    fn begin(&self, _: &str, _: Option<u64>) {}
    fn advance(&self, _: u64, _: &str) {}
    fn end(&self) {}
}
