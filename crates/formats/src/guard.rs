//! Turns a third-party decoder's panic on a damaged file into an error.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use tcsi_messages::{Error, Result};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `decode`, and reports its error or its panic as damage to the `format` file at `path`.
pub fn guarded<T, E: Display>(path: &Path, format: &str, decode: impl FnOnce() -> Result<T, E>) -> Result<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |report| {
            if !GUARDED.get() {
                previous(report);
            }
        }));
    });
    let outer = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    GUARDED.set(outer);
    let damaged = |cause: &dyn Display| Error::input(path, format!("damaged or truncated {format} file: {cause}"));
    outcome.map_err(|_| damaged(&"its parts contradict each other"))?.map_err(|cause| damaged(&cause))
}
