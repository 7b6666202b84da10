//! Whether the chain has settled.

use super::chain::{Chain, effects_of, tucker_of};
use crate::data::Observed;
use tcsi_tensor::{Cells, Matrix};

const PROBES: usize = 200;

/// Training cells whose fitted values are watched. Unlike the factors, those mean the same however
/// the chain has turned.
pub(super) struct Probes(Cells);

impl Probes {
    /// Cells spaced evenly through the largest tree.
    pub(super) fn new(observed: &Observed) -> Self {
        let cells = observed.trees.iter().max_by_key(|tree| tree.len()).map(|tree| tree.cells()).unwrap_or_default();
        Self(cells.select(&(0..cells.len() as u32).step_by(cells.len().div_ceil(PROBES).max(1)).collect::<Vec<_>>()))
    }

    /// Their values under `chain`, without the pairs' effects.
    pub(super) fn fitted(&self, chain: &Chain) -> Vec<f64> {
        let rows: Vec<Matrix> =
            chain.modes.iter().zip(&self.0.indices).map(|(mode, indices)| mode.rows.select_rows(indices)).collect();
        let diagonal = Cells { indices: vec![(0..self.0.len() as u32).collect(); rows.len()] };
        let mut values = tucker_of(&chain.core, rows.iter()).at(&diagonal);
        rows.iter()
            .for_each(|rows| values.iter_mut().zip(effects_of(rows)).for_each(|(value, effect)| *value += effect));
        values
    }
}

/// The median of R̂ over the probes, given their values in each sweep.
pub(super) fn typical_r_hat(sweeps: &[Vec<f64>]) -> Option<f64> {
    let series = |probe: usize| sweeps.iter().map(|values| values[probe]).collect::<Vec<f64>>();
    let mut r_hats: Vec<f64> = (0..sweeps.first()?.len()).filter_map(|probe| split_r_hat(&series(probe))).collect();
    r_hats.sort_by(f64::total_cmp);
    r_hats.get(r_hats.len() / 2).copied()
}

/// Gelman and Rubin's R̂ on the two halves of one chain: near 1 if they agree, and above it if the
/// chain still drifts. There is none for fewer than four draws, or a series that never moves.
pub(super) fn split_r_hat(series: &[f64]) -> Option<f64> {
    let half = series.len() / 2;
    let moments = |part: &[f64]| {
        let mean = part.iter().sum::<f64>() / half as f64;
        (mean, part.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (half as f64 - 1.0))
    };
    let (first, second) = (moments(&series[..half]), moments(&series[series.len() - half..]));
    let (within, between) = (0.5 * (first.1 + second.1), 0.5 * (first.0 - second.0).powi(2));
    (half >= 2 && within > 0.0).then(|| (1.0 - 1.0 / half as f64 + between / within).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::Key;

    #[test]
    fn r_hat_tells_a_drifting_chain_from_a_settled_one() {
        let settled = Matrix::gaussian(400, 1, Key::new(0, "chain")).into_values();
        let drifting: Vec<f64> = settled.iter().zip(0..).map(|(value, k)| value + f64::from(k) / 100.0).collect();
        assert!(split_r_hat(&settled).unwrap() < 1.02);
        assert!(split_r_hat(&drifting).unwrap() > 1.3);
        assert_eq!(split_r_hat(&settled[..3]), None);
    }
}
