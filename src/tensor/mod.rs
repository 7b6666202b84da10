//! Sparse entries, dense matrices, Tucker algebra and the numerical kernels. Nothing here does I/O.

mod basis;
mod cholesky;
mod conjugate_gradients;
mod cosine;
mod dense;
mod entries;
mod field;
mod gaussian;
mod interpolation;
mod linear;
mod matrix;
mod offsets;
mod rank;
mod registers;
mod shrinkage;
mod spectral;
mod tree;
mod tucker;

pub(crate) use basis::Basis;
pub(crate) use cholesky::Cholesky;
pub(crate) use conjugate_gradients::{Beta, ConjugateGradients, Evaluation, Iterate, Manifold, Objective};
pub(crate) use cosine::{Cosines, cosine};
pub(crate) use dense::Dense;
pub(crate) use entries::{Cells, Entries, NO_INDEX, ORDERS};
pub(crate) use field::{Field, PIECE, for_each_sum};
pub(crate) use gaussian::Gaussian;
pub(crate) use interpolation::bridges;
pub(crate) use linear::{Euclidean, Linear, solve_positive_definite};
pub(crate) use matrix::{Matrix, dot};
pub(crate) use offsets::{Offsets, PairOffsets};
pub(crate) use rank::Rank;
pub(crate) use shrinkage::shrink;
pub(crate) use spectral::Spectrum;
pub(crate) use tree::{FiberTree, Layout, Packed, Targets};
pub(crate) use tucker::Tucker;
