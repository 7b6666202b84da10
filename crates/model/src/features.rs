//! Side information about one mode, as an orthonormal basis.

use tcsi_tensor::{Basis, Cells, Matrix, cosine};

#[derive(Debug, Clone)]
pub struct Features {
    pub mode: usize,
    pub basis: Basis,
    /// Each column's singular value.
    pub weights: Vec<f64>,
    /// The fibers that were read from a reference cube, with `NO_INDEX` in their free mode. Their
    /// values have been seen, so they are not scored.
    pub reference_fibers: Option<Cells>,
    /// Whether they were made from the training entries, and so know which validation entries exist.
    pub from_entries: bool,
}

impl Features {
    /// The features that span the columns of `matrix`, which has a row for each index of `mode`.
    pub fn spanning(mode: usize, matrix: &Matrix) -> Self {
        let (basis, weights) = Basis::spanning(matrix);
        Self { mode, basis, weights, reference_fibers: None, from_entries: false }
    }

    /// The `count` slowest cosines, at each index's place in the order of `mode`, weighted by 1/frequency.
    pub fn cosines(mode: usize, places: &[usize], count: usize) -> Self {
        // Frequency 0 is the constant, which `solve` adds to every mode's features.
        let cosines =
            Matrix::from_fn(places.len(), count, |index, column| cosine(places.len(), places[index], column + 1));
        Self {
            mode,
            basis: Basis::checked(cosines).expect("the cosines of the DCT-II are orthonormal"),
            weights: (1..=count).map(|frequency| 1.0 / (1 + frequency) as f64).collect(),
            reference_fibers: None,
            from_entries: false,
        }
    }
}
