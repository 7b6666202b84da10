//! Each variable's weights for the parts, by ensemble selection (Caruana and others, 2004) on
//!
//! ```text
//! n · ln score(w)  +  κ · mean over the other variables of ln(score(w) / score(plain))  +  τ · (1 − w_plain)
//! ```
//!
//! where n counts the variable's own independent errors. So one with few follows the others, and stays near the plain way.

use std::ops::Range;

use super::parts::{Answers, Parts, Weights};
use super::survey::Survey;
use super::tasks::{Case, Zone};
use crate::data::median;
use tcsi_tensor::{Matrix, dot};

/// The weights are multiples of one over this or less.
const PICKS: usize = 20;

/// κ, where the variables differ and where they are alike, and the most others that are heard.
const OTHERS: [f64; 2] = [8.0, 60.0];
const MOST_OTHERS: usize = 32;

/// No other variable's logarithm counts for more than this, since it may be of another nature.
const LOUDEST: f64 = 0.5;

/// τ.
const CAUTION: f64 = 3.0;

/// The share of the squared errors in a score. The absolute ones have the rest.
const SQUARES: f64 = 0.65;

/// One variable's validation errors, as the matrices whose quadratic forms give a blend's squared errors: as they are,
/// and weighted to resemble absolute errors, so that a few large ones do not decide alone.
pub(super) struct Evidence {
    forms: [Matrix; 2],
    count: f64,
}

impl Evidence {
    /// Of the `k`-th variable's `cases` in one `zone`.
    pub(super) fn of(survey: &Survey, k: usize, cases: &[Case], answers: &Answers, zone: Zone) -> Option<Self> {
        let (variable, parts) = (&survey.variables.each[k], answers.len());
        let (mut errors, mut sizes, mut count) = (Vec::new(), Vec::new(), 0f64);
        for (number, case) in cases.iter().enumerate().filter(|(_, case)| case.zone == zone) {
            let (truth, unit) =
                (survey.sheet.values[(k, case.column)], if variable.is_number() { case.unit } else { 1.0 });
            for channel in 0..variable.channels() {
                let (place, truth) = (number * variable.channels() + channel, variable.channel(truth, channel));
                errors.extend(answers.iter().map(|own| (own[k][place] - truth) / unit));
                sizes.extend(median(errors[errors.len() - parts..].iter().map(|error| error.abs())));
            }
            // The errors in one gap go together.
            count += f64::from(case.run).sqrt().recip();
        }
        let floor = 0.3 * sizes.iter().sum::<f64>() / sizes.len() as f64 + 1e-12;
        let (errors, damping) =
            (Matrix::new(sizes.len(), parts, errors), Vec::from_iter(sizes.iter().map(|size| floor / (size + floor))));
        // A few large errors say no more than a few do. For Gaussian ones this is their number (Kish, 1965).
        let moment = |power: i32| errors.column(0).map(|error| error.powi(power)).sum::<f64>();
        let count = count.min(3.0 * moment(2).powi(2) / moment(4));
        (count > 0.0).then(|| Self { forms: [errors.gram(), errors.weighted_gram(&damping)], count })
    }

    /// The logarithm of a geometric mean of both kinds of error, but for a constant.
    fn log_score(&self, weights: &[f64]) -> f64 {
        let squares = |form: &Matrix| {
            let terms = weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
            terms.map(|(part, weight)| weight * dot(form.row(part), weights)).sum::<f64>()
        };
        // A part that is not finite loses.
        let score = self
            .forms
            .iter()
            .zip([SQUARES, 1.0 - SQUARES])
            .map(|(form, share)| share * (squares(form).abs() + 1e-24).ln() / 2.0)
            .sum::<f64>();
        if score.is_nan() { f64::INFINITY } else { score }
    }
}

pub(super) struct Weigher {
    /// By variable.
    evidence: Vec<Option<Evidence>>,
    /// Some of the variables that have any, each with its score under `plain`.
    heard: Vec<(usize, f64)>,
    allowed: Range<usize>,
    plain: Vec<f64>,
    are_alike: bool,
}

impl Weigher {
    pub(super) fn new(evidence: Vec<Option<Evidence>>, parts: &Parts, are_alike: bool) -> Self {
        let allowed = parts.allowed();
        let plain: Vec<f64> = (0..parts.count()).map(|part| f64::from(part == allowed.start)).collect();
        let all = Vec::from_iter(
            evidence.iter().enumerate().filter_map(|(k, own)| Some((k, own.as_ref()?.log_score(&plain)))),
        );
        let heard = all.iter().step_by(all.len().div_ceil(MOST_OTHERS).max(1)).copied().collect();
        Self { evidence, heard, allowed, plain, are_alike }
    }

    /// All the weight on the part to take if nothing is known.
    pub(super) fn plain(&self) -> Vec<f64> {
        self.plain.clone()
    }

    pub(super) fn has_evidence(&self, k: usize) -> bool {
        self.evidence[k].is_some()
    }

    /// The weights of the `k`-th variable, which are not negative and add up to 1.
    pub(super) fn weights(&self, k: usize) -> Vec<f64> {
        let (mut picks, mut best) = (vec![0.0; self.plain.len()], (self.cost(k, &self.plain), self.plain.clone()));
        for count in 1..=PICKS {
            let with = |part: usize| {
                let share = |(other, picks): (usize, &f64)| (picks + f64::from(other == part)) / count as f64;
                let weights: Vec<f64> = picks.iter().enumerate().map(share).collect();
                (part, (self.cost(k, &weights), weights))
            };
            let Some((part, own)) = self.allowed.clone().map(with).min_by(|a, b| a.1.0.total_cmp(&b.1.0)) else {
                break;
            };
            picks[part] += 1.0;
            best = if own.0 < best.0 { own } else { best };
        }
        best.1
    }

    fn cost(&self, k: usize, weights: &[f64]) -> f64 {
        let others = self
            .heard
            .iter()
            .filter(|other| other.0 != k)
            .filter_map(|&(other, plain)| Some((self.evidence[other].as_ref()?, plain)));
        let (mut sum, mut count) = (0.0, 0.0);
        for (other, plain) in others {
            sum += other.count * (other.log_score(weights) - plain).clamp(-LOUDEST, LOUDEST);
            count += other.count;
        }
        let kappa = OTHERS[usize::from(self.are_alike)];
        let own = self.evidence[k].as_ref().map_or(0.0, |own| own.count * own.log_score(weights));
        own + kappa * sum / (count + kappa) + CAUTION * (1.0 - weights[self.allowed.start])
    }
}

/// Whether the `weights` of the `k`-th variable, a category, make it wrong less often than the first part does, by more
/// than chance. Better chances need not mean better classes.
pub(super) fn is_more_often_right(
    survey: &Survey,
    k: usize,
    cases: &[Case],
    answers: &Answers,
    weights: &Weights,
) -> bool {
    let (variable, mut wins, mut losses) = (&survey.variables.each[k], 0.0, 0.0);
    for (number, case) in cases.iter().enumerate() {
        let places = number * variable.channels()..(number + 1) * variable.channels();
        let mean = |place: usize| {
            answers.iter().zip(&weights[case.zone as usize]).map(|(own, weight)| weight * own[k][place]).sum()
        };
        let is_right = |channels: &[f64]| variable.value_of(channels) == survey.sheet.values[(k, case.column)];
        match (is_right(&Vec::from_iter(places.clone().map(mean))), is_right(&answers[0][k][places])) {
            (true, false) => wins += 1.0,
            (false, true) => losses += 1.0,
            _ => {}
        }
    }
    wins - losses > f64::sqrt(wins + losses)
}
