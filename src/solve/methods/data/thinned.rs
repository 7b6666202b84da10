//! A large problem cut down to a random share of its users, on which to search for settings.

use rayon::prelude::*;

use super::{Outline, Problem, SideInformation};
use tcsi_messages::Result;
use tcsi_model::{Axis, Mode};
use tcsi_tensor::{Cells, Entries, Key};

/// The entries that are kept, and the fewest ids that they may belong to.
const ENTRIES: f64 = 1_000_000.0;
const FEWEST_IDS: f64 = 4000.0;

/// Every other index of a large mode keeps this many entries on average, or too little would be known of it.
const ENTRIES_PER_INDEX: f64 = 80.0;

/// Keeping more than this share would save too little.
const LARGEST_SHARE: f64 = 0.4;

/// Some ids of the mode that the partition shares out, renumbered, with all their entries and their features.
pub struct Thinned {
    pub mode: usize,
    modes: Vec<Mode>,
    side: SideInformation,
    /// As they are stored. Every process has them all.
    entries: Entries,
}

impl Thinned {
    /// None unless `problem` is large, and has many ids to choose from.
    pub fn of(problem: &Problem<'_>, seed: u64) -> Result<Option<Self>> {
        let (Outline { modes, side, count, .. }, mode) = (problem.outline, problem.partition.mode);
        let others: usize = (0..modes.len()).filter(|&other| other != mode).map(|other| modes[other].size).sum();
        let share = (ENTRIES.max(ENTRIES_PER_INDEX * others as f64) / count).max(FEWEST_IDS / modes[mode].size as f64);
        let has_own_units = problem.transform.scales.as_ref().is_some_and(|scales| scales.mode == mode);
        if share > LARGEST_SHARE || modes[mode].axis != Axis::Labels || has_own_units {
            return Ok(None);
        }
        let key = Key::new(seed, "thinned");
        let kept: Vec<u32> =
            (0..modes[mode].size as u32).filter(|&id| key.child(id.into()).uniform() < share).collect();
        let mut numbers = vec![None; modes[mode].size];
        (0..).zip(&kept).for_each(|(number, &id)| numbers[id as usize] = Some(number));
        let thin = |block: &Entries| {
            let ids = (0..).zip(&block.cells.indices[mode]);
            let mut own = block.select(&Vec::from_iter(ids.filter_map(|(k, &id)| numbers[id as usize].map(|_| k))));
            own.cells.indices[mode].iter_mut().for_each(|id| *id = numbers[*id as usize].unwrap_or_default());
            (own.cells.indices, own.values)
        };
        let own: Vec<_> = problem.with_stored(|blocks| blocks.par_iter().map(thin).collect())?;
        let (communicator, mut entries) = (problem.partition.communicator, Entries::with_capacity(modes.len(), 0));
        for (indices, values) in communicator.follow(communicator.collect(own)) {
            entries.append(&Entries { cells: Cells { indices }, values });
        }
        // A few ids may have most of the entries, and the sample may have missed them.
        if (entries.len() as f64) < 0.5 * share * count {
            return Ok(None);
        }
        let mut modes = modes.to_vec();
        modes[mode].size = kept.len();
        Ok(Some(Self { mode, side: side.of_rows(mode, &kept), modes, entries }))
    }

    /// The problem of these entries, which were taken from `whole`.
    pub fn problem<'a>(&'a self, whole: &Problem<'a>) -> Result<Problem<'a>> {
        let outline = Outline { modes: &self.modes, side: &self.side, ..whole.outline };
        Problem::of_entries(outline, &self.entries, whole.partition.communicator)?.transformed(whole.transform.clone())
    }
}
