//! The dense blend as parts of a larger blend, whose own folds it must predict.

use super::dense::{Blended, blended};
use crate::choice::{Folds, GapShapes};
use crate::data::Problem;
use crate::kriging::{Kriging, Scene, Study};
use crate::method::Estimate;
use crate::run::{Checkpoint, Driver};
use tcsi_messages::Result;
use tcsi_model::{GridModel, Units};
use tcsi_tensor::Field;

/// The sampler is validated as the mean of so many starts. One alone would make it seem worse than it is.
const STARTS: usize = 2;

/// One way to fill an array.
pub(crate) struct Competitor {
    pub(crate) units: Units,
    /// In those units: every cell, and the hidden entries of one fold after another.
    pub(crate) values: Field,
    pub(crate) predictions: Vec<f32>,
}

/// The blend's account of itself. Then the blend, and perhaps its sampler alone, with their predictions of the entries at
/// the sorted positions of each of the `hidden` lists.
pub(crate) fn competitors(
    kriging: &Kriging,
    problem: &Problem<'_>,
    driver: &Driver<'_>,
    hidden: &[Vec<usize>],
    has_rivals: bool,
) -> Result<(Estimate<()>, Vec<Competitor>)> {
    let scene = Scene::read(problem)?;
    let (is_tiled, units) = (scene.tiles.count() > 1, scene.units);
    let mut study = if is_tiled {
        Study::new(kriging, scene, driver)?
    } else {
        let folds = Folds::of(hidden.iter().filter(|own| !own.is_empty()).cloned().collect(), scene.array.clone());
        let gaps = GapShapes::find(&scene.array.shape, scene.array.values.iter().map(|value| !value.is_nan()));
        Study::on(kriging, scene, Folds { is_shaped: gaps.is_some(), ..folds }, driver)?
    };
    let starts = if is_tiled { 1 } else { STARTS };
    let Blended { estimate, mut predictions, sampler } =
        blended(&study, problem, driver, starts * usize::from(has_rivals))?;
    if is_tiled || predictions.is_empty() {
        // The study has validated on other entries, or on none. These runs are short, and leave no checkpoint.
        let checkpoint = &Checkpoint::open(driver.communicator, None, 0.0);
        let driver = Driver { checkpoint, ..driver.named("kriging, for validation").quiet() };
        predictions =
            hidden.iter().map(|own| study.predict_without(own, &driver)).collect::<Result<Vec<_>>>()?.concat();
    }
    let mut all = Vec::new();
    let estimate = estimate.map(|GridModel { grid, .. }| all.push((grid.values, predictions)));
    let all = all.into_iter().chain(sampler).map(|(values, predictions)| Competitor { units, values, predictions });
    Ok((estimate, all.collect()))
}
