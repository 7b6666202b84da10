//! From data in memory to a model, as `tcsi ingest`, `features` and `solve` do with files.

use std::path::Path;

use super::id_type::IdType;
use super::listener::{Listener, followed};
use super::options::names_of;
use super::{Array, Entries, Fit, HoldOut, Method, Model, Options, Side, Table, Workspace};
use crate::pipeline::Step;
use tcsi_artifact::{Dataset, Inputs};
use tcsi_formats::table::{ColumnRoles, TableReader};
use tcsi_ingest::{Bands, EventTable, HOLDING_OUT, HeldCube, Holdout, Ingest};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::Split;
use tcsi_solve::Solve;

/// The flags of `ingest table` that only files need.
const FOR_FILES: [&str; 9] =
    ["test", "delimiter", "header", "skip-rows", "comment", "backslash-escapes", "greedy-last", "encoding", "sheet"];

/// What a model can be fitted to. A reference to any of the three converts to it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Data<'a> {
    /// Entries that were pushed one by one.
    Entries(&'a Entries),
    /// A long or a wide table. One that is plainly either needs no [`Fit::columns`].
    Table(&'a Table),
    /// A dense array.
    Array(&'a Array),
}

macro_rules! data_from {
    ($($kind:ident),*) => {$(
        impl<'a> From<&'a $kind> for Data<'a> {
            fn from(data: &'a $kind) -> Self {
                Self::$kind(data)
            }
        }
    )*};
}

data_from!(Entries, Table, Array);

impl Fit {
    /// Fits a model to `entries`, with no listener.
    pub fn run(&self, entries: &Entries) -> Result<Model> {
        self.run_with(entries, &())
    }

    /// Fits a model to `data`. A table, an array and a [`Side`] pass through a temporary folder.
    pub fn run_with<'a>(&self, data: impl Into<Data<'a>>, listener: &dyn Listener) -> Result<Model> {
        let data = data.into();
        self.check(data, &[])?;
        followed(listener, |observer| {
            let workspace = Workspace::temporary(observer);
            let (dataset, types) = match data {
                Data::Entries(entries) => (self.entries_dataset(entries, &workspace)?, Vec::new()),
                Data::Array(array) => {
                    (self.array_dataset(array, &workspace)?, array.id_types.iter().copied().map(Some).collect())
                }
                Data::Table(table) => {
                    let mut ingest = self.ingest(table, !self.options.has("mode"), observer)?;
                    let (_, roles) = self.open(&mut ingest)?;
                    let dataset = workspace.ingest(Ingest::Table(ingest))?;
                    let types = IdType::of_modes(&table.rows.schema, &roles, dataset.modes().len());
                    (dataset, types)
                }
            };
            // Entries are the same whichever way they came, so their model goes with any dataset of its ids.
            let hash = dataset.artifact.dataset_hash().filter(|_| !matches!(data, Data::Entries(_)));
            Ok(Model::trained(self.model(&dataset, &workspace)?, (dataset.held()?, hash), &self.solve, &types))
        })
    }

    /// Refuses a flag that is not for such `data` and not among `more`, and a share that is none.
    pub(super) fn check(&self, data: Data<'_>, more: &[&str]) -> Result<()> {
        let mut known = match data {
            Data::Entries(_) => Vec::new(),
            Data::Table(_) => names_of::<EventTable>(&FOR_FILES),
            Data::Array(_) => [names_of::<Holdout>(&["oversampling"]), names_of::<Bands>(&[])].concat(),
        };
        known.retain(|flag| flag != "seed" && flag != "rank");
        known.extend(
            names_of::<Solve>(&["checkpoint-every"]).into_iter().chain(more.iter().map(|&flag| flag.to_owned())),
        );
        self.options.check(&known)?;
        match (&self.hold_out, data) {
            (Some(_), _) if self.holds_out_by_flags() => Err(Error::usage("give the held-out entries in one way only")),
            (
                Some(
                    HoldOut::Random(share)
                    | HoldOut::Latest(share)
                    | HoldOut::LatestOfEach(share)
                    | HoldOut::NewIds(_, share),
                ),
                _,
            ) if !(0.0..1.0).contains(share) => {
                Err(Error::usage(format!("the share to hold out is a number from 0 to below 1, not {share}")))
            }
            (None | Some(HoldOut::Random(_)), _) | (_, Data::Table(_)) => Ok(()),
            _ => Err(Error::usage("only a table's entries can be held out other than at random")),
        }
    }

    pub(super) fn holds_out_by_flags(&self) -> bool {
        HOLDING_OUT.into_iter().chain(["observed"]).any(|flag| self.options.has(flag))
    }

    fn random_share(&self) -> Option<f64> {
        if let Some(HoldOut::Random(share)) = self.hold_out { Some(share) } else { None }
    }

    fn entries_dataset(&self, entries: &Entries, workspace: &Workspace<'_>) -> Result<Dataset> {
        let described = |mode: &str| {
            let own = self.features.iter().filter(|features| features.mode.to_lowercase() == mode.to_lowercase());
            own.flat_map(|features| features.rows.keys()).collect()
        };
        let dataset = entries.dataset(described, self.random_share().unwrap_or(0.0), self.solve.flags.seed)?;
        if self.sides.is_empty() { Ok(dataset) } else { workspace.adopt(dataset) }
    }

    pub(super) fn array_dataset(&self, array: &Array, workspace: &Workspace<'_>) -> Result<Dataset> {
        // The `rank` is that of the model, and not the one that `--oversampling` counts with.
        let mut holdout: Holdout = self.options.without("rank").parse(None)?;
        (holdout.test_fraction, holdout.seed) = (self.random_share().or(holdout.test_fraction), self.solve.flags.seed);
        let Array { name, shape, values, dimensions, .. } = array;
        let cube =
            HeldCube { path: Path::new(name), shape, values, dimensions, holdout, bands: self.options.parse(None)? };
        Dataset::open(&workspace.run_uncached("data", "ingest cube", &cube, &[])?)
    }

    /// The stage that reads `table`. If it `guesses`, it settles the columns that are left open.
    pub(super) fn ingest(&self, table: &Table, guesses: bool, progress: &dyn Progress) -> Result<EventTable> {
        let (mut ingest, seed): (EventTable, _) = (self.options.parse(Some(&table.name))?, self.solve.flags.seed);
        ingest.hold(table.rows.clone());
        match &self.hold_out {
            None if self.holds_out_by_flags() => {}
            None => ingest.split(Split::None, 0.0, seed),
            &Some(HoldOut::Random(share)) => ingest.split(Split::Random, share, seed),
            &Some(HoldOut::Latest(share)) => ingest.split(Split::Time, share, seed),
            &Some(HoldOut::LatestOfEach(share)) => ingest.split(Split::UserLast, share, seed),
            Some(HoldOut::NewIds(mode, share)) => {
                ingest.split(Split::NewIds, *share, seed);
                ingest.new_mode(mode);
            }
            Some(HoldOut::Rows(test)) => ingest.hold_test(test.path(), test.rows.clone()),
        }
        if guesses && let Some(assumed) = ingest.guess_roles(self.takes_categories())? {
            progress.note(&format!("reading {} as {assumed}", table.name));
        }
        Ok(ingest)
    }

    /// Opens the table of `ingest`, and lets the side information name the columns of a wide one.
    pub(super) fn open(&self, ingest: &mut EventTable) -> Result<(TableReader, ColumnRoles)> {
        let (table, roles) = ingest.open()?;
        let described = self.sides.iter().map(|side| &side.mode).chain(self.features.iter().map(|own| &own.mode));
        ingest.name_across(&table, &roles, described);
        Ok((table, roles))
    }

    /// Makes the features of `dataset`, and then the model.
    pub(super) fn model(&self, dataset: &Dataset, workspace: &Workspace<'_>) -> Result<tcsi_model::Model> {
        let stages = self.sides.iter().map(|side| side.stage(dataset)).collect::<Result<Vec<_>>>()?;
        let mut made = Vec::new();
        for ((command, recipe), number) in stages.into_iter().zip(1..) {
            let step = Step::Features(Box::new(recipe));
            made.push(workspace.run(&format!("features-{number}"), &command, step, &[&dataset.artifact.path])?.path);
        }
        if workspace.is_kept() {
            let reads: Vec<&Path> = made.iter().chain([&dataset.artifact.path]).map(AsRef::as_ref).collect();
            let model = workspace.run("model", "solve", Step::Solve(Box::new(self.solve.clone())), &reads)?;
            return Inputs::open(&[model.path])?.model();
        }
        let mut features = Inputs::open(&made)?.features(dataset)?;
        for own in &self.features {
            features.extend([own.of(dataset)?]);
        }
        workspace.observer.begin("reading the entries", None);
        self.solve.fit(dataset, features, None, workspace.observer)
    }
}

impl Table {
    /// Fits a model with the flags of `ingest table` and of `solve`. It holds no row out unless a flag asks for it.
    pub fn fit(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<Model> {
        Fit::from_options(Method::CGSI, options)?.sides(sides.to_vec()).run_with(self, listener)
    }
}

impl Array {
    /// Fits a model with the flags of `solve`, and those of `ingest cube` that hold entries out.
    pub fn fit(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<Model> {
        Fit::from_options(Method::CGSI, options)?.sides(sides.to_vec()).run_with(self, listener)
    }
}
