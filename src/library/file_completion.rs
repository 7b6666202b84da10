//! A completion from a file to a file of the same form.

use std::path::{Path, PathBuf};

use super::listener::{Listener, followed};
use super::options::names_of;
use super::{Fit, Workspace};
use tcsi_apply::{Filled, Filling};
use tcsi_artifact::{Dataset, Outputs, Stage};
use tcsi_formats::table::Rewrite;
use tcsi_ingest::{AnyFile, Chosen, EventTable, Ingest};
use tcsi_messages::{AtPath, Result, grouped};
use tcsi_model::ModelSummary;
use tcsi_solve::Solve;

/// What a completion reads and writes.
pub(crate) struct Files<'a> {
    pub(crate) source: &'a AnyFile,
    pub(crate) output: &'a Path,
    pub(crate) deviations: Option<&'a Path>,
    /// The folders that the outputs must stay out of.
    pub(crate) taken: Vec<PathBuf>,
}

/// The files, and what keeps an output from landing on an input or on another.
type Targets<'a> = (&'a Files<'a>, &'a mut Outputs);

/// What has been made, and what was filled in words.
type Done = (Dataset, ModelSummary, String);

impl Fit {
    /// Writes the array or the table in `source` to `output` with its gaps filled, as `tcsi complete` does, and its
    /// standard deviations to `deviations` if that is given. Nothing is cached.
    pub fn complete_file(
        &self,
        source: &Path,
        output: &Path,
        deviations: Option<&Path>,
        listener: &dyn Listener,
    ) -> Result<()> {
        let known = [names_of::<AnyFile>(&[]), names_of::<Solve>(&[]), vec!["keep-missing".to_owned()]].concat();
        self.options.check(&known).and(self.check_holds_nothing_out())?;
        let mut file: AnyFile = self.options.without("rank").parse(Some("source"))?;
        *file.sources()[0] = source.to_owned();
        let files = Files { source: &file, output, deviations, taken: Vec::new() };
        followed(listener, |observer| self.complete_files(&files, &Workspace::temporary(observer))).map(drop)
    }

    pub(crate) fn complete_files(&self, files: &Files<'_>, workspace: &Workspace<'_>) -> Result<Done> {
        let chosen = files.source.choose(workspace.observer)?;
        let mut sources: Vec<PathBuf> = files.source.clone().sources().into_iter().map(|path| path.clone()).collect();
        sources.extend(self.sides.iter().filter_map(|side| side.file.clone()));
        sources.iter().try_for_each(|path| path.metadata().map(drop).reading(path))?;
        let mut outputs = Outputs::default().reading(sources);
        files.taken.iter().for_each(|folder| outputs.claim_folder(folder));
        match chosen {
            Chosen::Table(table) => self.table_file(*table, (files, &mut outputs), workspace),
            Chosen::Cube(cube) => self.array_file(Ingest::Cube(*cube), (files, &mut outputs), workspace),
        }
    }

    fn array_file(&self, ingest: Ingest, (files, outputs): Targets<'_>, workspace: &Workspace<'_>) -> Result<Done> {
        let (values, deviations) =
            (self.fill(Some(files.output), false), files.deviations.map(|path| self.fill(Some(path), true)));
        let fills = || [&values].into_iter().chain(&deviations);
        fills().try_for_each(|fill| fill.claim(outputs))?;
        let dataset = workspace.ingest(ingest)?;
        fills().try_for_each(|fill| fill.check_dataset(&dataset))?;
        self.has_gaps(&dataset, workspace)?;
        let model = self.model_to_fill_with(&dataset, workspace)?;
        let Filled { filled, left } = values.write(&dataset, &model, workspace.observer)?;
        deviations.map(|fill| fill.write(&dataset, &model, workspace.observer)).transpose()?;
        let cells = grouped(dataset.shape().iter().map(|&size| size as u64).product());
        let left = if left > 0 { format!(", and left {} missing", grouped(left)) } else { String::new() };
        Ok((dataset, model.summary, format!("{} of {cells} cells{left}", grouped(filled))))
    }

    fn table_file(
        &self,
        mut ingest: EventTable,
        (files, outputs): Targets<'_>,
        workspace: &Workspace<'_>,
    ) -> Result<Done> {
        let opened @ (table, _) = &self.open(&mut ingest)?;
        let values = Rewrite::new(table, files.output)?;
        let deviations = files.deviations.map(|path| Rewrite::new(table, path)).transpose()?;
        [files.output].into_iter().chain(files.deviations).try_for_each(|path| outputs.claim_file(path))?;
        let (dataset, gaps) = self.gaps(ingest, opened, workspace)?;
        let model = self.model_to_fill_with(&dataset, workspace)?;
        gaps.fill(&model, Filling::Values, &values, workspace.observer)?;
        deviations.map(|copy| gaps.fill(&model, Filling::Deviations, &copy, workspace.observer)).transpose()?;
        let [count, fields, rows] = [gaps.count(), gaps.empty_fields, gaps.absent_rows].map(grouped);
        Ok((dataset, model.summary, format!("{count} values, in {fields} empty fields and {rows} added rows")))
    }
}
