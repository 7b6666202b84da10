//! The second pass: events get their final cells, and go to buckets that each fit in memory.

use super::collect::Collected;
use super::spool::{Events, Piece, Spool};
use tcsi_artifact::Job;
use tcsi_formats::waves::map_in_order;
use tcsi_messages::Result;
use tcsi_model::{Clock, Mode};
use tcsi_tensor::Cells;

/// The events that a bucket is meant to hold, unless that would take more than `MOST_BUCKETS`.
const BUCKET: u64 = 1 << 18;
const MOST_BUCKETS: u64 = 1024;

/// The events that wait for a bucket before they are written as a piece.
const PIECE: usize = 1 << 12;

/// From serials and times to the cells of the tensor, and from cells to keys that sort as they do.
pub(super) struct Indexer<'a> {
    modes: &'a [Mode],
    /// For each mode but time, the index of each serial.
    indices: Vec<Vec<u32>>,
    /// For each mode, the low bits of an index that do not fit in a key, and the bits that do.
    bits: Vec<(u32, u32)>,
}

impl<'a> Indexer<'a> {
    pub(super) fn new(modes: &'a [Mode], indices: Vec<Vec<u32>>) -> Self {
        let mut free = u64::BITS;
        let bits = modes.iter().map(|mode| {
            let needed = mode.size.next_power_of_two().ilog2();
            let kept = needed.min(free);
            free -= kept;
            (needed - kept, kept)
        });
        Self { modes, indices, bits: bits.collect() }
    }

    fn place(&self, mut events: Events) -> Events {
        let cells = &mut events.entries.cells;
        for (column, indices) in cells.indices.iter_mut().zip(&self.indices) {
            column.iter_mut().for_each(|serial| *serial = indices[*serial as usize]);
        }
        if let Some(clock) = Clock::of(self.modes) {
            for mode in self.indices.len()..self.modes.len() {
                cells.indices.push(events.times.iter().map(|&time| clock.index(mode, time)).collect());
            }
        }
        events
    }

    /// The leading 64 bits of each cell's indices, end to end.
    pub(super) fn keys(&self, cells: &Cells) -> Vec<u64> {
        let mut keys = vec![0; cells.len()];
        for (column, &(lost, kept)) in cells.indices.iter().zip(&self.bits) {
            for (key, &index) in keys.iter_mut().zip(column) {
                *key = *key << kept | u64::from(index) >> lost;
            }
        }
        keys
    }

    /// The key at which each bucket but the first starts.
    fn bounds(&self, collected: &Collected, whole_ids: bool) -> Vec<u64> {
        let mut keys = self.keys(&self.place(collected.sample.clone()).entries.cells);
        keys.sort_unstable();
        let buckets = collected.count.div_ceil(BUCKET).min(MOST_BUCKETS) as usize;
        let later_modes: u32 = self.bits[1..].iter().map(|(_, kept)| kept).sum();
        let mask = if whole_ids { u64::MAX.unbounded_shl(later_modes) } else { u64::MAX };
        let mut bounds: Vec<u64> = (1..buckets).map(|bucket| keys[bucket * keys.len() / buckets] & mask).collect();
        bounds.dedup();
        bounds
    }
}

/// Events grouped by cell: all of a bucket's cells come before those of the next. Within a bucket
/// the events are in the order of the input.
pub(super) struct Buckets {
    pub(super) spool: Spool,
    pub(super) pieces: Vec<Vec<Piece>>,
}

impl Buckets {
    /// With `whole_ids`, the events of an id of the first mode share a bucket.
    pub(super) fn deal(collected: &Collected, grid: &Indexer<'_>, whole_ids: bool, job: &Job<'_>) -> Result<Self> {
        let (order, bounds) = (grid.modes.len(), grid.bounds(collected, whole_ids));
        let mut spool = Spool::create(job.draft, order, !collected.span.is_empty())?;
        let mut pieces = vec![Vec::new(); bounds.len() + 1];
        let mut waiting = vec![Events::new(order); bounds.len() + 1];
        let mut done = 0;

        job.progress.begin("sorting entries", Some(collected.count));
        let group = |piece| {
            let events = grid.place(collected.spool.read(&[piece])?);
            let (positions, starts) = group_by_bucket(&grid.keys(&events.entries.cells), &bounds);
            Ok((if positions.is_sorted() { events } else { events.select(&positions) }, starts))
        };
        map_in_order(collected.pieces.iter().copied().map(Ok), group, |(events, starts): (Events, Vec<usize>)| {
            for (bucket, waiting) in waiting.iter_mut().enumerate() {
                waiting.append(&events, starts[bucket]..starts[bucket + 1]);
                if waiting.len() >= PIECE {
                    pieces[bucket].push(spool.write(&std::mem::replace(waiting, Events::new(order)))?);
                }
            }
            done += events.len() as u64;
            job.progress.advance(done, "");
            Ok(())
        })?;
        for (pieces, rest) in pieces.iter_mut().zip(&waiting) {
            pieces.push(spool.write(rest)?);
        }
        Ok(Self { spool, pieces })
    }
}

/// A counting sort: the positions of `keys` by bucket, and where each bucket starts and the last ends.
fn group_by_bucket(keys: &[u64], bounds: &[u64]) -> (Vec<u32>, Vec<usize>) {
    let buckets: Vec<usize> = keys.iter().map(|key| bounds.partition_point(|bound| bound <= key)).collect();
    let mut starts = vec![0; bounds.len() + 2];
    buckets.iter().for_each(|bucket| starts[bucket + 1] += 1);
    (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
    let (mut next, mut positions) = (starts.clone(), vec![0; keys.len()]);
    for (position, bucket) in (0..).zip(buckets) {
        positions[next[bucket]] = position;
        next[bucket] += 1;
    }
    (positions, starts)
}
