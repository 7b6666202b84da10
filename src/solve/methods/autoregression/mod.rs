//! Series that each follow their own past, with shocks that they share.
//!
//! ```text
//! z[t] = c + Σ wₗ z[t − l] + e[t],    e[t] ~ N(0, Σ) across the channels of one id
//! ```
//!
//! The lags l are the last few steps, and those around the last two turns of each cycle. With A the filter that gives
//! the shocks, the gaps minimise (Az − c)ᵀΣ⁻¹(Az − c), forwards and backwards in time, by conjugate gradients. The
//! equations are fitted by stochastic EM: each round draws the gaps, since their means would be smoother than the data.
//! The work is linear in the number of steps.

mod cycles;
mod equations;
mod shocks;

use rayon::prelude::*;

use self::equations::Equations;
use crate::data::{Sheet, known};
use tcsi_tensor::{Key, Matrix, solve_positive_definite};

/// The rounds that draw the gaps.
const ROUNDS: u64 = 8;

/// The most steps of conjugate gradients for a draw, which starts from the last one, and for the final means.
const DRAW_STEPS: usize = 40;
const FINAL_STEPS: usize = 300;

/// The share of its first residual at which a solve stops.
const DRAW_TOLERANCE: f64 = 1e-2;
const FINAL_TOLERANCE: f64 = 1e-3;

/// The lags that every series has: one for this many of its values, within these limits.
const VALUES_PER_LAG: usize = 25;
const RECENT: [usize; 2] = [2, 6];

/// The lags of each channel.
pub struct Lags {
    each: Vec<Vec<usize>>,
    /// The length of each cycle that was found in some channel.
    pub cycles: Vec<usize>,
}

impl Lags {
    /// Series of fewer steps have too little past.
    pub const FEWEST_STEPS: usize = 8;

    pub fn find(sheet: &Sheet) -> Self {
        let (found, longest) = (cycles::find(sheet), sheet.steps * 2 / 5);
        let recent = (sheet.values.columns() / VALUES_PER_LAG).clamp(RECENT[0], RECENT[1]);
        let lags = |cycles: &Vec<usize>| {
            let turns = cycles.iter().flat_map(|&cycle| [(cycle, longest), (2 * cycle, longest * 2 / 3)]);
            let near = turns.flat_map(|(lag, limit)| (lag - 1..=lag + 1).filter(move |&lag| lag <= limit));
            sorted((1..=recent.min(longest)).chain(near))
        };
        Self { each: found.iter().map(lags).collect(), cycles: sorted(found.iter().flatten().copied()) }
    }

    /// `sheet`, whose series are standardised, without its gaps.
    pub fn fill(&self, sheet: &Sheet, key: Key) -> Sheet {
        let straight = sheet.clone().interpolated();
        let share = |channel: usize| known(sheet.values.row(channel)).count() as f64 / sheet.values.columns() as f64;
        let known_shares: Vec<f64> = (0..sheet.values.rows()).map(share).collect();
        let fit = |filled: &Sheet| {
            let way = |is_backwards| Equations::fit(filled, &known_shares, &self.each, is_backwards);
            <[Equations<'_>; 2]>::from(rayon::join(|| way(false), || way(true)))
        };
        let drawn = (0..ROUNDS)
            .fold(straight.clone(), |last, round| smoothed(&fit(&last), sheet, last, Some(key.child(round))));
        // Where the solve is cut short, the gaps stay nearer to a straight line, and keep no noise.
        smoothed(&fit(&drawn), sheet, straight, None)
    }
}

fn sorted(numbers: impl Iterator<Item = usize>) -> Vec<usize> {
    std::collections::BTreeSet::from_iter(numbers).into_iter().collect()
}

/// `start` with the gaps of `sheet` moved to make the least shocks both `ways`, or drawn around that by `key`.
fn smoothed(ways: &[Equations<'_>; 2], sheet: &Sheet, mut start: Sheet, key: Option<Key>) -> Sheet {
    let in_gaps = |term: &(dyn Fn(usize) -> Sheet + Sync)| {
        let (forwards, backwards) = rayon::join(|| term(0), || term(1));
        let mut sum = forwards.values;
        for ((sum, other), value) in
            sum.values_mut().iter_mut().zip(backwards.values.values()).zip(sheet.values.values())
        {
            *sum = if value.is_nan() { (*sum + other) / 2.0 } else { 0.0 };
        }
        sum
    };
    let right = in_gaps(&|way| ways[way].pull(&start, key.map(|key| key.child(way as u64))));
    let stiffness = ways[0].stiffness();
    let precondition = |residual: &Matrix| {
        let mut scaled = residual.clone();
        let rows = scaled.values_mut().par_chunks_mut(residual.columns()).zip(&stiffness);
        rows.for_each(|(row, stiffness)| row.iter_mut().for_each(|value| *value /= stiffness));
        scaled
    };
    let (tolerance, steps) = if key.is_some() { (DRAW_TOLERANCE, DRAW_STEPS) } else { (FINAL_TOLERANCE, FINAL_STEPS) };
    let change = solve_positive_definite(
        (sheet.blank(right.rows()).values, right),
        |change: &Matrix| in_gaps(&|way| ways[way].normal(change)),
        precondition,
        |first| tolerance * tolerance * first,
        steps,
    );
    if change.is_finite() {
        start.values.add_scaled(1.0, &change);
    }
    start
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::root_mean_square;

    /// The errors of the method and of straight lines, when a fifth of `truth` is hidden.
    fn errors(truth: Matrix) -> ([f64; 2], Vec<usize>) {
        let (steps, key) = (truth.columns(), Key::new(0, "gaps"));
        let is_gap = |row: usize, step: usize| key.child(row as u64).child(step as u64).uniform() < 0.2;
        let values = Matrix::from_fn(truth.rows(), steps, |i, t| if is_gap(i, t) { f64::NAN } else { truth[(i, t)] });
        let sheet = Sheet { values, steps };
        let lags = Lags::find(&sheet);
        let error = |filled: Sheet| root_mean_square(filled.values.sum(-1.0, &truth).into_values());
        ([lags.fill(&sheet, key), sheet.interpolated()].map(error), lags.cycles)
    }

    #[test]
    fn a_cycle_is_found_under_a_trend() {
        let (shape, noise) =
            (Matrix::gaussian(1, 7, Key::new(1, "shape")), Matrix::gaussian(1, 200, Key::new(2, "noise")));
        let value = |_, t: usize| t as f64 / 60.0 + 0.5 * shape[(0, t % 7)] + 0.03 * noise[(0, t)];
        let ([own, straight], cycles) = errors(Matrix::from_fn(1, 200, value));
        assert!(cycles == [7] && own < 0.15 * straight, "{cycles:?} {own} {straight}");
    }

    #[test]
    fn few_or_many_random_walks_share_their_shocks() {
        for count in [6, 130] {
            let shocks = Matrix::gaussian(count + 1, 400, Key::new(3, "shocks"));
            let mut walks = Matrix::zeros(count, 400);
            for (i, t) in (0..count).flat_map(|i| (1..400).map(move |t| (i, t))) {
                walks[(i, t)] = walks[(i, t - 1)] + 0.1 * shocks[(count, t)] + 0.02 * shocks[(i, t)];
            }
            let ([own, straight], _) = errors(walks);
            assert!(own < 0.35 * straight, "{count}: {own} {straight}");
        }
    }
}
