//! Flags that name a file of side information for a mode.

use std::path::PathBuf;

use crate::library::{Model, Side};
use tcsi_formats::table::TableOptions;
use tcsi_messages::{Progress, Result};

#[derive(Debug, clap::Args)]
pub(super) struct NewIds {
    /// Ids that came after the fit, in a table like that of the mode's features; they are placed with no refit. May be repeated
    #[arg(long, value_name = "MODE=FILE", value_parser = mode_and_file)]
    new: Vec<(String, PathBuf)>,
}

impl NewIds {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.new.iter().map(|(_, file)| file)
    }

    pub(super) fn place(&self, model: Model, reading: &TableOptions, progress: &dyn Progress) -> Result<Model> {
        self.new
            .iter()
            .try_fold(model, |model, (mode, file)| model.with_arrivals(&Side::file(mode, file), reading, progress))
    }
}

pub(super) fn mode_and_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    let pair = text.split_once('=').filter(|(mode, file)| !mode.is_empty() && !file.is_empty());
    pair.map(|(mode, file)| (mode.to_owned(), file.into())).ok_or("expected MODE=FILE, such as station=places.csv")
}
