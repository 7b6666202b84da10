//! Fitting a model to entries in memory.

use std::str::FromStr;

use super::entries::{Entries, Indexed};
use super::features::Features;
use super::model::Model;
use crate::error::{Error, Result};
use crate::progress::Silent;
use crate::solve::{self, Alpha, Execution, Input, MethodName, Request};

/// A method. Any name that `tcsi solve --method` takes parses to one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Method(&'static str);

impl Method {
    /// Riemannian conjugate gradients with side information.
    pub const CGSI: Self = Self("cgsi");
    /// The same model sampled: the most accurate on ratings, with intervals.
    pub const BAYES: Self = Self("bayes");
    /// A Gaussian field of full rank, for images, grids and sensor tables, with intervals.
    pub const KRIGING: Self = Self("kriging");
    /// The best blend of the three, by validation.
    pub const AUTO: Self = Self("auto");
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        MethodName::find(name).map(|found| Self(found.name()))
    }
}

/// A method and its settings. What is not set is chosen on validation entries, as `tcsi solve` does,
/// and a setting that the method has no use for is an error.
#[derive(Debug, Clone)]
pub struct Fit {
    method: Method,
    request: Request,
    features: Vec<Features>,
}

impl Fit {
    /// A fit by `method`, with nothing set.
    pub fn new(method: Method) -> Self {
        Self { method, request: Request::default(), features: Vec::new() }
    }

    /// Adds side information. A mode can have several sets.
    pub fn features(mut self, features: Features) -> Self {
        self.features.push(features);
        self
    }

    /// The multilinear rank: a number for each mode, or one for all.
    pub fn rank(mut self, rank: &[usize]) -> Self {
        self.request.rank = Some(rank.to_vec());
        self
    }

    /// How strongly factors are held to their features.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.request.alpha = Some(Alpha::Everywhere(alpha));
        self
    }

    /// The weight of the trace norm.
    pub fn shrink(mut self, shrink: f64) -> Self {
        self.request.shrink = Some(shrink);
        self
    }

    /// Whether a mean and an effect for each id are fitted first.
    pub fn offsets(mut self, offsets: bool) -> Self {
        self.request.offsets = Some(offsets);
        self
    }

    /// The most iterations, or the sweeps of the Bayesian form.
    pub fn iterations(mut self, iterations: usize) -> Self {
        self.request.max_iter = Some(iterations);
        self
    }

    /// The seed of the start, the validation entries and the sampler.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.seed = seed;
        self
    }

    /// Fits a model to `entries`.
    pub fn run(&self, entries: &Entries) -> Result<Model> {
        let alpha = if let Some(Alpha::Everywhere(alpha)) = self.request.alpha { Some(alpha) } else { None };
        if let Some(weight) =
            [alpha, self.request.shrink].into_iter().flatten().find(|weight| !(0.0..=1e30).contains(weight))
        {
            return Err(Error::usage(format!("a weight is a number from 0 to 1e30, not {weight}")));
        }
        let described = |mode: &str| {
            let own = self.features.iter().filter(|features| features.mode.to_lowercase() == mode.to_lowercase());
            own.flat_map(|features| features.rows.keys()).collect()
        };
        let Indexed { summary, ids, entries } = entries.indexed(described)?;
        let features =
            self.features.iter().map(|features| features.basis(&summary.modes, &ids)).collect::<Result<_>>()?;
        let input = Input { summary: &summary, train: &entries, monitored: None, features };
        let mut model = solve::fit(input, MethodName::find(self.method.0)?, &self.request, Execution::new(&Silent))?;
        model.ids = ids;
        Ok(Model::new(model))
    }
}
