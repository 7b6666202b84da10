//! A model of the users of a history, with which their cells can be predicted.

use std::path::Path;

use super::choice::Choice;
use super::fold_in::fold_in;
use super::history::History;
use crate::artifact::{Dataset, Model, Roles};
use crate::error::{Error, Result};
use crate::formats::table::TableOptions;
use crate::progress::Progress;

/// `model` with the users of the table `history` in place of its own. The users are the first mode.
pub(crate) fn with_users_of(
    history: (&Path, &TableOptions),
    dataset: &Dataset,
    model: &Model,
    progress: &dyn Progress,
) -> Result<Model> {
    if model.ranking.is_some() {
        return Err(Error::usage("a ranking model takes a history only to recommend"));
    }
    let [user, item, ..] = Roles::candidates(model.modes())[..] else {
        return Err(Error::usage("a history needs two modes other than time"));
    };
    // An entry with no time is taken to be of the latest.
    let context = model.modes().iter().map(|mode| mode.size as u32 - 1).collect();
    let choice = Choice { roles: Roles { user, item }, users: Default::default(), context };
    fold_in(model, dataset, user, &History::read(history, dataset, model, &choice, progress)?)
}
