//! How a caller follows the stages of a run.

use std::time::Duration;

use tcsi_messages::{Progress, Silent};

/// A listener to whole stages, as well as to the work within them.
pub(crate) trait Observer: Progress {
    fn stage(&self, name: &str, event: StageEvent<'_>);
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum StageEvent<'a> {
    /// The stage runs, for this reason.
    Started(&'a str),
    Finished(Duration),
    /// The artifact that is there is the one that the stage would make.
    Cached,
}

impl Observer for Silent {
    fn stage(&self, _: &str, _: StageEvent<'_>) {}
}
