//! Who gets lists and what is listed. "User" and "item" are roles, which any two modes can take.

use rayon::prelude::*;

use crate::Mode;
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Entries, EntryGroups, NO_INDEX};

/// The mode for whose ids lists are made, and the mode whose ids they list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Roles {
    pub user: usize,
    pub item: usize,
}

/// A user, `NO_INDEX` if unknown, and some items.
#[derive(Debug, Clone)]
pub struct List {
    pub user: u32,
    pub items: Vec<u32>,
}

impl Roles {
    /// The modes that can take a role: all but those of time.
    pub fn candidates(modes: &[Mode]) -> Vec<usize> {
        (0..modes.len()).filter(|&mode| !modes[mode].is_time() && modes[mode].within.is_none()).collect()
    }

    pub fn has(self, mode: usize) -> bool {
        mode == self.user || mode == self.item
    }

    /// The cell of `user` with each of `items`. `context` has an index for each mode.
    pub(crate) fn cells(self, user: u32, context: &[u32], items: &[u32]) -> Cells {
        let mut cells = Cells { indices: context.iter().map(|&index| vec![index; items.len()]).collect() };
        cells.indices[self.user].fill(user);
        cells.indices[self.item] = items.to_vec();
        cells
    }

    /// The distinct items that each of `users` has among `entries` with a value of `least` or more, in order.
    pub fn lists(self, users: &[u32], entries: &dyn EntryGroups, least: f64) -> Result<Vec<List>> {
        let mut lists: Vec<List> = users.iter().map(|&user| List { user, items: Vec::new() }).collect();
        let known = || users.iter().zip(0..).filter(|(user, _)| **user != NO_INDEX);
        let mut positions = vec![NO_INDEX; known().map(|(&user, _)| user as usize + 1).max().unwrap_or(0)];
        known().for_each(|(&user, position)| positions[user as usize] = position);
        // For a few users, most groups of a table's entries are not read.
        let wanted = known().map(|(&user, _)| user).min().unwrap_or(0)..positions.len() as u32;
        let mut batch = Entries::with_capacity(entries.order(), 0);
        for group in 0..entries.groups() {
            batch.clear();
            entries.append_within(group, self.user, wanted.clone(), &mut batch)?;
            let pairs = batch.cells.indices[self.user].iter().zip(&batch.cells.indices[self.item]);
            for ((&user, &item), &value) in pairs.zip(&batch.values) {
                let list = positions.get(user as usize).and_then(|&position| lists.get_mut(position as usize));
                if let Some(list) = list.filter(|_| value >= least) {
                    list.items.push(item);
                }
            }
        }
        lists.par_iter_mut().for_each(|list| {
            list.items.sort_unstable();
            list.items.dedup();
        });
        Ok(lists)
    }
}
