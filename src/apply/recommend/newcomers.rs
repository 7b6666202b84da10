//! A model of the users of a history, with which their cells can be predicted.

use std::path::Path;

use super::choice::Recipients;
use super::history::read_history;
use tcsi_artifact::{Dataset, Part};
use tcsi_formats::table::TableOptions;
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Model, Roles};

/// `model` with the users of the table `history` in place of its own. The users are the first mode.
pub fn with_users_of(
    history: (&Path, &TableOptions),
    dataset: &Dataset,
    model: &Model,
    progress: &dyn Progress,
) -> Result<Model> {
    let [user, item, ..] = Roles::candidates(model.modes())[..] else {
        return Err(Error::usage("a history needs two modes other than time"));
    };
    // An entry with no time is taken to be of the latest.
    let context = model.modes().iter().map(|mode| mode.size as u32 - 1).collect();
    let choice = Recipients { roles: Roles { user, item }, users: Default::default(), context };
    model.with_users(&read_history(history, dataset, model, &choice, progress)?, &dataset.entries(Part::Train)?)
}
