//! Sparse entries, dense matrices, Tucker algebra and the numerical kernels. Nothing here does I/O.

mod basis;
mod cholesky;
mod conjugate_gradients;
mod cosine;
mod dense;
mod entries;
mod field;
mod filter;
mod gaussian;
mod interpolation;
pub(crate) mod lanes;
mod linear;
mod matrix;
mod offsets;
mod panel;
mod product;
mod rank;
mod registers;
mod shrinkage;
mod sparse;
mod sparse_product;
mod spectral;
mod svd;
mod top;
mod tree;
mod tucker;

pub(crate) use basis::Basis;
pub(crate) use cholesky::Cholesky;
pub(crate) use conjugate_gradients::{
    Beta, ConjugateGradients, DOUBLE_RESOLUTION, Evaluation, Iterate, Manifold, Objective,
};
pub(crate) use cosine::{Cosines, cosine};
pub(crate) use dense::Dense;
pub(crate) use entries::{Cells, Entries, NO_INDEX, ORDERS};
pub(crate) use field::{Field, PIECE, for_each_sum};
pub(crate) use filter::{Filter, Gains, LANES};
pub(crate) use gaussian::{GROUP, Gaussians};
pub(crate) use interpolation::bridges;
pub(crate) use linear::{Euclidean, Linear, solve_positive_definite};
pub(crate) use matrix::{Matrix, dot, joined};
pub(crate) use offsets::{Offsets, PairOffsets};
pub(crate) use panel::Panel;
pub(crate) use rank::Rank;
pub(crate) use shrinkage::shrink;
pub(crate) use sparse::{Entry, Sparse};
pub(crate) use spectral::Spectrum;
pub(crate) use svd::{leading_scores, right_vectors};
pub(crate) use top::{Scored, Top, ndcg};
pub(crate) use tree::{FiberTree, Layout, Packed, Targets, Wanted};
pub(crate) use tucker::Tucker;
