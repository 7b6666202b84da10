//! What a model's manifest says of how CGSI was fitted.

use serde::Serialize;

use super::descent::{Attempts, Candidate, Choice, Settings};
use crate::choice::Trial;
use crate::run::RunSummary;
use tcsi_messages::shell_word;
use tcsi_model::Mode;

#[derive(Debug, Serialize)]
pub(super) struct Summary {
    /// The flags with which `solve` makes this model again and searches nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    flags: Option<String>,
    #[serde(flatten)]
    settings: AsFlags,
    #[serde(flatten)]
    run: RunSummary,
    /// What was tried on the validation entries, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    search: Vec<TriedSettings>,
}

/// Settings, each as its flag takes it.
#[derive(Debug, Serialize)]
struct AsFlags {
    offsets: bool,
    rank: String,
    alpha: String,
    shrink: f64,
}

#[derive(Debug, Serialize)]
struct TriedSettings {
    #[serde(flatten)]
    settings: AsFlags,
    start: &'static str,
    iterations: usize,
    validation_rmse: f64,
    chosen: bool,
}

pub(super) fn of_fit(descent: &Attempts<'_>, choice: &Choice, run: RunSummary) -> Summary {
    let (modes, Choice { settings, iterations, trials, chosen }) = (descent.problem.outline.modes, choice);
    let tried = |(number, Trial { candidate, error, .. }): (usize, &Trial<Candidate>)| TriedSettings {
        settings: AsFlags::new(&candidate.settings, modes),
        start: if candidate.warm { "warm" } else { "cold" },
        iterations: candidate.iterations,
        validation_rmse: *error,
        chosen: Some(number) == *chosen,
    };
    let flags = (!descent.given.plain).then(|| format!("{} --max-iter {iterations}", as_flags(settings, modes)));
    let search = trials.iter().enumerate().map(tried).collect();
    Summary { flags, settings: AsFlags::new(settings, modes), run, search }
}

impl AsFlags {
    fn new(settings: &Settings, modes: &[Mode]) -> Self {
        let rank: Vec<String> = settings.rank.iter().map(usize::to_string).collect();
        let pairs: Vec<String> =
            modes.iter().zip(&settings.alpha).map(|(mode, alpha)| format!("{}={alpha}", mode.name)).collect();
        Self { offsets: settings.offsets, rank: rank.join(","), alpha: pairs.join(","), shrink: settings.shrink }
    }
}

/// `settings` as a shell takes them.
pub(super) fn as_flags(settings: &Settings, modes: &[Mode]) -> String {
    let AsFlags { offsets, rank, alpha, shrink } = AsFlags::new(settings, modes);
    // The modes' names come from the user's file.
    let alpha = shell_word(&alpha);
    format!("--offsets {offsets} --rank {rank} --alpha {alpha} --shrink {shrink}")
}
