//! Fitting a model to a table or an array in memory, as `tcsi ingest`, `features` and `solve` do with files.

use std::path::Path;

use super::array::Array;
use super::id_type::IdType;
use super::listener::{Listener, followed};
use super::model::Model;
use super::options::{Options, names_of};
use super::side::Side;
use super::table::Table;
use super::workspace::Workspace;
use crate::error::Result;
use crate::ingest::{EventTable, HeldCube};
use crate::progress::Progress;
use crate::solve::Solve;

/// The flags of `ingest table` that hold entries out, or that only text and workbooks need.
const NOT_FOR_MEMORY: [&str; 15] = [
    "test",
    "split",
    "test-fraction",
    "train-fraction",
    "folds",
    "fold",
    "seed",
    "delimiter",
    "header",
    "skip-rows",
    "comment",
    "backslash-escapes",
    "greedy-last",
    "encoding",
    "sheet",
];

pub(super) fn table_flags() -> Vec<String> {
    names_of::<EventTable>(&NOT_FOR_MEMORY)
}

pub(super) fn solving_flags() -> Vec<String> {
    names_of::<Solve>(&["monitor", "checkpoint-every"])
}

impl Table {
    /// Fits a model to every row. It takes the flags of `ingest table` and of `solve`, but none that holds entries
    /// out. A table that is plainly wide or plainly long needs no `mode`.
    pub fn fit(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<Model> {
        options.check(&[table_flags(), solving_flags()].concat())?;
        let solve = options.parse(None)?;
        followed(listener, |progress| {
            let (workspace, ingest) =
                (Workspace::new(progress)?, self.ingest(options, !options.has("mode"), sides, progress)?);
            let ((_, roles), dataset) = (ingest.open()?, workspace.ingest("ingest table", &ingest)?);
            let artifact = workspace.solve(&dataset, sides, &solve)?;
            let type_of =
                |column: usize| self.rows.schema.fields().get(column).map(|field| IdType::of(field.data_type()));
            let mut types: Vec<Option<IdType>> = roles.labels.iter().map(|&column| type_of(column)).collect();
            if let Some(time) = roles.time {
                types.resize(dataset.modes().len() - 1, None);
                // Slices start at any time of day, however the rows wrote theirs.
                types.push(type_of(time).filter(|&kind| kind == IdType::Time));
            }
            Model::trained(&artifact, dataset, &types)
        })
    }

    /// The stage that reads this table. If it `guesses`, it settles the columns that `options` leave open.
    pub(super) fn ingest(
        &self,
        options: &Options,
        guesses: bool,
        sides: &[Side],
        progress: &dyn Progress,
    ) -> Result<EventTable> {
        let mut ingest: EventTable = options.or("split", "none").parse(Some(&self.name))?;
        ingest.hold(self.rows.clone());
        if guesses && let Some(assumed) = ingest.guess_roles()? {
            progress.note(&format!("reading {} as {assumed}", self.name));
        }
        let (table, roles) = ingest.open()?;
        ingest.name_across(&table, &roles, sides.iter().map(|side| &side.mode));
        Ok(ingest)
    }
}

impl Array {
    /// Fits a model to every cell that is no gap. It takes the flags of `solve`.
    pub fn fit(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<Model> {
        options.check(&solving_flags())?;
        let solve = options.parse(None)?;
        followed(listener, |progress| {
            let workspace = Workspace::new(progress)?;
            let dataset = workspace.ingest("ingest cube", &self.ingest())?;
            let artifact = workspace.solve(&dataset, sides, &solve)?;
            Model::trained(&artifact, dataset, &self.id_types.iter().copied().map(Some).collect::<Vec<_>>())
        })
    }

    pub(super) fn ingest(&self) -> HeldCube<'_> {
        HeldCube { path: Path::new(&self.name), shape: &self.shape, values: &self.values, dimensions: &self.dimensions }
    }
}
