//! Side information: each mode's features artifacts, joined.

use std::ops::Range;
use std::sync::OnceLock;

use tcsi_model::Features;
use tcsi_tensor::{Basis, Matrix};

/// A column with this many times the least weight is all but free.
const STEEPEST_TAPER: f64 = 1e3;

pub struct SideInformation {
    features: Vec<Features>,
    shape: Vec<usize>,
    bases: OnceLock<Vec<Basis>>,
}

/// What a mode's factor is held to: Q = I − P·diag(1 − q)·Pᵀ measures what the features leave
/// unexplained. With q = 0 it is the paper's projector onto their complement.
#[derive(Debug, Clone)]
pub struct Guide {
    /// P.
    pub basis: Basis,
    /// q, from 0 to 1 for each of P's columns.
    pub taper: Vec<f64>,
}

impl Guide {
    pub fn none(size: usize) -> Self {
        Self { basis: Basis::empty(size), taper: Vec::new() }
    }
}

/// The columns on which something is regressed: the constant, then each artifact's.
#[derive(Debug, Clone)]
pub struct Regressors {
    pub matrix: Matrix,
    /// The columns of each artifact. They share a ridge, so their weights rank them.
    pub groups: Vec<Range<usize>>,
}

impl SideInformation {
    pub fn new(features: Vec<Features>, shape: &[usize]) -> Self {
        Self { features, shape: shape.to_vec(), bases: OnceLock::new() }
    }

    pub fn features(&self) -> &[Features] {
        &self.features
    }

    /// This side information for only some `rows` of `mode`.
    pub fn of_rows(&self, mode: usize, rows: &[u32]) -> Self {
        let mut shape = self.shape.clone();
        shape[mode] = rows.len();
        let cut = |own: &Features| {
            if own.mode != mode {
                return own.clone();
            }
            let weighted = own.basis.matrix().select_rows(rows).scaled_columns(&own.weights);
            Features { from_entries: own.from_entries, ..Features::spanning(mode, &weighted) }
        };
        Self::new(self.features.iter().map(cut).collect(), &shape)
    }

    /// For each mode, a basis of the `count` strongest columns of each of its artifacts, and the constant.
    pub fn leading_bases(&self, count: usize) -> Vec<Basis> {
        let cut = |own: &Features| {
            let (basis, weights) = (own.basis.leading(count), own.weights.iter().copied().take(count).collect());
            Features { basis, weights, reference_fibers: None, ..*own }
        };
        let side = Self::new(self.features.iter().map(cut).collect(), &self.shape);
        (0..self.shape.len()).map(|mode| side.guide(mode, false).basis).collect()
    }

    fn of_mode(&self, mode: usize) -> impl Iterator<Item = &Features> {
        self.features.iter().filter(move |features| features.mode == mode && features.basis.dimension() > 0)
    }

    /// The number of feature columns of `mode`.
    pub fn columns(&self, mode: usize) -> usize {
        self.of_mode(mode).map(|features| features.basis.dimension()).sum()
    }

    /// Pᵢ, for each mode.
    pub fn bases(&self) -> &[Basis] {
        self.bases.get_or_init(|| (0..self.shape.len()).map(|mode| self.guide(mode, false).basis).collect())
    }

    /// The guide that spans the features of `mode` and the constant, or none if it has no features.
    ///
    /// With a `taper`, a column costs the less the greater its weight: qₖ = (the artifact's least
    /// weight / wₖ)². For cosines weighted by 1/frequency, that penalises the factor's slope.
    pub fn guide(&self, mode: usize, taper: bool) -> Guide {
        let size = self.shape[mode];
        if self.columns(mode) == 0 {
            return Guide::none(size);
        }
        let most = if taper { STEEPEST_TAPER } else { 1.0 };
        let weighted = |features: &Features| {
            let least = features.weights.iter().copied().fold(f64::INFINITY, f64::min);
            let relative: Vec<f64> = features.weights.iter().map(|weight| (weight / least).min(most)).collect();
            features.basis.matrix().clone().scaled_columns(&relative)
        };
        let constant = Matrix::from_fn(size, 1, |_, _| most / (size as f64).sqrt());
        let parts: Vec<Matrix> = self.of_mode(mode).map(weighted).chain([constant]).collect();
        let (basis, weights) = Basis::spanning(&Matrix::beside(size, &parts.iter().collect::<Vec<_>>()));
        let taper = weights.iter().map(|weight| if taper { weight.powi(-2).min(1.0) } else { 0.0 }).collect();
        Guide { basis, taper }
    }

    /// The [regressors](Self::regressors) of `mode` but for the constant and any that were made from the entries,
    /// and whether there were such.
    pub fn apart_from_entries(&self, mode: usize) -> (Matrix, bool) {
        let outside = self.of_mode(mode).filter(|features| !features.from_entries).cloned().collect();
        let matrix = Self::new(outside, &self.shape).regressors().swap_remove(mode).matrix;
        (matrix.select_columns(1..matrix.columns()), self.of_mode(mode).any(|features| features.from_entries))
    }

    /// For each mode, its features times their weights, centred, and scaled so that each artifact's
    /// part of a row has a mean square length of 1.
    pub fn regressors(&self) -> Vec<Regressors> {
        let regressors = |(mode, &size): (usize, &usize)| {
            let mut parts = vec![Matrix::from_fn(size, 1, |_, _| 1.0)];
            let mut groups: Vec<Range<usize>> = Vec::new();
            for features in self.of_mode(mode) {
                let relative: Vec<f64> = features.weights.iter().map(|weight| weight / features.weights[0]).collect();
                let mut part = features.basis.matrix().clone().scaled_columns(&relative);
                let negated_means = parts[0].transpose_times(&part).scaled(-1.0 / size as f64);
                part.add_products(&[(&parts[0], &negated_means)]);
                // Nothing is left of an artifact that was only the constant.
                let spread = part.dot(&part);
                if spread > 1e-20 {
                    let first = groups.last().map_or(1, |group| group.end);
                    groups.push(first..first + part.columns());
                    parts.push(part.scaled((size as f64 / spread).sqrt()));
                }
            }
            Regressors { matrix: Matrix::beside(size, &parts.iter().collect::<Vec<_>>()), groups }
        };
        self.shape.iter().enumerate().map(regressors).collect()
    }
}
