//! A few hundred known ids among which a row's nearest are likely to be, at a cost that does not grow with the ids.
//!
//! Rows that share rare columns, such as words or brands, are found through each such column's list of ids. Rows that
//! are near in numbers or in common columns are found in the leaves of trees of random projections (Dasgupta and Freund 2008).

use rayon::prelude::*;

use tcsi_tensor::{Entry, Key, Sparse, Top};

const TREES: u64 = 4;
const LEAF: usize = 256;

/// A column is rare if at most this many ids have it.
const MOST_HOLDERS: usize = 2048;

/// The ids that are taken for their rare columns.
const SHARERS: usize = 256;

pub(super) enum Candidates {
    All(Vec<u32>),
    Indexed {
        /// A row for each column, with the ids that have it. That of a common column is empty.
        holders: Sparse,
        trees: Vec<Tree>,
    },
}

/// Each level halves the ids of every node, by their projections on one direction.
pub(super) struct Tree {
    key: Key,
    ids: Vec<u32>,
    /// Node n has the children 2n and 2n + 1.
    cuts: Vec<Cut>,
}

#[derive(Clone, Copy, Default)]
struct Cut {
    median: f64,
    /// Whether most of the ids that lie at the median are in the first half.
    ties_go_first: bool,
}

impl Candidates {
    /// Indexes the `known` ones among `rows`.
    pub(super) fn new(rows: &Sparse, known: Vec<u32>) -> Self {
        if known.len() <= TREES as usize * LEAF {
            return Self::All(known);
        }
        let entries = || known.iter().flat_map(|&id| rows.row(id as usize).iter().map(move |entry| (id, entry)));
        let mut counts = vec![0; rows.columns()];
        entries().for_each(|(_, entry)| counts[entry.column as usize] += 1);
        let rare = entries().filter(|(_, entry)| counts[entry.column as usize] <= MOST_HOLDERS.min(known.len() / 2));
        let triplets = rare.map(|(id, entry)| (entry.column, id, entry.value));
        let holders = Sparse::new([rows.columns(), rows.rows()], triplets, f32::max);
        let tree = |number: u64| Tree::new(rows, known.clone(), Key::new(number, "neighbour tree"));
        Self::Indexed { holders, trees: (0..TREES).into_par_iter().map(tree).collect() }
    }

    /// The candidates for `row`, in order. `sums` has a zero for each id, and is left so.
    pub(super) fn of(&self, row: &[Entry], sums: &mut [f32]) -> Vec<u32> {
        let (holders, trees) = match self {
            Self::All(known) => return known.clone(),
            Self::Indexed { holders, trees } => (holders, trees),
        };
        let sharers = || row.iter().flat_map(|own| holders.row(own.column as usize).iter().map(move |id| (own, id)));
        sharers().for_each(|(own, id)| sums[id.column as usize] += own.value * id.value);
        let mut top = Top::new(SHARERS);
        for (_, id) in sharers() {
            let sum = std::mem::take(&mut sums[id.column as usize]);
            if sum > 0.0 {
                top.offer(id.column, sum.into(), &[]);
            }
        }
        let mut found: Vec<u32> = top.finish().into_iter().map(|(id, _)| id).collect();
        trees.iter().for_each(|tree| found.extend(tree.leaf(row)));
        found.sort_unstable();
        found.dedup();
        found
    }
}

impl Tree {
    fn new(rows: &Sparse, ids: Vec<u32>, key: Key) -> Self {
        let mut tree = Self { key, cuts: vec![Cut::default(); ids.len().div_ceil(LEAF).next_power_of_two()], ids };
        let mut nodes = vec![(1, 0..tree.ids.len())];
        while let Some((node, range)) = nodes.pop() {
            let projected =
                |&id: &u32| (tree.projection(node, rows.row(id as usize)), key.child(id.into()).uniform(), id);
            let mut keyed: Vec<(f64, f64, u32)> = tree.ids[range.clone()].iter().map(projected).collect();
            let half = keyed.len() / 2;
            let (first, &mut (median, ..), second) =
                keyed.select_nth_unstable_by(half, |a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let [first, second] = [first, second].map(|side| side.iter().filter(|own| own.0 == median).count());
            tree.cuts[node] = Cut { median, ties_go_first: first > second };
            tree.ids[range.clone()].iter_mut().zip(keyed).for_each(|(id, own)| *id = own.2);
            if 2 * node < tree.cuts.len() {
                nodes.extend([
                    (2 * node, range.start..range.start + half),
                    (2 * node + 1, range.start + half..range.end),
                ]);
            }
        }
        tree
    }

    fn projection(&self, node: usize, row: &[Entry]) -> f64 {
        let direction = self.key.child(u64::MAX - node as u64);
        row.iter().map(|entry| f64::from(entry.value) * (direction.child(entry.column.into()).uniform() - 0.5)).sum()
    }

    fn leaf(&self, row: &[Entry]) -> &[u32] {
        let (mut node, mut ids) = (1, &self.ids[..]);
        while let Some(&Cut { median, ties_go_first }) = self.cuts.get(node) {
            let (projection, (first, second)) = (self.projection(node, row), ids.split_at(ids.len() / 2));
            let goes_first = projection < median || (projection == median && ties_go_first);
            (node, ids) = if goes_first { (2 * node, first) } else { (2 * node + 1, second) };
        }
        ids
    }
}
