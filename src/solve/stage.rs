//! From a dataset and its features to a model, and the model's files.

use std::path::PathBuf;

use super::options::Solve;
use tcsi_artifact::{Dataset, Inputs, Job, Made, Part, Stage, write_model};
use tcsi_messages::{Error, Progress, Result};
use tcsi_methods::{Execution, Input};
use tcsi_model::{Described, Features, Model};
use tcsi_tensor::EntryGroups;

/// What rank 0 sends to the others: the artifacts to solve, or nothing when it is done.
pub(super) type Call = Option<Vec<PathBuf>>;

impl Stage for Solve {
    fn run(&self, job: &Job<'_>) -> Result<Made> {
        self.communicator.follow::<Call>(Some(job.inputs.all().iter().map(|artifact| artifact.path.clone()).collect()));
        let checkpoint = Some((job.draft.checkpoint(), job.key.to_owned()));
        write_model(&self.of_inputs(job.inputs, checkpoint, job.progress)?, job.draft)
    }
}

impl Solve {
    /// Solves. Every process calls this, and only the leader's model is complete.
    pub(super) fn of_inputs(
        &self,
        inputs: &Inputs,
        checkpoint: Option<(PathBuf, String)>,
        progress: &dyn Progress,
    ) -> Result<Model> {
        let dataset = inputs.dataset()?;
        self.fit(&dataset, inputs.features(&dataset)?, checkpoint, progress)
    }

    /// Fits a model, and writes nothing but the `checkpoint`.
    pub fn fit(
        &self,
        dataset: &Dataset,
        (features, described): (Vec<Features>, Vec<Described>),
        checkpoint: Option<(PathBuf, String)>,
        progress: &dyn Progress,
    ) -> Result<Model> {
        let &Self { communicator, checkpoint_every, max_memory, .. } = self;
        let execution =
            Execution { communicator, checkpoint, checkpoint_every, max_memory, ..Execution::new(progress) };
        let (summary, modes) = (&dataset.summary, dataset.modes());
        if summary.train == 0 {
            return Err(Error::input(&dataset.artifact.path, "has no training entries"));
        }
        let mut has_features = vec![false; modes.len()];
        features.iter().for_each(|own| has_features[own.mode] |= own.basis.dimension() > 0);
        let (method, controls) = self.method.set_up(self.flags.clone(), modes, &has_features, progress)?;
        let train = dataset.entries(Part::Train)?;
        let test = (self.flags.monitor && summary.test > 0).then(|| dataset.entries(Part::Test)).transpose()?;
        let monitored = test.as_ref().map(|test| test as &dyn EntryGroups);
        let named = if communicator.leads() { modes.len() } else { 0 };
        let ids = (0..named).map(|mode| dataset.ids(mode)).collect::<Result<_>>()?;
        let input =
            Input { summary, train: &train, monitored, features, described, ids, due: dataset.regular_times()? };
        method.fit(self.method.name(), input, controls, execution)
    }
}
