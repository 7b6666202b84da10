//! Who gets lists and what is listed. "User" and "item" are roles, which any two modes can take.

use rayon::prelude::*;

use crate::artifact::{EntryReader, Mode, Source};
use crate::error::Result;
use crate::tensor::{Entries, NO_INDEX};

/// The mode for whose ids lists are made, and the mode whose ids they list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Roles {
    pub(crate) user: usize,
    pub(crate) item: usize,
}

/// A user, `NO_INDEX` if unknown, and some items.
#[derive(Debug, Clone)]
pub(crate) struct List {
    pub(crate) user: u32,
    pub(crate) items: Vec<u32>,
}

impl Roles {
    /// The modes that can take a role: all but those of time.
    pub(crate) fn candidates(modes: &[Mode]) -> Vec<usize> {
        (0..modes.len()).filter(|&mode| !modes[mode].is_time() && modes[mode].within.is_none()).collect()
    }

    pub(crate) fn has(self, mode: usize) -> bool {
        mode == self.user || mode == self.item
    }

    /// The distinct items that each of `users` has among `entries` with a value of `least` or more, in order.
    pub(crate) fn lists(self, users: &[u32], entries: &EntryReader, least: f64) -> Result<Vec<List>> {
        let mut lists: Vec<List> = users.iter().map(|&user| List { user, items: Vec::new() }).collect();
        let known = || users.iter().zip(0..).filter(|(user, _)| **user != NO_INDEX);
        let mut positions = vec![NO_INDEX; known().map(|(&user, _)| user as usize + 1).max().unwrap_or(0)];
        known().for_each(|(&user, position)| positions[user as usize] = position);
        // For a few users, most groups of a table's entries are not read.
        let wanted = known().map(|(&user, _)| user).min().unwrap_or(0)..positions.len() as u32;
        for group in 0..entries.groups() {
            let mut batch = Entries::with_capacity(entries.order(), 0);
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
