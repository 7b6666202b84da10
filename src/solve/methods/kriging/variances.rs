//! S, the prior variance of each value of the core. Its logarithm is linear between knots, which lie
//! two to an octave along each mode, so a few hundred numbers describe a core of millions.

use faer::Mat;
use serde::{Deserialize, Serialize};

use tcsi_tensor::Field;

/// The width, in knots, over which neighbouring knots share their evidence.
const BLUR: f32 = 0.8;

/// A ratio understates how far S is off, since the prior holds both cores back, so its logarithm is multiplied by this.
const BOLDNESS: f32 = 1.6;

/// How a mode's variances are first guessed to fall.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Decay {
    /// With the frequency, jointly with the other such modes, as a Matérn field's do.
    Smooth,
    /// As 1/k², for principal axes.
    Principal,
    /// Not at all after the constant, for indices that are all alike.
    Exchangeable,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Variances {
    /// ln S at the knots.
    logarithms: Field,
}

/// Where position `k` of a mode lies among its knots.
fn knot_of(k: usize) -> f32 {
    2.0 * (1.0 + k as f32).log2()
}

/// The weight of each knot (a row) in each of the first `rank` positions (a column).
fn tents(knots: usize, rank: usize) -> Mat<f32> {
    let places: Vec<f32> = (0..rank).map(knot_of).collect();
    Mat::from_fn(knots, rank, |knot, k| (1.0 - (places[k] - knot as f32).abs()).max(0.0))
}

impl Variances {
    /// The first guess for values of unit variance.
    pub(super) fn guess(shape: &[usize], decays: &[Decay]) -> Self {
        let knots: Vec<usize> = shape.iter().map(|&size| knot_of(size - 1) as usize + 2).collect();
        let smooth = || shape.iter().zip(decays).filter(|&(_, &decay)| decay == Decay::Smooth);
        let (longest, dimension) = (smooth().map(|(&size, _)| size).max().unwrap_or(1) as f32, smooth().count() as f32);
        let logarithm = |mut position: usize| {
            let (mut squared_frequency, mut sum) = (0.0, 0.0);
            for ((&knots, &size), decay) in knots.iter().zip(shape).zip(decays).rev() {
                let k = (0.5 * (position % knots) as f32).exp2() - 1.0;
                position /= knots;
                match decay {
                    Decay::Smooth => squared_frequency += (k * longest / size as f32).powi(2),
                    Decay::Principal => sum -= 2.0 * k.ln_1p(),
                    Decay::Exchangeable => sum -= k.min(1.0) * (4.0 * size as f32).ln(),
                }
            }
            sum - (0.25 + 0.5 * dimension) * squared_frequency.ln_1p()
        };
        let mut guess = Self { logarithms: Field::from_fn(&knots, logarithm) };
        let all = guess.at(shape);
        let excess = (all.sum(|_, variance| variance) / all.values.len() as f64).ln() as f32;
        guess.logarithms.update(|_, logarithm| logarithm - excess);
        guess
    }

    /// S for a core of `rank`.
    pub(super) fn at(&self, rank: &[usize]) -> Field {
        let along = |field: Field, mode: usize| field.product(mode, tents(field.shape[mode], rank[mode]).transpose());
        let mut variances = (0..rank.len()).rev().fold(self.logarithms.clone(), along);
        variances.update(|_, logarithm| logarithm.clamp(-30.0, 30.0).exp());
        variances
    }

    /// Multiplies S, which is `current`, by how much more of it the `real` core fills than the `simulated` one.
    pub(super) fn match_moments(&mut self, current: &Field, real: &Field, simulated: &Field) {
        let (knots, rank) = (self.logarithms.shape.clone(), &current.shape);
        // A knot beyond the core follows the last one inside it.
        let pooling = |mode: usize| {
            let last = knot_of(rank[mode] - 1).ceil();
            let blur = Mat::from_fn(knots[mode], knots[mode], |to, from| {
                let distance = ((to as f32).min(last) - from as f32) / BLUR;
                if distance.abs() > 4.0 { 0.0 } else { 0.4 / BLUR * (-0.5 * distance * distance).exp() }
            });
            blur * tents(knots[mode], rank[mode])
        };
        let poolings: Vec<Mat<f32>> = (0..rank.len()).map(pooling).collect();
        let [real, simulated] = [real, simulated].map(|core| {
            let filled = Field::from_fn(rank, |position| core.values[position].powi(2) / current.values[position]);
            poolings.iter().enumerate().fold(filled, |field, (mode, pooling)| field.product(mode, pooling.as_ref()))
        });
        self.logarithms.update(|knot, logarithm| {
            logarithm + ((real.values[knot] + 1.0) / (simulated.values[knot] + 1.0)).ln().clamp(-1.0, 1.0) * BOLDNESS
        });
    }
}
