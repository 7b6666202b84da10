//! Entries as what each user has of each item, summed over every further mode.

use rayon::prelude::*;

use crate::data::Sample;
use tcsi_model::{Feedback, Interaction, Roles};
use tcsi_tensor::Entries;

pub(super) struct Interactions {
    /// User `u` has the first `lengths[u]` from `starts[u]` on, in the order of their items.
    starts: Vec<usize>,
    lengths: Vec<usize>,
    all: Vec<Interaction>,
}

impl Interactions {
    /// Those in `sample`, whose mode `time` gives their times.
    pub(super) fn new(sample: Sample<'_>, roles: Roles, time: Option<usize>, feedback: &Feedback) -> Self {
        let users = sample.partition.shape[roles.user];
        let mut starts = vec![0; users + 1];
        let owners = sample.blocks.iter().flat_map(|block| &block.cells.indices[roles.user]);
        owners.for_each(|&user| starts[user as usize + 1] += 1);
        (0..users).for_each(|user| starts[user + 1] += starts[user]);
        let (mut all, mut next) = (vec![Interaction::default(); starts[users]], starts.clone());
        for Entries { cells, values } in sample.blocks {
            for (k, value) in values.into_iter().enumerate() {
                let (slot, slice) =
                    (&mut next[cells.indices[roles.user][k] as usize], time.map_or(0, |time| cells.indices[time][k]));
                all[*slot] = Interaction::new(cells.indices[roles.item][k], slice.into(), value);
                *slot += 1;
            }
        }
        let mut rest = &mut all[..];
        let own: Vec<&mut [Interaction]> =
            starts.windows(2).flat_map(|ends| rest.split_off_mut(..ends[1] - ends[0])).collect();
        let lengths = own.into_par_iter().map(|own| feedback.merge(own)).collect();
        Self { starts, lengths, all }
    }

    pub(super) fn users(&self) -> usize {
        self.lengths.len()
    }

    /// The number of distinct pairs of a user and an item.
    pub(super) fn len(&self) -> usize {
        self.lengths.iter().sum()
    }

    pub(super) fn of(&self, user: usize) -> &[Interaction] {
        &self.all[self.starts[user]..][..self.lengths[user]]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Interaction> {
        (0..self.users()).flat_map(|user| self.of(user))
    }
}
