//! A completion from a file to a file of the same form.

use std::path::{Path, PathBuf};

use super::listener::{Listener, followed};
use super::options::names_of;
use super::{Fit, Workspace};
use tcsi_apply::{Filled, Plan};
use tcsi_artifact::{Dataset, Outputs, Stage};
use tcsi_formats::table::{Filling, Rewrite};
use tcsi_ingest::{AnyFile, Chosen, EventTable, Ingest};
use tcsi_messages::{AtPath, Result, grouped};
use tcsi_model::ModelSummary;
use tcsi_solve::Solve;

/// What a completion reads and writes.
pub(crate) struct Files<'a> {
    pub(crate) source: &'a AnyFile,
    /// The file of the values comes first.
    pub(crate) outputs: Vec<(Filling, &'a Path)>,
    /// The folders that the outputs must stay out of.
    pub(crate) taken: Vec<PathBuf>,
}

/// The files, and what keeps an output from landing on an input or on another.
type Targets<'a> = (&'a Files<'a>, &'a mut Outputs);

/// What has been made, what was filled in words, and further remarks.
type Done = (Dataset, ModelSummary, String, Vec<String>);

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
        let filling = ["keep-missing", "max-gap", "inside"].map(str::to_owned).to_vec();
        let known = [names_of::<AnyFile>(&[]), names_of::<Solve>(&[]), filling].concat();
        self.options.check(&known).and(self.check_holds_nothing_out())?;
        let mut file: AnyFile = self.options.without("rank").parse(Some("source"))?;
        *file.sources()[0] = source.to_owned();
        let outputs = [(Filling::Values, output)].into_iter().chain(deviations.map(|path| (Filling::Deviations, path)));
        let files = Files { source: &file, outputs: outputs.collect(), taken: Vec::new() };
        followed(listener, |observer| self.complete_files(&files, &Workspace::temporary(observer))).map(drop)
    }

    pub(crate) fn complete_files(&self, files: &Files<'_>, workspace: &Workspace<'_>) -> Result<Done> {
        let chosen = files.source.choose(self.takes_categories(), workspace.observer)?;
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
        let fills: Vec<_> = files.outputs.iter().map(|&(filling, path)| self.fill(Some(path), filling)).collect();
        fills.iter().try_for_each(|fill| fill.claim(outputs))?;
        let dataset = workspace.ingest(ingest)?;
        fills.iter().try_for_each(|fill| fill.check_dataset(&dataset))?;
        self.has_gaps(&dataset, workspace)?;
        let model = self.model_to_fill_with(&dataset, workspace)?;
        let Filled { filled, left } = fills[0].write(&dataset, &model, workspace.observer)?;
        fills[1..].iter().try_for_each(|fill| fill.write(&dataset, &model, workspace.observer).map(drop))?;
        let cells = grouped(dataset.shape().iter().map(|&size| size as u64).product());
        let left = if left > 0 { format!(", and left {} missing", grouped(left)) } else { String::new() };
        Ok((dataset, model.summary, format!("{} of {cells} cells{left}", grouped(filled)), Vec::new()))
    }

    fn table_file(
        &self,
        mut ingest: EventTable,
        (files, outputs): Targets<'_>,
        workspace: &Workspace<'_>,
    ) -> Result<Done> {
        let opened @ (table, _) = &self.open(&mut ingest)?;
        let copies = files.outputs.iter().map(|&(filling, path)| Ok((filling, Rewrite::new(table, path)?)));
        let copies = copies.collect::<Result<Vec<_>>>()?;
        files.outputs.iter().try_for_each(|(_, path)| outputs.claim_file(path))?;
        let (dataset, gaps) = self.gaps(ingest, opened, workspace)?;
        let model = self.model_to_fill_with(&dataset, workspace)?;
        let plan = Plan::new(&gaps, table, &model, self.limits, workspace.observer)?;
        copies.iter().try_for_each(|(filling, copy)| plan.fill(*filling, copy, workspace.observer))?;
        let (headline, remarks) = (plan.account.headline(), plan.account.remarks());
        Ok((dataset, model.summary, headline, remarks))
    }
}
