//! Drawing the whole core given the factors, by perturbed least squares.
//!
//! The values are linear in the core. Fitting it to values with fresh noise, under a prior with a
//! freshly drawn mean, gives a draw from its conditional. Conjugate gradients do that fit with the
//! passes that CGSI uses, so the core's Π rᵢ × Π rᵢ precision matrix is never formed.

use super::chain::Chain;
use crate::data::Observed;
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
    let preconditioner = Kronecker::new(&tensor.factors, counts, observed.count, precision);
    let close_enough = |_| TOLERANCE.powi(2) * size as f64;
    solve_positive_definite(
        (chain.core.clone(), residual),
        operator,
        |residual| preconditioner.solve(residual),
        close_enough,
        MOST_STEPS,
    )
}

/// What the core's precision would be if the entries' indices were independent across modes:
/// m ⊗ᵢ Mᵢ + κI, with Mᵢ the mean of uuᵀ over the entries' rows u of factor i.
struct Kronecker {
    spectra: Vec<Spectrum>,
    /// The eigenvalues, laid out as a core.
    eigenvalues: Vec<f64>,
}

impl Kronecker {
    fn new(factors: &[Matrix], counts: &[Vec<f64>], entries: f64, precision: f64) -> Self {
        let spectra: Vec<Spectrum> = factors
            .iter()
            .zip(counts)
            .map(|(factor, counts)| Spectrum::of(&factor.weighted_gram(counts).scaled(entries.recip())))
            .collect();
        let products = spectra.iter().fold(vec![entries], |products, spectrum| {
            products
                .iter()
                .flat_map(|product| spectrum.values.iter().map(move |value| product * value.max(0.0)))
                .collect()
        });
        Self { spectra, eigenvalues: products.iter().map(|product| product + precision).collect() }
    }

    fn solve(&self, right_side: &Dense) -> Dense {
        let modes = || self.spectra.iter().enumerate();
        let mut rotated = modes()
            .fold(right_side.clone(), |core, (mode, spectrum)| core.mode_product(mode, &spectrum.vectors.transpose()));
        rotated.values_mut().iter_mut().zip(&self.eigenvalues).for_each(|(value, eigenvalue)| *value /= eigenvalue);
        modes().fold(rotated, |core, (mode, spectrum)| core.mode_product(mode, &spectrum.vectors))
    }
}
