//! A Tucker tensor plus offsets: what CGSI, the sampler and the baselines give.

mod fold_in;
mod lists;
mod model;
mod posterior;
mod predictor;

pub use model::TuckerModel;
pub use posterior::{Draw, Posterior, PosteriorSummary};
