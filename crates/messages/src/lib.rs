//! What tcsi tells its user: errors, progress, and figures as people read them.

mod error;
mod figures;
mod printable;
mod progress;

pub use error::{AtPath, Error, Place, Result};
pub use figures::{TextTable, figure, grouped};
pub use printable::{printable, shell_word};
pub use progress::{Progress, Silent};
