//! The state of the Markov chain, and the priors of the model that it samples.
//!
//! On values of zero mean and unit variance, with u the id of the *owner* mode (the user):
//!
//! ```text
//! value           ~ N(Σᵢ bᵢ + p(u, slice) + X, 1/(τ·wᵤ))      X = G ×₁ U₁ … ×_d U_d
//! (Uᵢ, bᵢ) row j  ~ N(FᵢⱼBᵢ, Λᵢ⁻¹)      Bᵢ ~ MN(0, Γᵢ⁻¹, Λᵢ⁻¹)      Λᵢ ~ Wishart
//! G ~ N(0, 1/κ)      p ~ N(0, 1/ρ)      τ, wᵤ, κ, ρ and each artifact's γ in Γᵢ ~ Gamma
//! ```

use rand_distr::Distribution;
use serde::{Deserialize, Serialize};

use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Dense, Key, Matrix, Stream, Tucker};

/// Up to this τ, which is noise of a tenth of the values' spread, sums over entries are in single precision. Beyond
/// it their rounding could outweigh the prior.
const SHARPEST_SINGLE: f64 = 100.0;

/// Gamma(shape, rate), as the prior of a precision.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gamma {
    pub(super) shape: f64,
    pub(super) rate: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Priors {
    /// Of τ.
    pub(super) noise: Gamma,
    /// Of wᵤ.
    pub(super) weight: Gamma,
    /// Of κ.
    pub(super) core: Gamma,
    /// Of ρ.
    pub(super) pair: Gamma,
    /// Of γ.
    pub(super) feature: Gamma,
    /// Λ's degrees of freedom beyond its dimension.
    pub(super) extra_freedom: f64,
    /// The diagonal of Λ's inverse scale matrix: for a factor's columns, and for the offset.
    pub(super) scatter: (f64, f64),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Chain {
    /// G.
    pub(super) core: Dense,
    pub(super) modes: Vec<ModeState>,
    /// p, and its mean given the rest when it was drawn.
    pub(super) pairs: Vec<f64>,
    pub(super) pair_means: Vec<f64>,
    /// τ.
    pub(super) noise: f64,
    /// wᵤ.
    pub(super) weights: Vec<f64>,
    /// κ.
    pub(super) core_precision: f64,
    /// ρ.
    pub(super) pair_precision: f64,
    /// The sum of the squared residuals.
    pub(super) squared_error: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ModeState {
    /// (Uᵢ, bᵢ): each row of the factor, with its offset appended.
    pub(super) rows: Matrix,
    /// The rows' means given the rest when they were drawn. Averaging these, not the draws, leaves
    /// less Monte Carlo error in the posterior mean.
    pub(super) means: Matrix,
    /// γ, for each features artifact.
    pub(super) feature_precisions: Vec<f64>,
}

impl Gamma {
    /// A draw of the precision, given `count` normal deviates with this `sum_of_squares`.
    pub(super) fn given(self, count: f64, sum_of_squares: f64, stream: &mut Stream) -> f64 {
        let posterior = rand_distr::Gamma::new(self.shape + 0.5 * count, (self.rate + 0.5 * sum_of_squares).recip());
        // NaN reaches the cost, where the driver reports it.
        posterior.map_or(f64::NAN, |gamma| gamma.sample(stream))
    }
}

impl Default for Priors {
    fn default() -> Self {
        let vague = Gamma { shape: 1.0, rate: 1e-3 };
        Self {
            noise: Gamma { shape: 1.0, rate: 1e-6 },
            weight: Gamma { shape: 4.0, rate: 4.0 },
            core: vague,
            pair: vague,
            feature: vague,
            extra_freedom: 1.0,
            scatter: (1.0, 0.01),
        }
    }
}

impl Chain {
    /// √(τ·wᵤ), by which an owner's residuals become white.
    pub(super) fn noise_root(&self, owner: usize) -> f64 {
        (self.noise * self.weights[owner]).sqrt()
    }

    pub(super) fn precision(&self) -> Precision {
        if self.noise <= SHARPEST_SINGLE { Precision::Single } else { Precision::Double }
    }

    pub(super) fn tucker(&self) -> Tucker {
        tucker_of(&self.core, self.modes.iter().map(|mode| &mode.rows))
    }

    /// bᵢ, for each mode.
    pub(super) fn effects(&self) -> Vec<Vec<f64>> {
        self.modes.iter().map(|mode| effects_of(&mode.rows)).collect()
    }

    /// Draws wᵤ and τ, given each owner's count of entries and sum of squared residuals; then κ and ρ.
    pub(super) fn draw_precisions(&mut self, priors: &Priors, counts: &[f64], squared_errors: &[f64], key: Key) {
        let stream = &mut key.stream();
        let owners = counts.iter().zip(squared_errors);
        self.weights = owners.map(|(&count, error)| priors.weight.given(count, self.noise * error, stream)).collect();
        self.noise = priors.noise.given(counts.iter().sum(), tcsi_tensor::dot(&self.weights, squared_errors), stream);
        self.core_precision = priors.core.given(self.core.values().len() as f64, self.core.dot(&self.core), stream);
        self.pair_precision =
            priors.pair.given(self.pairs.len() as f64, tcsi_tensor::dot(&self.pairs, &self.pairs), stream);
        self.squared_error = squared_errors.iter().sum();
    }
}

/// The tensor of `core` and the factors in `rows`, which have their offsets appended.
pub(super) fn tucker_of<'a>(core: &Dense, rows: impl Iterator<Item = &'a Matrix>) -> Tucker {
    Tucker { core: core.clone(), factors: rows.map(|rows| rows.select_columns(0..rows.columns() - 1)).collect() }
}

/// The offsets that are appended to `rows`.
pub(super) fn effects_of(rows: &Matrix) -> Vec<f64> {
    rows.column(rows.columns() - 1).collect()
}
