//! `solve` as a stage: from flags and artifacts to data and a request, and the model's files.

use std::path::PathBuf;

use super::data::place_new_ids;
use super::fit::{Execution, Input, fit};
use super::options::Solve;
use crate::artifact::{Inputs, Job, Made, Model, Part, Source, Stage};
use crate::error::{Error, Result};
use crate::progress::Progress;

/// What rank 0 sends to the others: the artifacts to solve, or nothing when it is done.
pub(super) type Call = Option<Vec<PathBuf>>;

impl Stage for Solve {
    fn run(&self, job: &Job<'_>) -> Result<Made> {
        self.communicator.follow::<Call>(Some(job.inputs.all().iter().map(|artifact| artifact.path.clone()).collect()));
        self.model(job.inputs, Some((job.draft.checkpoint(), job.key.to_owned())), job.progress)?.write(job.draft)
    }
}

impl Solve {
    /// Solves. Every process calls this, and only the leader's model is complete.
    pub(super) fn model(
        &self,
        inputs: &Inputs,
        checkpoint: Option<(PathBuf, String)>,
        progress: &dyn Progress,
    ) -> Result<Model> {
        let execution = Execution {
            communicator: self.communicator,
            checkpoint,
            checkpoint_every: self.checkpoint_every,
            max_memory: self.max_memory,
            ..Execution::new(progress)
        };
        let dataset = inputs.dataset()?;
        let features = inputs.features(&dataset)?;
        if dataset.summary.train == 0 {
            return Err(Error::input(&dataset.artifact.path, "has no training entries"));
        }
        let train = dataset.entries(Part::Train)?;
        let test =
            (self.request.monitor && dataset.summary.test > 0).then(|| dataset.entries(Part::Test)).transpose()?;
        let monitored = test.as_ref().map(|test| test as &dyn Source);
        let mut model = fit(
            Input { summary: &dataset.summary, train: &train, monitored, features },
            self.method,
            &self.request,
            execution,
        )?;
        if self.communicator.leads() {
            model.ids = (0..dataset.modes().len()).map(|mode| dataset.ids(mode)).collect::<Result<_>>()?;
            if model.ranking.is_none() {
                model.new_ids = place_new_ids(&model, inputs, &dataset)?;
            }
        }
        Ok(model)
    }
}
