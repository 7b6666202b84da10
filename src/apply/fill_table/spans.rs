//! How each gap of a table lies in its line: the values of one variable for one combination of ids, in order.

use foldhash::HashMap;

use super::absent::Due;
use super::rows::{Spot, StoredRows};
use tcsi_formats::table::{ColumnRoles, Heads};

/// A series, and a column of values; or where the times run across, the row's position.
pub(super) type Line = (u32, u32);

/// The gap that a missing value is part of.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Gap {
    pub(super) steps: usize,
    pub(super) time_ms: i64,
    /// Whether it lies before its line's first value or after its last.
    pub(super) is_outside: bool,
}

pub(super) struct Spans {
    /// The places along a line, in order: each one's position or column of values, and its time.
    places: Vec<(u32, i64)>,
    /// Where the times run across: the place of each column of values.
    across: Option<Vec<u32>>,
    /// The places of each line that have a value, in order.
    known: HashMap<Line, Vec<u32>>,
}

impl Spans {
    pub(super) fn new(rows: &StoredRows, roles: &ColumnRoles, due: &[Due]) -> Self {
        let mut spans = Self { places: Vec::new(), across: None, known: HashMap::default() };
        if let Some(Heads::Times(times)) = roles.heads() {
            spans.places = (0..).zip(times.iter().copied()).collect();
            spans.places.sort_by_key(|&(_, time)| time);
            let mut across = vec![0; times.len()];
            spans.places.iter().zip(0..).for_each(|(&(k, _), place)| across[k as usize] = place);
            spans.across = Some(across);
        } else {
            let stored = rows.positions.iter().map(|(&position, first)| (position, first.time_ms));
            spans.places = due.iter().map(|due| (due.position, due.time_ms)).chain(stored).collect();
            spans.places.sort_unstable();
            spans.places.dedup_by_key(|place| place.0);
        }
        for (spot, are_gaps) in rows.spots.iter().zip(rows.is_gap.chunks(roles.value_columns().len().max(1))) {
            for (&spot, k) in
                spot.iter().flat_map(|spot| (0..are_gaps.len()).map(move |k| (spot, k))).filter(|&(_, k)| !are_gaps[k])
            {
                let place = spans.place(spot, k);
                spans.known.entry(spans.line(spot, k)).or_default().push(place);
            }
        }
        spans.known.values_mut().for_each(|places| places.sort_unstable());
        spans
    }

    /// The line of the `k`-th value of the row at `spot`.
    pub(super) fn line(&self, spot: Spot, k: usize) -> Line {
        (spot.series, if self.across.is_some() { spot.position } else { k as u32 })
    }

    fn place(&self, spot: Spot, k: usize) -> u32 {
        let down = || self.places.partition_point(|place| place.0 < spot.position) as u32;
        self.across.as_ref().map_or_else(down, |across| across[k])
    }

    /// The gap in which that value is missing, unless its line has no value at all.
    pub(super) fn gap(&self, spot: Spot, k: usize) -> Option<Gap> {
        let (known, place) = (self.known.get(&self.line(spot, k))?, self.place(spot, k));
        let next = known.partition_point(|&other| other < place);
        let (before, after) =
            (next.checked_sub(1).map(|k| known[k] as usize), known.get(next).map(|&own| own as usize));
        // Another row may have a value at this very place.
        if after == Some(place as usize) {
            return Some(Gap { steps: 1, ..Gap::default() });
        }
        let (first, end) = (before.map_or(0, |before| before + 1), after.unwrap_or(self.places.len()));
        let time = |place: usize| self.places[place].1;
        // The step into a gap or out of it may span a weekend, which was not lost.
        let lengths = [before.map(|before| time(end - 1) - time(before)), after.map(|after| time(after) - time(first))];
        let time_ms = lengths.into_iter().flatten().min().unwrap_or(0);
        Some(Gap { steps: end - first, time_ms, is_outside: before.and(after).is_none() })
    }

    /// The gap that a line with no value is.
    pub(super) fn whole(&self) -> Gap {
        Gap { steps: self.places.len(), time_ms: i64::MAX, is_outside: true }
    }
}
