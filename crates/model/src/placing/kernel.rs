//! From an id's likeness to its neighbours to their weights.

use std::fmt;

use serde::{Deserialize, Serialize};

use tcsi_tensor::{Cholesky, Matrix, dot};

/// Added to a kernel, so that the weights sum to about 1.
const CONSTANT: f64 = 10.0;

/// A similarity need not be positive definite. Where that shows, the ridge is tripled, up to so many times.
const MOST_RAISES: i32 = 12;

/// A function of the product p of two rows, or of their distance d.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kernel", rename_all = "kebab-case")]
pub enum Kernel {
    /// p, with no constant: an id that shares no word with any other is the average.
    Cosine,
    /// p / reach².
    Linear { reach: f64 },
    /// pᵖᵒʷᵉʳ.
    Power { power: f64 },
    /// e^(−d / (length · reach)), times the length if that is above 1, which keeps its slope.
    Decay { length: f64, reach: f64 },
    /// The chance of being reached in one step along the links, plus `second` times that in two.
    Walk { second: f64 },
}

/// The known ids that are nearest to one id.
pub struct Neighbourhood {
    pub ids: Vec<u32>,
    pub(super) likeness: Likeness,
}

pub(super) enum Likeness {
    /// Of each pair among the neighbours and, last, the id itself.
    Products(Matrix),
    Steps {
        /// For each neighbour, the chances of one step and of two.
        chances: Vec<[f64; 2]>,
        /// How many links the id has, if a weak one counts as less.
        links: f64,
    },
}

impl Neighbourhood {
    pub(super) fn empty() -> Self {
        Self { ids: Vec::new(), likeness: Likeness::Steps { chances: Vec::new(), links: 0.0 } }
    }

    /// The id's distance from each neighbour. Links have none.
    pub(super) fn distances(&self) -> impl Iterator<Item = f64> {
        let products = if let Likeness::Products(products) = &self.likeness { Some(products) } else { None };
        products.into_iter().flat_map(|products| (0..self.ids.len()).map(|k| distance(products, k, self.ids.len())))
    }

    /// The neighbours' weights under each of `ridges`. The ridge of an id is divided by its `trust`.
    pub fn weights(&self, kernel: Kernel, ridges: &[f64], trust: &[f64]) -> Vec<Vec<f64>> {
        let trust: Vec<f64> = self.ids.iter().map(|&id| trust[id as usize]).collect();
        match &self.likeness {
            Likeness::Products(products) => {
                let values = kernel.of(products);
                ridges.iter().map(|&ridge| regression(&values, ridge, &trust)).collect()
            }
            Likeness::Steps { chances, links } => {
                let second = if let Kernel::Walk { second } = kernel { second } else { 0.0 };
                let visits: Vec<f64> =
                    chances.iter().zip(trust).map(|([one, two], trust)| trust * (one + second * two)).collect();
                let total = visits.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                let shrunk = |ridge: &f64| visits.iter().map(|visit| visit / total * links / (links + ridge)).collect();
                ridges.iter().map(shrunk).collect()
            }
        }
    }
}

fn distance(products: &Matrix, a: usize, b: usize) -> f64 {
    (products[(a, a)] + products[(b, b)] - 2.0 * products[(a, b)]).max(0.0).sqrt()
}

/// w = (K + λ · diag(1 / trust))⁻¹ k, where k is the last row of `kernel` and K the rest.
fn regression(kernel: &Matrix, ridge: f64, trust: &[f64]) -> Vec<f64> {
    let count = trust.len();
    let (own, itself) = (&kernel.row(count)[..count], kernel[(count, count)]);
    let solve = |ridge: f64| {
        let noise: Vec<f64> = trust.iter().map(|trust| ridge / trust).collect();
        let system = Matrix::from_view(kernel.view().submatrix(0, 0, count, count)).plus_diagonal(&noise);
        // Weights that would leave the id a negative variance are wild.
        Cholesky::solve(&system, own).filter(|weights| dot(weights, own) < itself + ridge)
    };
    (0..MOST_RAISES).find_map(|raises| solve(ridge * 3f64.powi(raises))).unwrap_or_else(|| vec![0.0; count])
}

impl Kernel {
    fn of(self, products: &Matrix) -> Matrix {
        let value = |a: usize, b: usize| match self {
            Self::Cosine | Self::Walk { .. } => products[(a, b)],
            Self::Linear { reach } => CONSTANT + products[(a, b)] / (reach * reach),
            Self::Power { power } => CONSTANT + products[(a, b)].powf(power),
            Self::Decay { length, reach } => {
                CONSTANT + length.max(1.0) * (-distance(products, a, b) / (length * reach)).exp()
            }
        };
        let mut values = Matrix::zeros(products.rows(), products.rows());
        for (a, b) in (0..products.rows()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            values[(a, b)] = value(a, b);
            values[(b, a)] = values[(a, b)];
        }
        values
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cosine => formatter.write_str("cosine"),
            Self::Linear { .. } => formatter.write_str("linear"),
            Self::Power { power } => write!(formatter, "power {power}"),
            Self::Decay { length, .. } => write!(formatter, "decay of length {length}"),
            Self::Walk { second: 0.0 } => formatter.write_str("one step"),
            Self::Walk { .. } => formatter.write_str("two steps"),
        }
    }
}
