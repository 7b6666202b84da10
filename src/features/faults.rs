//! What becomes of a fault in the row of a new id.

use tcsi_messages::{Error, Progress, Result, grouped};

/// A features file may list far more ids than anyone will ask about, so there such a fault is only a warning.
#[derive(Default)]
pub(super) struct Faults {
    are_fatal: bool,
    count: u64,
    first: Option<Error>,
    /// The fields that were read, and are unlike any known id's: their number, and the first.
    oddities: Option<(u64, Error)>,
}

impl Faults {
    pub(super) fn fatal() -> Self {
        Self { are_fatal: true, ..Self::default() }
    }

    /// What was `found`, unless it is a fault that can be borne.
    pub(super) fn check<T>(&mut self, found: Result<T>) -> Result<Option<T>> {
        match found {
            Err(fault) if !self.are_fatal => {
                self.count += 1;
                self.first.get_or_insert(fault);
                Ok(None)
            }
            found => found.map(Some),
        }
    }

    /// Notes a field that tells less than it seems to. Among the many ids of a features file that is no news.
    pub(super) fn notice(&mut self, oddity: impl FnOnce() -> Error) {
        if self.are_fatal {
            self.oddities.get_or_insert_with(|| (0, oddity())).0 += 1;
        }
    }

    pub(super) fn report(self, progress: &dyn Progress) {
        if let Some((count, first)) = self.oddities {
            progress.warn(&format!("{first} ({} such fields in all)", grouped(count)));
        }
        if let Some(first) = self.first {
            let count = grouped(self.count);
            progress
                .warn(&format!("what is said of ids that the dataset lacks is left out in {count} places: {first}"));
        }
    }
}
