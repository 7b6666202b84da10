//! What each kind of model implements. The defaults are those of a model of values.

use crate::facts::Facts;
use crate::{Axis, History, List, Roles, Transform};
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Dense, EntryGroups, Matrix, Offsets, Scored, Top};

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

    /// The numbers that it holds for each id of `mode`, ending in the baseline's effect, if it can use such for a new id.
    fn parameters(&self, mode: usize) -> Option<Matrix>;

    fn factor(&self, facts: Facts<'_>, mode: usize) -> Result<Matrix>;
    fn core(&self, facts: Facts<'_>) -> Result<&Dense>;
    fn rank(&self) -> Option<Vec<usize>>;
    fn is_finite(&self) -> bool;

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
