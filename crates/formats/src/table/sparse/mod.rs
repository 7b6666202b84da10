//! Files that list entries in layouts of their own. Each becomes a CSV on disk, which is read like any other.

mod lines;
mod market;
mod netflix;
pub(super) mod scipy;
mod toolbox;

use super::TableFile;
use super::delimited::Head;
use lines::Converted;
pub use lines::Declared;
use tcsi_messages::Result;
use toolbox::Preamble;

/// `None` if the text that starts with `head` is in none of these layouts.
pub(super) fn convert(source: &TableFile, head: &Head) -> Result<Option<Converted>> {
    if market::is_market(head) {
        market::convert(source, head).map(Some)
    } else if let Some(header) = netflix::header(head) {
        netflix::convert(source, head, header).map(Some)
    } else {
        Preamble::of(head).map(|preamble| preamble.convert(source, head)).transpose()
    }
}
