//! What becomes of a fault in the row of a new id.

use tcsi_messages::{Error, Progress, Result, grouped};

/// A features file may list far more ids than anyone will ask about, so there such a fault is only a warning.
#[derive(Default)]
pub(super) struct Faults {
    are_fatal: bool,
    count: u64,
    first: Option<Error>,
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

    pub(super) fn report(self, progress: &dyn Progress) {
        if let Some(first) = self.first {
            let count = grouped(self.count);
            progress
                .warn(&format!("what is said of ids that the dataset lacks is left out in {count} places: {first}"));
        }
    }
}
