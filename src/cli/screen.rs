//! Where rows go: to a file, to a pipe as CSV, or to a terminal as a table.

use std::io::{self, IsTerminal, Write};

use tcsi_formats::rows::{OutputOptions, Sink};
use tcsi_messages::{AtPath, Progress, Result};

/// Lets `fill` write batches to where `options` say.
pub(super) fn write_rows(
    options: &OutputOptions,
    progress: &dyn Progress,
    fill: impl FnOnce(Sink<'_>) -> Result<()>,
) -> Result<()> {
    let mut out = io::stdout();
    if out.is_terminal() && options.is_default() {
        fill(&mut |batch| write!(out, "{}", batch.grid()).writing("standard output"))
    } else {
        options.write(&mut out, progress, |output| fill(&mut |batch| output.write(batch)))
    }
}
