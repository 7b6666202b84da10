//! The third pass: a bucket's events become training and test entries, one to a cell on each side.

use super::buckets::Indexer;
use super::options::Duplicates;
use super::split::Splitter;
use super::spool::Events;
use super::spread::Spread;
use tcsi_tensor::Entries;

/// What became of the events that are not an entry of their own.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    /// Rows merged into another.
    pub(super) duplicates: u64,
    /// Cells with both a training and a test entry.
    pub(super) on_both_sides: u64,
    /// Training entries that `--train-fraction` left out.
    pub(super) left_out: u64,
}

pub(super) struct Settled {
    pub(super) train: Entries,
    pub(super) test: Entries,
    pub(super) tally: Tally,
    pub(super) spread: Spread,
    /// The first cell that `--duplicates` cannot settle: it forbids them, or their sum overflows.
    pub(super) refused: Option<Vec<u32>>,
}

pub(super) fn settle(events: Events, grid: &Indexer<'_>, splitter: &Splitter, duplicates: Duplicates) -> Settled {
    let mut events = sorted(events, grid);
    splitter.mark(&mut events);
    let Entries { cells, values } = &events.entries;
    let (mut tally, mut spread, mut refused) = (Tally::default(), Spread::default(), None);
    // For each side, the first event of each of its cells and the cell's value.
    let mut sides: [(Vec<u32>, Vec<f64>); 2] = Default::default();
    let mut start = 0;
    while start < events.len() {
        let end = (start + 1..events.len()).find(|&k| cells.cell(k).ne(cells.cell(start))).unwrap_or(events.len());
        let mut sides_taken = 0;
        for (held_out, (positions, settled)) in (0..).zip(&mut sides) {
            let mut own = (start..end).filter(|&k| events.held_out[k] == held_out);
            let Some(first) = own.next() else { continue };
            let (mut count, mut sum, mut last) = (1, values[first], first);
            own.for_each(|k| (count, sum, last) = (count + 1, sum + values[k], k));
            tally.duplicates += count - 1;
            let value = match duplicates {
                _ if count == 1 => sum,
                Duplicates::Mean => sum / count as f64,
                Duplicates::Sum => sum,
                Duplicates::Last => values[last],
                Duplicates::Error => f64::NAN,
            };
            if !value.is_finite() {
                refused.get_or_insert_with(|| cells.cell(first).collect());
            }
            if held_out == 1 || splitter.keeps(&events, first) {
                positions.push(first as u32);
                settled.push(value);
                sides_taken += 1;
                if held_out == 0 {
                    (first..=last).filter(|&k| events.held_out[k] == 0).for_each(|k| spread.add(values[k]));
                }
            } else {
                tally.left_out += 1;
            }
        }
        tally.on_both_sides += sides_taken / 2;
        start = end;
    }
    let [train, test] = sides.map(|(positions, values)| Entries { cells: cells.select(&positions), values });
    Settled { train, test, tally, spread, refused }
}

/// By cell, then by time, then in the order of the input.
fn sorted(events: Events, grid: &Indexer<'_>) -> Events {
    let cells = &events.entries.cells;
    let mut keyed: Vec<(u64, u32)> = grid.keys(cells).into_iter().zip(0..).collect();
    keyed.sort_unstable_by_key(|&(key, _)| key);
    for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
        tied.sort_unstable_by(|&(_, a), &(_, b)| {
            let (a, b) = (a as usize, b as usize);
            cells.cell(a).cmp(cells.cell(b)).then((events.time(a), a).cmp(&(events.time(b), b)))
        });
    }
    let positions: Vec<u32> = keyed.into_iter().map(|(_, position)| position).collect();
    if positions.is_sorted() { events } else { events.select(&positions) }
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.duplicates += other.duplicates;
        self.on_both_sides += other.on_both_sides;
        self.left_out += other.left_out;
    }
}
