//! The times of ratings and tags, in seconds since 1970: 731 slices of ten days from 2000-01-01.

pub(super) const FIRST_TIME: u32 = 946_684_800;
pub(super) const SLICES: u32 = 731;
pub(super) const SLICE_SECONDS: u32 = 10 * 86_400;
