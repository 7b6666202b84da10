//! The table of a sweep: an artifact that is cached like any stage's.

use std::fs;
use std::path::Path;

use indexmap::IndexMap;

use super::Observer;
use super::cache::{self, WantedArtifact};
use super::file::RESULTS;
use tcsi_artifact::{Artifact, Provenance};
use tcsi_eval::{Metrics, SweepRun, write_sweep};
use tcsi_messages::{AtPath, Result};

const TEXT: &str = "results.txt";

/// One `eval` stage in one run.
#[derive(serde::Serialize)]
pub(crate) struct ScoredStage {
    pub(crate) stage: String,
    /// Each axis of the sweep, and its value or case.
    pub(crate) settings: IndexMap<String, String>,
    #[serde(flatten)]
    pub(crate) metrics: Metrics,
    #[serde(skip)]
    pub(super) model: Artifact,
    #[serde(skip)]
    pub(super) artifact: Artifact,
}

/// Writes `<out>/results` unless it is up to date, and gives the table as text.
pub(super) fn write(evaluations: &[ScoredStage], out: &Path, force: bool, observer: &dyn Observer) -> Result<String> {
    let runs = rows(evaluations);
    let artifact = request(&runs, &out.join(RESULTS)).fulfil(force, observer, |draft| {
        let ((made, table), path) = (write_sweep(&runs, draft)?, draft.file(TEXT)?);
        fs::write(&path, table).writing(&path)?;
        Ok(made)
    })?;
    let path = artifact.file(TEXT)?;
    fs::read_to_string(&path).reading(&path)
}

pub(super) fn reason_to_write(evaluations: &[ScoredStage], out: &Path) -> Result<Option<String>> {
    request(&rows(evaluations), &out.join(RESULTS)).reason()
}

/// Where several stages evaluate, a further column tells them apart.
fn rows(evaluations: &[ScoredStage]) -> Vec<SweepRun> {
    let several = evaluations.iter().any(|evaluation| evaluation.stage != evaluations[0].stage);
    let row = |evaluation: &ScoredStage| {
        let mut settings = evaluation.settings.clone();
        // No axis can have a space in its name.
        let column = if settings.contains_key("stage") { "eval stage" } else { "stage" };
        settings.extend(several.then(|| (column.to_owned(), evaluation.stage.clone())));
        SweepRun { settings, model: evaluation.model.clone(), evaluation: evaluation.artifact.clone() }
    };
    evaluations.iter().map(row).collect()
}

fn request<'a>(runs: &[SweepRun], out: &'a Path) -> WantedArtifact<'a> {
    let hashes = |run: &SweepRun| [run.model.content_hash(), run.evaluation.content_hash()];
    let content: Vec<_> = runs.iter().map(|run| (&run.settings, hashes(run))).collect();
    let key = cache::key(&content);
    let inputs = [("runs".to_owned(), key.clone())].into();
    let provenance = Provenance { command: "run".to_owned(), inputs, key, ..Provenance::default() };
    WantedArtifact { name: RESULTS, out, provenance, reads: Vec::new() }
}
