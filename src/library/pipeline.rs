//! Stages and pipelines, which work on files.

use std::path::Path;

use super::listener::{Listener, followed};
use super::options::{Options, names_of, refusal};
use crate::pipeline::{Definition, Grammar, Plan, Selection, Task};
use tcsi_messages::{Result, Silent};

/// A pipeline of stages, as `tcsi run` runs it.
#[derive(Debug, Clone)]
pub struct Pipeline(Definition);

impl Pipeline {
    /// Reads a YAML file, or takes the built-in pipeline of that name.
    pub fn open(file_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = file_or_name.as_ref();
        Definition::parse(&Definition::text_of(path)?, path).map(Self)
    }

    /// Parses the text of a pipeline file.
    pub fn from_yaml(yaml: &str) -> Result<Self> {
        Definition::parse(yaml, Path::new("pipeline")).map(Self)
    }

    /// Sets a parameter, or a stage's option if `key` is `stage.option`, as `--set` does.
    pub fn set(mut self, key: &str, value: &str) -> Result<Self> {
        self.0.set(key, value)?;
        Ok(self)
    }

    /// Runs the stages that are not up to date. Each one's artifact is `<out>/<stage name>`.
    pub fn run(&self, out: impl AsRef<Path>) -> Result<()> {
        self.run_with(out, &Options::new(), &()).map(drop)
    }

    /// Like [`Self::run`], with the options `stage` and `force`. It gives each evaluation as a JSON object: its
    /// `stage`, its `settings` in a sweep, and its scores.
    pub fn run_with(&self, out: impl AsRef<Path>, options: &Options, listener: &dyn Listener) -> Result<Vec<String>> {
        options.check(&names_of::<Selection>(&[]))?;
        let (plan, selection) = (Plan::new(&self.0, out.as_ref())?, options.parse(None)?);
        let outcome = followed(listener, |observer| plan.run(&selection, observer))?;
        let json = |evaluation| serde_json::to_string(evaluation).expect("scores are plain data");
        outcome.verdict.map(|()| outcome.evaluations.iter().map(json).collect())
    }
}

/// Runs one command that makes an artifact, unless `out` already holds its result.
///
/// `command` is the command line without the program's name, the artifacts that it reads and `-o`.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (data, model) = (folder.path().join("data"), folder.path().join("model"));
/// tcsi::run_stage(&["synth", "tucker", "--shape", "20,20,20", "--rank", "2", "--oversampling", "5"], &[], &data)?;
/// tcsi::run_stage(&["solve", "--rank", "2", "--plain", "--max-iter", "10"], &[&data], &model)?;
/// assert!(model.join("core.parquet").exists());
///
/// let error = tcsi::run_stage(&["solve"], &[], &model).unwrap_err();
/// assert!(matches!(error, tcsi::Error::Usage(_)));
/// # Ok::<(), tcsi::Error>(())
/// ```
pub fn run_stage(command: &[&str], inputs: &[&Path], out: impl AsRef<Path>) -> Result<()> {
    let (command, step) = Grammar::new().parse(command).map_err(|error| refusal(&error))?;
    let (inputs, out) = (inputs.iter().map(|&input| input.to_owned()).collect(), out.as_ref().to_owned());
    let task = Task { name: out.display().to_string(), command, step, inputs, out };
    task.step.check(&task.execute(false, &Silent)?)
}
