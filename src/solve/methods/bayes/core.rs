//! Drawing the whole core given the factors, by perturbed least squares.
//!
//! The values are linear in the core. Fitting it to values with fresh noise, under a prior with a
//! freshly drawn mean, gives a draw from its conditional. Conjugate gradients do that fit with the
//! passes that CGSI uses, so the core's Π rᵢ × Π rᵢ precision matrix is never formed.

use super::chain::Chain;
use crate::data::{Kronecker, Observed};
use tcsi_tensor::{Dense, Key, Matrix, Offsets, Spectrum, Targets, Tucker, Wanted, normal, solve_positive_definite};

/// The fit stops this close to its solution, in posterior standard deviations.
const TOLERANCE: f64 = 0.02;
const MOST_STEPS: usize = 100;

/// Draws the core. `offsets` are the chain's, and `counts[mode][index]` counts the entries.
pub(super) fn draw_core(
    chain: &Chain,
    offsets: &Offsets,
    observed: &Observed,
    (owner, counts): (usize, &[Vec<f64>]),
    key: Key,
) -> Dense {
    // Scaling an owner's row and values by the root of its precision makes the noise white.
    let roots: Vec<f64> = (0..chain.weights.len()).map(|id| chain.noise_root(id)).collect();
    let mut tensor = chain.tucker();
    tensor.factors[owner] = tensor.factors[owner].clone().scaled_rows(&roots);
    let perturbed = |number: usize| {
        let tree = &observed.trees[number];
        let (cells, mut stream) = (tree.cells(), key.child(number as u64).stream());
        let residuals = tree.values().iter().zip(offsets.at(&cells)).map(|(value, offset)| value - offset);
        residuals
            .zip(&cells.indices[owner])
            .map(|(residual, &id)| roots[id as usize] * residual + normal(&mut stream))
            .collect()
    };

    let (rank, precision) = (chain.core.shape(), chain.core_precision);
    let (size, sums) = (chain.core.values().len(), observed.sums(chain.precision()));
    let mut residual = Dense::new(rank.to_vec(), Matrix::gaussian(size, 1, key).into_values()).scaled(precision.sqrt());
    residual.add_scaled(-precision, &chain.core);
    residual.add_scaled(-1.0, &sums.gradient(&tensor, Targets::Made(&perturbed), Wanted::Core).1.core);
    let operator = |core: &Dense| {
        let tensor = Tucker { core: core.clone(), factors: tensor.factors.clone() };
        let mut image = sums.gradient(&tensor, Targets::Zero, Wanted::Core).1.core;
        image.add_scaled(precision, core);
        image
    };
    let moments = |(factor, counts): (&Matrix, &Vec<f64>)| factor.weighted_gram(counts).scaled(observed.count.recip());
    let spectra = tensor.factors.iter().zip(counts).map(|mode| Spectrum::of(&moments(mode))).collect();
    let kronecker = Kronecker::new(spectra, |spectrum, k| spectrum.values[k].max(0.0), observed.count, precision);
    let precondition = |residual: &Dense| kronecker.solve(residual);
    let close_enough = |_| TOLERANCE.powi(2) * size as f64;
    solve_positive_definite((chain.core.clone(), residual), operator, precondition, close_enough, MOST_STEPS)
}
