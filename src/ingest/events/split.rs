//! Which events are held out. No choice here looks at a value.

use super::EventOptions;
use super::collect::Collected;
use super::span::TimeSpan;
use super::spool::Events;
use crate::new_ids::HeldIds;
use tcsi_messages::{Error, Result};
use tcsi_model::{Mode, Split};
use tcsi_tensor::Key;

const HOLDING: &str = "test entries";

/// The bins of one pass of the search for a quantile.
const BINS: i64 = 1 << 16;

enum Rule {
    /// The events stay as they were read: held out only if they came from `--test`.
    Given,
    /// The cells whose lot lies from the first number to below the second.
    Random(f64, f64),
    /// The events from this time on.
    From(i64),
    /// This share of the events of each id of the first mode, from the latest.
    LatestOfEach(f64),
    Ids(HeldIds),
}

pub(super) struct Splitter {
    /// What the manifest records.
    pub(super) split: Split,
    /// The mode whose ids are held out whole.
    pub(super) new_mode: Option<usize>,
    rule: Rule,
    /// The number of modes but time.
    labels: usize,
    holding: Key,
    thinning: Key,
    train_fraction: f64,
}

impl Splitter {
    pub(super) fn new(options: &EventOptions, collected: &Collected, modes: &[Mode]) -> Result<Self> {
        let share = options.test_fraction;
        let lots = options.folds.lots(matches!(options.split, Split::Random | Split::NewIds))?.unwrap_or(0.0..share);
        let (split, rule) = match options.split {
            _ if options.test.is_some() => (split_shown(collected)?, Rule::Given),
            _ if share == 0.0 => (Split::None, Rule::Given),
            Split::None => (Split::None, Rule::Given),
            Split::Random => (Split::Random, Rule::Random(lots.start, lots.end)),
            Split::Time => (Split::Time, Rule::From(time_of_cut(collected, share)?)),
            Split::UserLast => (Split::UserLast, Rule::LatestOfEach(share)),
            Split::NewIds => {
                (Split::NewIds, options.new_ids.draw(modes, lots, options.seed)?.map_or(Rule::Given, Rule::Ids))
            }
        };
        let new_mode = match &rule {
            Rule::Ids(held) => Some(held.mode),
            Rule::Given if split == Split::Random => mode_held_out(collected)?,
            _ => None,
        };
        Ok(Self {
            split,
            new_mode,
            rule,
            labels: collected.sample.entries.cells.order(),
            holding: Key::new(options.seed, HOLDING),
            thinning: Key::new(options.seed, "training share"),
            train_fraction: options.train_fraction,
        })
    }

    /// Whether [`Self::mark`] must see all the events of an id of the first mode at once.
    pub(super) fn needs_whole_ids(&self) -> bool {
        matches!(self.rule, Rule::LatestOfEach(_))
    }

    /// Marks the held-out ones among `events`, which are sorted by cell and then by time.
    pub(super) fn mark(&self, events: &mut Events) {
        match self.rule {
            Rule::Given => {}
            Rule::Random(least, most) => {
                for k in 0..events.len() {
                    let cells = &events.entries.cells;
                    let is_repeat = k > 0 && cells.cell(k).eq(cells.cell(k - 1));
                    events.held_out[k] = if is_repeat {
                        events.held_out[k - 1]
                    } else {
                        (least..most).contains(&self.lot(self.holding, events, k)).into()
                    };
                }
            }
            Rule::From(cut) => events.held_out = events.times.iter().map(|&time| (time >= cut).into()).collect(),
            Rule::Ids(HeldIds { mode, ref is_held }) => {
                events.held_out =
                    events.entries.cells.indices[mode].iter().map(|&id| is_held[id as usize].into()).collect();
            }
            Rule::LatestOfEach(share) => {
                let mut start = 0;
                for own in events.entries.cells.indices[0].chunk_by(u32::eq) {
                    // Ratings come in bursts with one timestamp; a lot, and not the id, orders those.
                    let keyed = |k| (events.times[k], self.lot(self.holding, events, k).to_bits(), k);
                    let mut history: Vec<_> = (start..start + own.len()).map(keyed).collect();
                    let kept = (own.len() - (share * own.len() as f64).round() as usize).max(1);
                    for &(.., k) in &*history.select_nth_unstable(kept - 1).2 {
                        events.held_out[k] = 1;
                    }
                    start += own.len();
                }
            }
        }
    }

    /// Whether `--train-fraction` keeps the training cell whose first event is `k`. A smaller share
    /// keeps a subset of what a larger one keeps.
    #[inline]
    pub(super) fn keeps(&self, events: &Events, k: usize) -> bool {
        self.train_fraction == 1.0 || self.lot(self.thinning, events, k) < self.train_fraction
    }

    /// A uniform number for event `k`. It depends on the time and not on its slice, so that datasets
    /// which differ only in their slices hold out the same rows.
    #[inline]
    fn lot(&self, key: Key, events: &Events, k: usize) -> f64 {
        lot(key, events.entries.cells.cell(k).take(self.labels), events.time(k))
    }
}

#[inline]
fn lot(key: Key, labels: impl Iterator<Item = u32>, time_ms: i64) -> f64 {
    labels.fold(key, |key, index| key.child(index.into())).child(time_ms.cast_unsigned()).uniform()
}

/// A random split holds out the cell of these `labels` and this first time if this is below its share.
pub fn test_lot(seed: u64, labels: impl Iterator<Item = u32>, time_ms: i64) -> f64 {
    lot(Key::new(seed, HOLDING), labels, time_ms)
}

/// The time from which on lie about `share` of the events. Equal times stay on one side, and the
/// earliest stay in training. Each pass over the events narrows the search by a factor of `BINS`.
fn time_of_cut(collected: &Collected, share: f64) -> Result<i64> {
    let TimeSpan { first, last, .. } = collected.span;
    if first == last {
        return Err(Error::input(collected.inputs[0].table.path(), "has one time only, so --split time cannot cut it"));
    }
    let held_out = ((share * collected.count as f64).round() as u64).max(1);
    let (mut rank, mut start, mut length) = (collected.count - held_out, first, last - first + 1);
    while length > 1 {
        let width = (length + BINS - 1) / BINS;
        let mut counts = vec![0; BINS as usize];
        collected.for_each_piece(|events| {
            for time in events.times.iter().filter(|time| (start..start + length).contains(time)) {
                counts[((time - start) / width) as usize] += 1;
            }
        })?;
        for count in counts {
            if rank < count {
                break;
            }
            (rank, start) = (rank - count, start + width);
        }
        length = width;
    }
    Ok(start.max(first + 1))
}

/// The kind of split that the user's own test rows make, which validation will mirror.
fn split_shown(collected: &Collected) -> Result<Split> {
    if collected.span.is_empty() {
        return Ok(Split::Random);
    }
    // The training and the test times of each id of the first mode.
    let mut spans: Vec<[TimeSpan; 2]> = Vec::new();
    collected.for_each_piece(|events| {
        for (k, &id) in events.entries.cells.indices[0].iter().enumerate() {
            spans.resize(spans.len().max(id as usize + 1), Default::default());
            let span = &mut spans[id as usize][usize::from(events.held_out[k])];
            *span = span.with(events.times[k]);
        }
    })?;
    let never_earlier = |[train, test]: &[TimeSpan; 2]| test.first >= train.last;
    let sometimes_later = |[train, test]: &[TimeSpan; 2]| test.last > train.first;
    let overall = spans.iter().fold([TimeSpan::default(); 2], |all, own| [all[0].join(own[0]), all[1].join(own[1])]);
    Ok(if never_earlier(&overall) && sometimes_later(&overall) {
        Split::Time
    } else if spans.iter().all(never_earlier) && spans.iter().any(sometimes_later) {
        Split::UserLast
    } else {
        Split::Random
    })
}

/// The first mode in which no id of the user's own test rows has a training row.
fn mode_held_out(collected: &Collected) -> Result<Option<usize>> {
    // For each mode and id: whether it has training rows, and test rows.
    let mut sides: Vec<Vec<[bool; 2]>> = vec![Vec::new(); collected.sample.entries.cells.order()];
    collected.for_each_piece(|events| {
        for (sides, ids) in sides.iter_mut().zip(&events.entries.cells.indices) {
            for (&id, &held_out) in ids.iter().zip(&events.held_out) {
                sides.resize(sides.len().max(id as usize + 1), [false; 2]);
                sides[id as usize][usize::from(held_out)] = true;
            }
        }
    })?;
    Ok(sides.iter().position(|ids| !ids.contains(&[true; 2])))
}
