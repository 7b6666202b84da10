//! What each kind of model implements. The defaults are those of a model of values.

use std::sync::Arc;

use crate::facts::Facts;
use crate::{Axis, History, List, Mixture, Roles, Transform};
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Dense, EntryGroups, Matrix, Offsets, Scored, Sparse, Top};

/// Gives each user the best so many items that are not in their list.
pub type Lister<'a> = Box<dyn Fn(&[List], usize) -> Vec<Vec<Scored>> + 'a>;

pub(crate) trait Predictor: Sync {
    /// The value in each of `cells`, before the transform is undone; or its score.
    fn at(&self, facts: Facts<'_>, cells: &Cells) -> Vec<f64>;

    /// The standard deviation of a new observation in each of `cells`, before the transform is undone.
    fn deviations(&self, facts: Facts<'_>, cells: &Cells) -> Option<Vec<f64>>;

    /// Offsets that were fitted alone: the score to beat, and the fallback for unknown ids. Scores have none.
    fn baseline(&self) -> Option<&Offsets>;

    fn lister<'a>(&'a self, facts: Facts<'a>, roles: Roles, context: &'a [u32], items: &'a [u32]) -> Lister<'a>;

    /// A row for each id of `mode`, such that ids are alike if their rows point the same way.
    fn profiles(&self, facts: Facts<'_>, mode: usize, train: &dyn EntryGroups) -> Result<Matrix>;

    /// Puts the users of `history`, whose values are to be under `transform`, in place of its own.
    fn replace_users(
        &mut self,
        facts: Facts<'_>,
        history: &History,
        transform: &Transform,
        train: &dyn EntryGroups,
    ) -> Result<()>;

    /// Gives each id of `mixture` its slice along `mode`, which grows to hold them.
    fn place(&mut self, mode: usize, mixture: &Arc<Mixture>);

    fn factor(&self, facts: Facts<'_>, mode: usize) -> Result<Matrix>;
    fn core(&self, facts: Facts<'_>) -> Result<&Dense>;
    fn rank(&self) -> Option<Vec<usize>>;
    fn is_finite(&self) -> bool;

    /// How many more ids `mode` can take.
    fn room(&self, _mode: usize) -> usize {
        usize::MAX
    }

    /// What [`Self::place`] mixes along `mode`, in each of `cells`.
    fn slices_at(&self, facts: Facts<'_>, _mode: usize, cells: &Cells) -> Vec<f64> {
        self.at(facts, cells)
    }

    /// If it gives scores: a row for each id of `mode`, with the weights of its training entries.
    fn interactions(&self, _: Facts<'_>, _mode: usize) -> Option<Sparse> {
        None
    }

    /// Whether a cell's index in `mode` matters.
    fn reads(&self, _mode: usize) -> bool {
        true
    }

    /// The users and the items of the lists that it is judged by, and the least value that is a hit.
    fn judged_lists(&self, facts: Facts<'_>) -> Option<(Roles, f64)> {
        let modes = &facts.summary.modes;
        let [user, item] = Roles::candidates(modes)[..] else { return None };
        let are_labels = modes[user].axis == Axis::Labels && modes[item].axis == Axis::Labels;
        are_labels.then_some((Roles { user, item }, facts.summary.mean))
    }

    /// What an entry of a history counts as if it states no value, unless it has to state one.
    fn unstated_value(&self) -> Option<f64> {
        None
    }

    /// What an unknown user gets, in words.
    fn list_of_stranger(&self, _: Roles) -> &'static str {
        "the list of the offsets alone; --history takes its entries"
    }
}

/// The `length` best of `items` by their `scores`, but for those that have been `seen`.
pub(crate) fn best(items: &[u32], scores: &[f64], seen: &List, length: usize) -> Vec<Scored> {
    let mut top = Top::new(length);
    items.iter().zip(scores).for_each(|(&item, &score)| top.offer(item, score, &seen.items));
    top.finish()
}

/// A number for each of `cells`, from one function for those that lie within `shape` and another for the rest.
pub(crate) fn by_known(
    shape: &[usize],
    cells: &Cells,
    of_known: impl Fn(&Cells) -> Vec<f64>,
    of_unknown: impl Fn(&Cells) -> Vec<f64>,
) -> Vec<f64> {
    let is_known = |(index, &size): (u32, &usize)| (index as usize) < size;
    if cells.indices.iter().zip(shape).all(|(indices, size)| indices.iter().all(|&index| is_known((index, size)))) {
        return of_known(cells);
    }
    let (known, unknown): (Vec<u32>, Vec<u32>) =
        (0..cells.len() as u32).partition(|&k| cells.cell(k as usize).zip(shape).all(is_known));
    let mut numbers = vec![0.0; cells.len()];
    let found = of_known(&cells.select(&known)).into_iter().chain(of_unknown(&cells.select(&unknown)));
    known.iter().chain(&unknown).zip(found).for_each(|(&k, number)| numbers[k as usize] = number);
    numbers
}
