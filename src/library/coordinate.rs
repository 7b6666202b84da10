//! How a program names a cell.

use std::time::SystemTime;

/// A cell's place along one mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coordinate<'a> {
    /// An id as it was in the ingested file, or a cube's position counted from 0.
    Id(&'a str),
    /// A moment, for the time mode. One outside the data takes the nearest slice.
    Time(SystemTime),
    /// A position in an ordered mode, counted from 0.
    Position(usize),
}

/// Since 1970-01-01 UTC.
pub(super) fn milliseconds(time: SystemTime) -> i64 {
    let whole = |span: std::time::Duration| i64::try_from(span.as_millis()).unwrap_or(i64::MAX);
    time.duration_since(SystemTime::UNIX_EPOCH).map_or_else(|before| -whole(before.duration()), whole)
}
