//! Carrying out a plan, or saying what that would do.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use indexmap::{IndexMap, IndexSet};

use super::Observer;
use super::download::Download;
use super::file::{RESULTS, WrittenAt};
use super::plan::{Plan, Planned};
use super::results::{self, ScoredStage};
use tcsi_artifact::{Artifact, Draft, Kind};
use tcsi_eval::{Metrics, report_in};
use tcsi_messages::{AtPath, Error, Result};

/// Which stages to run, and whether to run them again.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct Selection {
    /// Run only this stage and those that it needs; repeat it for more
    #[arg(long = "stage", value_name = "NAME")]
    stages: Vec<String>,
    /// Run stages even if they are up to date: those that --stage names, or else all
    #[arg(long)]
    force: bool,
}

/// What a run made or found.
pub(crate) struct Outcome {
    pub(crate) artifacts: Vec<PathBuf>,
    pub(crate) evaluations: Vec<ScoredStage>,
    /// A sweep's table, as text.
    pub(crate) table: Option<String>,
    /// The sweep's report, or else each evaluation's.
    pub(crate) reports: Vec<PathBuf>,
    /// The tasks of a sweep that the solver refused, each with its reason.
    pub(crate) refused: Vec<(String, Error)>,
    /// Whether every evaluation met its `max-rmse`.
    pub(crate) verdict: Result<()>,
}

/// The artifact of each task that has one, by its position in the plan.
type Artifacts = BTreeMap<usize, Artifact>;

impl Selection {
    fn names(&self, planned: &Planned) -> bool {
        self.stages.is_empty() || self.stages.contains(&planned.stage)
    }

    fn forces(&self, planned: &Planned) -> bool {
        self.force && self.names(planned)
    }
}

impl Plan {
    pub(crate) fn run(&self, selection: &Selection, observer: &dyn Observer) -> Result<Outcome> {
        let selected = self.select(selection)?;
        let waiting = || observer.note(&format!("waiting for another run in {}", self.out.display()));
        let _reserved = Draft::reserve(&self.out, waiting)?;
        let (mut artifacts, mut refused) = (Artifacts::new(), Vec::new());
        for &index in &selected {
            let planned @ Planned { task, needs, .. } = &self.tasks[index];
            if !needs.iter().all(|need| artifacts.contains_key(need)) {
                continue;
            }
            match task.execute(selection.forces(planned), observer) {
                Ok(artifact) => drop(artifacts.insert(index, artifact)),
                Err(error @ Error::Solver(_)) if self.is_sweep() => {
                    observer.warn(&format!("{}: {error}; the sweep goes on without it", task.name));
                    refused.push((index, error));
                }
                Err(error) => return Err(error),
            }
        }
        let is_refused = |task: &usize| refused.iter().any(|(index, _)| index == task);
        if self.runs.iter().all(|run| run.tasks.iter().any(is_refused)) {
            return Err(refused.swap_remove(0).1);
        }

        let evaluations = self.evaluations(&artifacts)?;
        let write = || results::write(&evaluations, &self.out, selection.force, observer);
        let table = (self.has_table(&selected) && !evaluations.is_empty()).then(write).transpose()?;
        let verdict = artifacts.iter().try_for_each(|(&index, artifact)| self.tasks[index].task.step.check(artifact));
        let refused = refused.into_iter().map(|(index, error)| (self.tasks[index].task.name.clone(), error)).collect();
        let artifacts = artifacts.into_values().map(|artifact| artifact.path).collect();
        let reports = match table {
            Some(_) => vec![report_in(&self.out.join(RESULTS))],
            None => evaluations.iter().map(|evaluation| report_in(&evaluation.artifact.path)).collect(),
        };
        Ok(Outcome { artifacts, evaluations, table, reports, refused, verdict })
    }

    /// Each task's name, and why it would run or `None` if it is up to date. This writes nothing.
    pub(crate) fn forecast(&self, selection: &Selection) -> Result<IndexMap<String, Option<String>>> {
        let selected = self.select(selection)?;
        let (mut current, mut reasons) = (Artifacts::new(), IndexMap::new());
        for &index in &selected {
            let planned @ Planned { task, needs, .. } = &self.tasks[index];
            let reason = match needs.iter().find(|need| !current.contains_key(need)) {
                _ if selection.forces(planned) => Some("forced".to_owned()),
                Some(_) if !task.out.exists() => Some("not made yet".to_owned()),
                Some(&need) => Some(format!("it reads `{}`, which would run first", self.tasks[need].task.name)),
                None => task.reason_to_run()?,
            };
            if reason.is_none() {
                current.insert(index, Artifact::open(&task.out)?);
            }
            reasons.insert(task.name.clone(), reason);
        }
        if self.has_table(&selected) {
            let reason = if current.len() == selected.len() {
                results::reason_to_write(&self.evaluations(&current)?, &self.out)?
            } else {
                Some("other stages would run first".to_owned())
            };
            reasons.insert(RESULTS.to_owned(), reason);
        }
        Ok(reasons)
    }

    /// The tasks to run, once it is known that their sources exist and their folders may be written.
    fn select(&self, selection: &Selection) -> Result<BTreeSet<usize>> {
        let stages: IndexSet<&String> = self.tasks.iter().map(|planned| &planned.stage).collect();
        if let Some(name) = selection.stages.iter().find(|name| !stages.contains(name)) {
            return Err(WrittenAt::Flag("--stage".into()).unknown("stage", name, stages));
        }
        let mut selected = BTreeSet::new();
        for (index, planned) in self.tasks.iter().enumerate().rev() {
            if selection.names(planned) || selected.contains(&index) {
                selected.extend(planned.needs.iter().chain([&index]));
            }
        }
        selected.iter().try_for_each(|&index| self.check_paths(&self.tasks[index]))?;
        Ok(selected)
    }

    fn check_paths(&self, Planned { task, needs, .. }: &Planned) -> Result<()> {
        for source in task.sources() {
            let is_made_first = needs.iter().any(|&need| source.starts_with(&self.tasks[need].task.out));
            if Download::parse(&source)?.is_none() && !is_made_first && source.as_os_str() != "-" {
                fs::metadata(&source).reading(&source)?;
            }
        }
        // An artifact may be up to date, and then nothing in its folder is at risk.
        if Artifact::open(&task.out).is_ok() { Ok(()) } else { Draft::check_target(&task.out, &task.sources()) }
    }

    /// Whether this is a sweep, all of whose evaluations are among the `selected` tasks.
    fn has_table(&self, selected: &BTreeSet<usize>) -> bool {
        let mut evaluating = (0..self.tasks.len()).filter(|&index| self.makes(index, Kind::Evaluation)).peekable();
        self.is_sweep() && evaluating.peek().is_some() && evaluating.all(|index| selected.contains(&index))
    }

    fn makes(&self, task: usize, kind: Kind) -> bool {
        self.tasks[task].task.step.makes() == kind
    }

    /// Every run's evaluations that are among `artifacts`.
    fn evaluations(&self, artifacts: &Artifacts) -> Result<Vec<ScoredStage>> {
        let mut evaluations = Vec::new();
        for run in &self.runs {
            for task in run.tasks.iter().filter(|&&task| self.makes(task, Kind::Evaluation)) {
                let Planned { stage, needs, .. } = &self.tasks[*task];
                let model = needs.iter().find(|&&need| self.makes(need, Kind::Model));
                let model = model.and_then(|model| artifacts.get(model));
                let Some((artifact, model)) = artifacts.get(task).zip(model) else { continue };
                let (settings, metrics) = (run.labels.clone(), Metrics::read(artifact)?);
                let (stage, model, artifact) = (stage.clone(), model.clone(), artifact.clone());
                evaluations.push(ScoredStage { stage, settings, metrics, model, artifact });
            }
        }
        Ok(evaluations)
    }
}
