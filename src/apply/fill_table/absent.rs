//! The rows that a table lacks, and where they go among those that it has.

use super::rows::{Spot, StoredRows};

/// A table is taken as sorted if at most this share of its rows sort before the one above.
const MOST_DISORDER: f64 = 0.25;

/// A position at which every series should have a row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Due {
    pub(super) position: u32,
    pub(super) time_ms: i64,
    /// The first row at this position or, if there is none, at the nearest before it.
    pub(super) like: usize,
    pub(super) has_row: bool,
}

/// A way in which a table may be sorted.
struct Sorting {
    /// By series.
    ranks: Vec<u32>,
    series_first: bool,
    falls: bool,
}

impl Sorting {
    fn key(&self, spot: Spot) -> (u32, u32) {
        let (rank, position) =
            (self.ranks[spot.series as usize], if self.falls { !spot.position } else { spot.position });
        if self.series_first { (rank, position) } else { (position, rank) }
    }
}

pub(super) struct Absent {
    /// In the order of `order`, as `series` is.
    due: Vec<Due>,
    series: Vec<u32>,
    order: Sorting,
    is_sorted: bool,
    /// By series, and then by place in `due`.
    is_present: Vec<bool>,
}

impl Absent {
    /// `due` rises by position.
    pub(super) fn new(rows: &StoredRows, mut due: Vec<Due>) -> Self {
        let count = rows.series.len() as u32;
        let mut by_id: Vec<u32> = (0..count).collect();
        by_id.sort_by_key(|&series| rows.series.get_index(series as usize).map(|(indices, _)| indices));
        let mut id_ranks = vec![0; by_id.len()];
        by_id.into_iter().zip(0..).for_each(|(series, rank)| id_ranks[series as usize] = rank);
        let spots = || rows.spots.iter().flatten().copied();
        let orders = [id_ranks, (0..count).collect()].into_iter().flat_map(|ranks: Vec<u32>| {
            let ways = [(true, false), (false, false), (true, true), (false, true)];
            ways.map(|(series_first, falls)| Sorting { ranks: ranks.clone(), series_first, falls })
        });
        let disorder =
            |order: &Sorting| spots().zip(spots().skip(1)).filter(|&(a, b)| order.key(a) > order.key(b)).count();
        // Rows that are sorted by time may come in any order within each time.
        let leading =
            |order: &Sorting| spots().zip(spots().skip(1)).filter(|&(a, b)| order.key(a).0 > order.key(b).0).count();
        let scored = orders.map(|order| ((leading(&order), disorder(&order)), order));
        let ((leading, disorder), order) = scored.min_by_key(|&(score, _)| score).expect("there are orders to try");
        let most = MOST_DISORDER * rows.spots.len() as f64;
        let is_sorted = disorder as f64 <= most || (leading == 0 && !order.series_first);

        let mut is_present = vec![false; rows.series.len() * due.len()];
        for spot in spots() {
            if let Ok(place) = due.binary_search_by_key(&spot.position, |due| due.position) {
                is_present
                    [spot.series as usize * due.len() + if order.falls { due.len() - 1 - place } else { place }] = true;
            }
        }
        if order.falls {
            due.reverse();
        }
        let mut series: Vec<u32> = (0..count).collect();
        series.sort_by_key(|&series| order.ranks[series as usize]);
        Self { due, series, order, is_sorted, is_present }
    }

    /// The series and the position of each row that is lacking, in the table's order.
    pub(super) fn list(&self) -> impl Iterator<Item = (u32, Due)> {
        let (series, places) = (self.series.len(), self.due.len());
        (0..series * places).filter_map(move |k| {
            let (rank, place) =
                if self.order.series_first { (k / places, k % places) } else { (k % series, k / series) };
            let series = self.series[rank];
            (!self.is_present[series as usize * places + place]).then(|| (series, self.due[place]))
        })
    }

    /// Whether a lacking row goes above the one at `spot`. In a table with no order they all go last.
    pub(super) fn precedes(&self, &(series, due): &(u32, Due), spot: Spot) -> bool {
        self.is_sorted && self.order.key(Spot { series, position: due.position }) < self.order.key(spot)
    }
}
