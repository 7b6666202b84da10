//! The methods, by name.

use std::str::FromStr;

use tcsi_messages::{Error, Result};
use tcsi_solve::MethodName;

/// A method. Any name that `tcsi solve --method` takes parses to one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Method(pub(super) &'static str);

impl Method {
    /// Riemannian conjugate gradients with side information.
    pub const CGSI: Self = Self("cgsi");
    /// The same model sampled: the most accurate on ratings, with intervals.
    pub const BAYES: Self = Self("bayes");
    /// A Gaussian field of full rank, for images, grids and sensor tables, with intervals.
    pub const KRIGING: Self = Self("kriging");
    /// Each series from its own past and its cycles, with shocks that the series share.
    pub const AUTOREGRESSION: Self = Self("autoregression");
    /// The best blend of those, by validation. In a table, each variable gets its own.
    pub const AUTO: Self = Self("auto");
    /// Scores of which items a user will choose: the model for lists.
    pub const RANKING: Self = Self("ranking");
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        MethodName::find(name).map(|found| Self(found.name()))
    }
}
