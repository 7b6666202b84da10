//! What every command is given.

use super::reporter::Reporter;

pub(super) struct Context {
    /// Such as `features text`.
    pub(super) command: String,
    pub(super) reporter: Reporter,
}
