//! The blend for a sparse tensor: CGSI and the Bayesian form, under the transform that suits CGSI best.

use crate::bayes::Bayes;
use crate::cgsi::Cgsi;
use crate::choice::{FEWEST_ENTRIES, Trial, Trials, WORTHWHILE, blend, hold_out, mixture, score};
use crate::data::Problem;
use crate::method::{Estimate, Method, TuckerMethod};
use crate::run::Driver;
use tcsi_messages::{Result, figure};
use tcsi_model::{BlendPart, Curve, Expected, Transform, TuckerModel};
use tcsi_tensor::Offsets;

pub(super) fn fit(
    keeps_values: bool,
    bayes: &Bayes,
    problem: &Problem<'_>,
    driver: &Driver<'_>,
) -> Result<Estimate<TuckerModel>> {
    let (outline, statistics) = (problem.outline, problem.statistics);
    if statistics.count < FEWEST_ENTRIES {
        return bayes.fit(problem, driver);
    }
    let mut sample = problem.sample()?;
    let (held, training) = (hold_out(&mut sample, &outline, driver.seed).into_entries(), sample.into_entries());
    let relative = |values: &[f64]| values.iter().map(|value| (value / statistics.scale) as f32).collect::<Vec<f32>>();
    let truth = relative(&held.values);
    let errors = |predictions: &[f32]| {
        let predictions = predictions.iter().map(|&value| statistics.scale * f64::from(value)).collect();
        problem.errors(&[(&held.cells, held.values.clone(), predictions)])
    };
    let on_training = |curve: Curve| {
        Problem::of_entries(outline, &training, driver.communicator)?.transformed(statistics.curved(curve))
    };
    let mut trials: Trials<'_, Vec<f32>, ()> = Trials::new(driver);
    let mut validate = |name: &str, method: &TuckerMethod, curve: Curve| -> Result<Trial<Vec<f32>>> {
        trials.attempt(0.0, |_, _| {
            let (name, trial) = (format!("{name}, transform {curve}"), on_training(curve)?);
            let estimate = method.fit(&trial, &driver.named(&name).quiet())?;
            let predictions = relative(&trial.transform.invert_at(&held.cells, estimate.fitted.sums(&held.cells)));
            driver.detail(&format!("{name}: validation RMSE {}", figure(errors(&predictions)[0])));
            Ok((Trial { error: score(&truth, predictions.iter().copied()), candidate: predictions, late: false }, ()))
        })?;
        Ok(trials.all()[trials.all().len() - 1].clone())
    };

    let may_curve =
        !keeps_values && !outline.is_rating && statistics.range[0] >= 0.0 && problem.transform.is_identity();
    let mut best: Option<(Curve, Cgsi, Trial<Vec<f32>>)> = None;
    for &curve in &[Curve::None, Curve::Sqrt, Curve::Log][..if may_curve { 3 } else { 1 }] {
        // Under the same seed, its search would hold out the entries that are held out already.
        let search = driver.named(&format!("cgsi's search, transform {curve}")).quiet().reseeded(1);
        let cgsi = Cgsi::unset(outline.modes.len()).settled(&on_training(curve)?, &search)?;
        let trial = validate("cgsi", &cgsi, curve)?;
        if best.as_ref().is_some_and(|(.., best)| best.error <= trial.error) {
            break;
        }
        best = Some((curve, cgsi, trial));
    }
    let (curve, cgsi, of_cgsi) = best.expect("the first transform has been tried");
    let can_sample = !driver.search_is_late() && driver.budget.holds(bayes.memory(&outline)?);
    let of_bayes = can_sample.then(|| validate("bayes", bayes, curve)).transpose()?;
    let candidates: Vec<&[f32]> = [&of_cgsi].into_iter().chain(&of_bayes).map(|trial| &trial.candidate[..]).collect();
    let (weights, _) = blend(&truth, &candidates, WORTHWHILE);
    let expected = Expected::new(held.len(), errors(&mixture(&candidates, &weights)), None);
    drop(training);

    let curved = (curve != Curve::None).then(|| problem.again()?.transformed(statistics.curved(curve))).transpose()?;
    let (mut sum, mut parts): (Option<Estimate<TuckerModel>>, _) = (None, Vec::new());
    let methods = [("cgsi", &cgsi as &TuckerMethod), ("bayes", bayes)];
    for ((name, method), &weight) in methods.into_iter().zip(&weights).filter(|&(_, &weight)| weight > 0.0) {
        let part = method.fit(curved.as_ref().unwrap_or(problem), &driver.named(name))?;
        parts.push(BlendPart::of_tucker(name, part.fitted.tucker.rank(), weight));
        sum = Some(part.map(|part| {
            let (mut tucker, mut offsets) = (part.tucker.scaled(weight), part.offsets.scaled(weight));
            if let Some(Estimate { fitted: first, .. }) = &sum {
                (tucker, offsets) =
                    (tucker.plus(&first.tucker).orthonormalised().principal(), added(offsets, &first.offsets));
            }
            TuckerModel { tucker, offsets, ..part }
        }));
    }
    let transform: Option<Transform> = curved.map(|problem| problem.transform);
    Ok(Estimate { expected: Some(expected), blend: parts, transform, ..sum.expect("the weights add up to 1") })
}

/// The sampler's `offsets` plus CGSI's `others`. If those have pairs, they are the same pairs.
fn added(mut offsets: Offsets, others: &Offsets) -> Offsets {
    let add = |own: &mut Vec<f64>, other: &Vec<f64>| own.iter_mut().zip(other).for_each(|(own, other)| *own += other);
    offsets.mean += others.mean;
    offsets.effects.iter_mut().zip(&others.effects).for_each(|(own, other)| add(own, other));
    if let Some((own, other)) = offsets.pairs.as_mut().zip(others.pairs.as_ref()) {
        assert!(own.keys == other.keys, "the pairs are those of the training entries");
        add(&mut own.effects, &other.effects);
    }
    offsets
}
