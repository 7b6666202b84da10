//! Side information by the recipes of `tcsi features`.

use std::path::{Path, PathBuf};

use clap::{Command, FromArgMatches, Subcommand};

use super::options::{Options, refusal};
use super::table::Table;
use tcsi_artifact::{Dataset, Stage};
use tcsi_features::{Recipe, holds_links, is_graph};
use tcsi_formats::table::TableOptions;
use tcsi_messages::{Error, Result};
use tcsi_model::Mode;

/// What is known of one mode's ids beside the entries.
#[derive(Debug, Clone)]
pub struct Side {
    pub(super) mode: String,
    recipe: Option<String>,
    table: Option<Table>,
    pub(super) file: Option<PathBuf>,
    options: Options,
}

impl Side {
    /// A table of attributes or coordinates, or a graph, as `tcsi complete --features` takes it.
    pub fn table(mode: &str, table: Table) -> Self {
        Self { mode: mode.to_owned(), recipe: None, table: Some(table), file: None, options: Options::new() }
    }

    /// The same, from a file.
    pub fn file(mode: &str, path: impl Into<PathBuf>) -> Self {
        Self { mode: mode.to_owned(), recipe: None, table: None, file: Some(path.into()), options: Options::new() }
    }

    /// What `tcsi features RECIPE` makes with these `options`. The `table` takes the place of `--from`.
    pub fn recipe(mode: &str, recipe: &str, table: Option<Table>, options: Options) -> Self {
        Self { mode: mode.to_owned(), recipe: Some(recipe.to_owned()), table, file: None, options }
    }

    /// Its table, and how that is read. Only the spelling of fields is taken from `reading`, which may be another file's.
    pub(super) fn source(&self, reading: &TableOptions) -> Result<(&Path, TableOptions)> {
        let TableOptions { decimal, time_format, missing, encoding, .. } = reading.clone();
        let reading = TableOptions { decimal, time_format, missing, encoding, ..TableOptions::default() };
        match (&self.table, &self.file) {
            (Some(table), _) => Ok((table.path(), table.reading(reading))),
            (_, Some(file)) => Ok((file, reading)),
            _ => Err(Error::usage(format!("the new ids of `{}` need a table", self.mode))),
        }
    }

    /// The stage that makes these features of `dataset`, and its command.
    pub(super) fn stage(&self, dataset: &Dataset) -> Result<(String, Recipe)> {
        let mode =
            Mode::find(dataset.modes(), &self.mode).map_err(|error| Error::usage(format!("--features: {error}")))?;
        let name = match (&self.recipe, &self.table, &self.file) {
            (Some(name), ..) => name.as_str(),
            (.., Some(file)) if is_graph(file, &dataset.ids(mode)?)? => "graph",
            (_, Some(table), _) if holds_links(&table.open(TableOptions::default())?, &dataset.ids(mode)?)? => "graph",
            _ => "table",
        };
        let recipes = Recipe::augment_subcommands(Command::new("features").no_binary_name(true));
        let Some(command) = recipes.find_subcommand(name) else {
            let names: Vec<&str> = recipes.get_subcommands().map(Command::get_name).collect();
            return Err(Error::usage(format!("there is no recipe `{name}`; the recipes are {}", names.join(", "))));
        };
        let flags = command.get_arguments().filter_map(|flag| flag.get_long()).filter(|&flag| flag != "mode");
        self.options.check(&flags.map(Into::into).collect::<Vec<_>>())?;
        let mut options = self.options.clone().with("mode", &self.mode);
        if let Some(name) = self.table.as_ref().map(Table::path).or(self.file.as_deref()) {
            options = options.or("from", &name.to_string_lossy());
        }
        let words = [vec![name.to_owned()], options.words(command)?].concat();
        let parsed = recipes.try_get_matches_from(words).and_then(|matches| Recipe::from_arg_matches(&matches));
        let mut recipe = parsed.map_err(|error| refusal(&error))?;
        self.table.iter().try_for_each(|table| recipe.hold(table.rows.clone()))?;
        // A path need not be text.
        self.file.iter().for_each(|file| recipe.sources()[0].clone_from(file));
        Ok((format!("features {name}"), recipe))
    }
}
