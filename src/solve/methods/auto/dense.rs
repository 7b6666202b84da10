//! The blend for a dense tensor: krigings, plain interpolation, and the Tucker models where a short trial shows them promise.

use super::folded::Folded;
use crate::bayes::Bayes;
use crate::cgsi::Cgsi;
use crate::choice::{Folds, GapShapes, Trial, Trials, WORTHWHILE, blend, hedged, mixture, score};
use crate::data::Problem;
use crate::kriging::{Kriging, Scene, Study};
use crate::method::{Estimate, Method, TuckerMethod};
use crate::run::{Checkpoint, Driver};
use tcsi_messages::{Result, figure};
use tcsi_model::{BlendPart, GridModel};
use tcsi_tensor::for_each_sum;

/// With more entries than this the Tucker models would take most of the time.
const MOST_ENTRIES: f64 = 2e6;

/// The sweeps of the sampler's short trial. It is run in full if that improves the blend by the share
/// `PROMISING`, or scores within the multiple `NEAR` of the best kriging.
const PROBE: usize = 20;

/// The sweeps of its full run. They are fixed, so that the model is the one that was validated.
const SWEEPS: usize = 135;
const PROMISING: f64 = 0.004;
const NEAR: f64 = 1.2;

/// CGSI, whose search is long, is tried only if the sampler's score is within this multiple of the best kriging's.
const COMPETITIVE: f64 = 1.15;

const MOST_STARTS: usize = 4;

/// The gain that is worth another pass over an array in tiles.
const WORTH_TILING: f64 = 0.03;

/// A Tucker model, and its predictions of the validation entries.
struct Rival {
    name: &'static str,
    method: Box<TuckerMethod>,
    predictions: Vec<f32>,
}

pub(crate) fn fit(kriging: &Kriging, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<GridModel>> {
    let study = Study::new(kriging, Scene::read(problem)?, driver)?;
    Ok(blended(&study, problem, driver, true)?.0)
}

/// The blend, and its predictions of the entries at the sorted positions of each of the `hidden` lists, without them.
pub(crate) fn fit_and_predict(
    kriging: &Kriging,
    problem: &Problem<'_>,
    driver: &Driver<'_>,
    hidden: &[Vec<usize>],
    has_rivals: bool,
) -> Result<(Estimate<GridModel>, Vec<f64>)> {
    let scene = Scene::read(problem)?;
    let is_tiled = scene.tiles.count() > 1;
    let mut study = if is_tiled {
        Study::new(kriging, scene, driver)?
    } else {
        let folds = Folds::of(hidden.iter().filter(|own| !own.is_empty()).cloned().collect(), scene.array.clone());
        let is_shaped =
            GapShapes::find(&scene.array.shape, scene.array.values.iter().map(|value| !value.is_nan())).is_some();
        Study::on(kriging, scene, Folds { is_shaped, ..folds }, driver)?
    };
    let (estimate, mut predictions) = blended(&study, problem, driver, has_rivals)?;
    if is_tiled || predictions.is_empty() {
        // The study has validated on other entries, or on none. These runs are short, and leave no checkpoint.
        let checkpoint = &Checkpoint::open(driver.communicator, None, 0.0);
        let driver = Driver { checkpoint, ..driver.named("kriging, for validation").quiet() };
        predictions =
            hidden.iter().map(|own| study.predict_without(own, &driver)).collect::<Result<Vec<_>>>()?.concat();
    }
    Ok((estimate, study.scene.units.restore(predictions)))
}

/// The blend, and its predictions of the study's validation entries.
fn blended(
    study: &Study<'_>,
    problem: &Problem<'_>,
    driver: &Driver<'_>,
    has_rivals: bool,
) -> Result<(Estimate<GridModel>, Vec<f32>)> {
    if study.folds.truth.is_empty() {
        return Ok((study.estimate(&[1.0], &[], problem, driver)?, Vec::new()));
    }
    let folded = Folded::new(&study.scene, &study.trials[study.best].candidate.recipe, problem.outline.side);
    let has_rivals = has_rivals && problem.statistics.count <= MOST_ENTRIES;
    let rivals = if has_rivals { rivals(study, &folded, problem, driver)? } else { Vec::new() };
    let mut candidates: Vec<&[f32]> =
        study.predictions().chain(rivals.iter().map(|rival| &rival.predictions[..])).collect();
    let is_tiled = study.scene.tiles.count() > 1;
    // Plain interpolation is hard to beat on a dead band. It needs the whole array twice more.
    candidates.extend((!is_tiled).then_some(&study.interpolation.predictions[..]));
    let (mut weights, _) = blend(&study.folds.truth, &candidates, if is_tiled { WORTH_TILING } else { WORTHWHILE });
    if study.folds.is_shaped && !rivals.is_empty() {
        weights = hedged(&study.folds.truth, &candidates, weights, study.trials.len());
    }
    let (of_krigings, of_rivals) = weights.split_at(study.trials.len());
    let predictions = mixture(&candidates, &weights);
    let mut estimate = study.estimate(of_krigings, &predictions, problem, driver)?;
    for (Rival { name, method, .. }, &weight) in rivals.iter().zip(of_rivals).filter(|&(_, &weight)| weight > 0.0) {
        // A small array has time for several starts, which differ most where the entries say least.
        let starts = study.folds.hidden.len().min(MOST_STARTS);
        for start in 0..starts {
            let run = driver.named(&format!("{name}, start {}", start + 1)).quiet().reseeded(start as u64);
            let part = folded.solving(&[], |problem| method.fit(problem, &run))?.fitted;
            folded.add(&part, (weight / starts as f64) as f32, &mut estimate.fitted.grid.values);
            estimate.blend.extend((start == 0).then(|| BlendPart::of_tucker(name, part.tucker.rank(), weight)));
        }
    }
    if let Some(&weight) = of_rivals.get(rivals.len()).filter(|&&weight| weight > 0.0) {
        let (modes, grid) = (&study.interpolation.modes, &mut estimate.fitted.grid);
        let interpolated = study.scene.array.interpolated(modes);
        grid.values.update(|position, value| value + weight as f32 * interpolated.values[position]);
        let settings = format!("along {}", study.scene.modes[modes[0]].name);
        estimate.blend.push(BlendPart { method: "interpolation".to_owned(), settings, weight });
    }
    Ok((estimate, predictions))
}

fn rivals(study: &Study<'_>, folded: &Folded<'_>, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Vec<Rival>> {
    let (truth, outline) = (&study.folds.truth, folded.outline(problem.statistics.count));
    // The folds count positions within the window.
    let mut positions = Vec::new();
    for_each_sum(&study.scene.array.offsets(&study.scene.window), |position| positions.push(position));
    let hidden: Vec<Vec<usize>> =
        study.folds.hidden.iter().map(|hidden| hidden.iter().map(|&k| positions[k]).collect()).collect();
    drop(positions);

    let of_rivals = driver.named("rivals");
    let mut trials: Trials<'_, Vec<f32>, ()> = Trials::new(&of_rivals);
    let mut validate = |name: &str, method: &TuckerMethod| -> Result<Vec<f32>> {
        trials.attempt(0.0, |_, _| {
            let mut predictions = Vec::new();
            for (fold, hidden) in hidden.iter().enumerate() {
                let run = driver.named(&format!("{name}, fold {}", fold + 1)).quiet();
                let model = folded.solving(hidden, |problem| method.fit(problem, &run))?.fitted;
                predictions.extend(folded.predict(&model, hidden.iter().copied()));
            }
            driver.detail(&format!("{name}: validation RMSE {}", figure(study.errors(problem, &predictions)[0])));
            Ok((Trial { error: score(truth, predictions.iter().copied()), candidate: predictions, late: false }, ()))
        })?;
        Ok(trials.all()[trials.all().len() - 1].candidate.clone())
    };
    let sampler = |sweeps| Bayes::new(Some(folded.rank.clone()), Some(sweeps), Some(2), &folded.modes);
    if driver.search_is_late() || !driver.budget.holds(sampler(SWEEPS).memory(&outline)?) {
        return Ok(Vec::new());
    }
    let probe = validate("bayes, briefly", &sampler(PROBE))?;
    let krigings: Vec<&[f32]> = study.predictions().collect();
    let is_near = score(truth, probe.iter().copied()) < NEAR * study.trials[study.best].error;
    let blended = |candidates: &[&[f32]]| blend(truth, candidates, WORTHWHILE).1;
    if !is_near && blended(&[&krigings[..], &[&probe[..]]].concat()) > (1.0 - PROMISING) * blended(&krigings) {
        return Ok(Vec::new());
    }
    let predictions = validate("bayes", &sampler(SWEEPS))?;
    let is_competitive = score(truth, predictions.iter().copied()) < COMPETITIVE * study.trials[study.best].error;
    let mut rivals = vec![Rival { name: "bayes", predictions, method: Box::new(sampler(SWEEPS)) }];
    if !driver.search_is_late() && is_competitive {
        let cgsi = folded.solving(&hidden[0], |problem| {
            Cgsi::unset(folded.modes.len()).settled(problem, &driver.named("cgsi's search").quiet())
        })?;
        rivals.push(Rival { name: "cgsi", predictions: validate("cgsi", &cgsi)?, method: Box::new(cgsi) });
    }
    Ok(rivals)
}
