//! The order of the modes in a fiber tree, chosen by counting what a pass would cost.

use rayon::prelude::*;

use crate::Cells;
use crate::random::Key;

/// What visiting a node costs besides its arithmetic, in multiplications.
const NODE_OVERHEAD: f64 = 60.0;

/// The mode at each level, from the roots to the leaves.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout(Vec<usize>);

impl Layout {
    #[cfg(test)]
    pub(super) fn new(modes: Vec<usize>) -> Self {
        Self(modes)
    }

    /// The layout in which passes over `cells` at `rank` cost least, among those that end in `leaf`
    /// if one is given.
    pub fn cheapest(cells: &Cells, rank: &[usize], leaf: Option<usize>) -> Self {
        let all = (1usize << rank.len()) - 1;
        // A level's node count depends only on the set of modes down to it: a bit mask.
        let mut nodes: Vec<f64> = (0..all).into_par_iter().map(|set| distinct(cells, set)).collect();
        nodes.push(cells.len() as f64);
        let cost = |modes: &[usize]| {
            let (mut set, mut cost) = (0, 0.0);
            let (&last, inner) = modes.split_last().expect("a tensor has modes");
            let row = rank[last].next_multiple_of(4) as f64;
            for (depth, &mode) in inner.iter().enumerate() {
                set |= 1 << mode;
                let state: f64 = inner[depth..].iter().map(|&mode| rank[mode] as f64).product();
                // A node above the fibers also starts a batch of its own children.
                let visits = if depth + 1 < inner.len() { 4.0 } else { 1.0 };
                cost += nodes[set] * (state * row + visits * NODE_OVERHEAD);
            }
            cost + nodes[all] * row
        };
        let allowed =
            permutations(rank.len()).into_iter().filter(|modes| leaf.is_none_or(|leaf| modes.last() == Some(&leaf)));
        Self(allowed.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("every mode can be the leaf"))
    }

    pub(super) fn modes(&self) -> &[usize] {
        &self.0
    }

    /// The modes above the leaves.
    pub(super) fn inner(&self) -> &[usize] {
        &self.0[..self.0.len() - 1]
    }

    /// The mode of the last level above the leaves.
    pub(super) fn fiber(&self) -> usize {
        self.0[self.0.len() - 2]
    }

    pub(super) fn leaf(&self) -> usize {
        self.0[self.0.len() - 1]
    }
}

fn permutations(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, item| {
        let insertions =
            |order: Vec<usize>| (0..=item).rev().map(move |at| [&order[..at], &[item], &order[at..]].concat());
        shorter.into_iter().flat_map(insertions).collect()
    })
}

/// Estimates how many distinct index tuples `cells` has in the modes of `set`, by linear counting:
/// hashed into b bits, n distinct items leave a share e^(−n/b) of them clear.
fn distinct(cells: &Cells, set: usize) -> f64 {
    let columns: Vec<&Vec<u32>> =
        cells.indices.iter().enumerate().filter(|(mode, _)| set >> mode & 1 == 1).map(|(_, column)| column).collect();
    let mut words = vec![0u64; cells.len() / 64 + 2];
    let (bits, root) = (words.len() as f64 * 64.0, Key::new(0, "layout"));
    for k in 0..cells.len() {
        let bit = (columns.iter().fold(root, |key, column| key.child(column[k].into())).uniform() * bits) as usize;
        words[bit / 64] |= 1 << (bit % 64);
    }
    let clear: u32 = words.iter().map(|word| word.count_zeros()).sum();
    -bits * (f64::from(clear) / bits).ln()
}
