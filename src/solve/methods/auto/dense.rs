//! The blend for a dense tensor: krigings, plain interpolation, and the Tucker models where a short trial shows them promise.

use super::folded::Folded;
use crate::bayes::Bayes;
use crate::cgsi::Cgsi;
use crate::choice::{Trial, Trials, WORTHWHILE, blend, hedged, mixture, score};
use crate::data::Problem;
use crate::kriging::{Kriging, Scene, Study};
use crate::method::{Estimate, Method, TuckerMethod};
use crate::run::Driver;
use tcsi_messages::{Result, figure};
use tcsi_model::{BlendPart, GridModel};
use tcsi_tensor::{Field, for_each_sum};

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

/// A Tucker model is the mean of at most so many starts.
const MOST_STARTS: usize = 4;

/// The gain that is worth another pass over an array in tiles.
const WORTH_TILING: f64 = 0.03;

/// A Tucker model, and its predictions of the validation entries.
struct Rival {
    name: &'static str,
    method: Box<TuckerMethod>,
    predictions: Vec<f32>,
}

pub(super) struct Blended {
    pub(super) estimate: Estimate<GridModel>,
    /// Of the study's validation entries.
    pub(super) predictions: Vec<f32>,
    /// The sampler's own cells and predictions, if it has a weight and was validated by several starts.
    pub(super) sampler: Option<(Field, Vec<f32>)>,
}

pub(crate) fn fit(kriging: &Kriging, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<GridModel>> {
    let study = Study::new(kriging, Scene::read(problem)?, driver)?;
    Ok(blended(&study, problem, driver, 1)?.estimate)
}

/// The sampler is validated as the mean of so many `starts`. With none, there are no Tucker models.
pub(super) fn blended(study: &Study<'_>, problem: &Problem<'_>, driver: &Driver<'_>, starts: usize) -> Result<Blended> {
    if study.folds.truth.is_empty() {
        return Ok(Blended {
            estimate: study.estimate(&[1.0], &[], problem, driver)?,
            predictions: Vec::new(),
            sampler: None,
        });
    }
    let folded = Folded::new(&study.scene, &study.trials[study.best].candidate.recipe, problem.outline.side);
    let has_rivals = starts > 0 && problem.statistics.count <= MOST_ENTRIES;
    let rivals = if has_rivals { rivals(study, &folded, problem, driver, starts)? } else { Vec::new() };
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
    let has_sampler = starts > 1 && !rivals.is_empty() && of_rivals[0] > 0.0;
    let mut sampler =
        has_sampler.then(|| (Field::filled(&study.scene.array.shape, 0.0), rivals[0].predictions.clone()));
    for (Rival { name, method, .. }, &weight) in rivals.iter().zip(of_rivals).filter(|&(_, &weight)| weight > 0.0) {
        // A small array has time for several starts, which differ most where the entries say least.
        let starts = study.folds.hidden.len().min(MOST_STARTS);
        for start in 0..starts {
            let run = driver.named(&format!("{name}, start {}", start + 1)).quiet().reseeded(start as u64);
            let part = folded.solving(&[], |problem| method.fit(problem, &run))?.fitted;
            folded.add(&part, (weight / starts as f64) as f32, &mut estimate.fitted.grid.values);
            if let Some((values, _)) = sampler.as_mut().filter(|_| *name == rivals[0].name) {
                folded.add(&part, 1.0 / starts as f32, values);
            }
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
    Ok(Blended { estimate, predictions, sampler })
}

fn rivals(
    study: &Study<'_>,
    folded: &Folded<'_>,
    problem: &Problem<'_>,
    driver: &Driver<'_>,
    starts: usize,
) -> Result<Vec<Rival>> {
    let (truth, outline) = (&study.folds.truth, folded.outline(problem.statistics.count));
    // The folds count positions within the window.
    let mut positions = Vec::new();
    for_each_sum(&study.scene.array.offsets(&study.scene.window), |position| positions.push(position));
    let hidden: Vec<Vec<usize>> =
        study.folds.hidden.iter().map(|hidden| hidden.iter().map(|&k| positions[k]).collect()).collect();
    drop(positions);

    let of_rivals = driver.named("rivals");
    let mut trials: Trials<'_, Vec<f32>, ()> = Trials::new(&of_rivals);
    let mut validate = |name: &str, method: &TuckerMethod, starts: usize| -> Result<Vec<f32>> {
        trials.attempt(0.0, |_, _| {
            let mut predictions = Vec::new();
            for (fold, hidden) in hidden.iter().enumerate() {
                let mut means = vec![0.0; hidden.len()];
                for start in 0..starts {
                    let run = driver
                        .named(&format!("{name}, fold {}, start {}", fold + 1, start + 1))
                        .quiet()
                        .reseeded(start as u64);
                    let model = folded.solving(hidden, |problem| method.fit(problem, &run))?.fitted;
                    let own = folded.predict(&model, hidden.iter().copied());
                    means.iter_mut().zip(own).for_each(|(mean, own)| *mean += own / starts as f32);
                }
                predictions.extend(means);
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
    let probe = validate("bayes, briefly", &sampler(PROBE), 1)?;
    let krigings: Vec<&[f32]> = study.predictions().collect();
    let is_near = score(truth, probe.iter().copied()) < NEAR * study.trials[study.best].error;
    let blended = |candidates: &[&[f32]]| blend(truth, candidates, WORTHWHILE).1;
    if !is_near && blended(&[&krigings[..], &[&probe[..]]].concat()) > (1.0 - PROMISING) * blended(&krigings) {
        return Ok(Vec::new());
    }
    let predictions = validate("bayes", &sampler(SWEEPS), starts)?;
    let is_competitive = score(truth, predictions.iter().copied()) < COMPETITIVE * study.trials[study.best].error;
    let mut rivals = vec![Rival { name: "bayes", predictions, method: Box::new(sampler(SWEEPS)) }];
    if !driver.search_is_late() && is_competitive {
        let cgsi = folded.solving(&hidden[0], |problem| {
            Cgsi::unset(folded.modes.len()).settled(problem, &driver.named("cgsi's search").quiet())
        })?;
        rivals.push(Rival { name: "cgsi", predictions: validate("cgsi", &cgsi, 1)?, method: Box::new(cgsi) });
    }
    Ok(rivals)
}
