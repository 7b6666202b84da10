//! An array that is already in memory as a dataset.

use std::path::Path;

use super::bands::Bands;
use super::holdout::Holdout;
use super::write;
use crate::table::is_mode_name;
use tcsi_artifact::{Job, Made, Stage};
use tcsi_formats::cube::of_values;
use tcsi_messages::Result;
use tcsi_model::Mode;

#[derive(serde::Serialize)]
pub struct HeldCube<'a> {
    /// What messages call it.
    pub path: &'a Path,
    pub shape: &'a [usize],
    /// The last index runs fastest.
    #[serde(skip)]
    pub values: &'a [f64],
    #[serde(skip)]
    pub dimensions: &'a [ModeLabels],
    #[serde(flatten)]
    pub holdout: Holdout,
    #[serde(flatten)]
    pub bands: Bands,
}

/// What the array's owner knows of one mode.
#[derive(Debug, Clone, Default)]
pub struct ModeLabels {
    pub name: Option<String>,
    /// A different one for each position.
    pub ids: Option<Vec<String>>,
}

impl Stage for HeldCube<'_> {
    fn run(&self, job: &Job<'_>) -> Result<Made> {
        let array = of_values(self.path, self.shape, self.values)?;
        let usual = write::modes(&array, job.progress);
        let named = |(mode, own): (&Mode, &ModeLabels)| {
            Mode::new(own.name.as_ref().unwrap_or(&mode.name).clone(), mode.size, mode.axis)
        };
        let mut modes: Vec<Mode> = usual.iter().zip(self.dimensions).map(named).collect();
        let serves =
            |(k, mode): (usize, &Mode)| is_mode_name(&mode.name) && Mode::find(&modes, &mode.name).ok() == Some(k);
        if !modes.iter().enumerate().all(serves) {
            let [own, names] = [&modes, &usual].map(|modes| Mode::names(modes).join(", "));
            job.progress.warn(&format!("the modes cannot be called {own}, and go by the names {names}"));
            modes = usual;
        }
        let ids: Vec<_> = self.dimensions.iter().map(|own| own.ids.clone()).collect();
        write::dataset(self.path, &array, modes, &ids, (&self.holdout, &self.bands), job)
    }
}
