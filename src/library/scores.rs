//! A model's scores on the entries that were held out.

use std::fmt;

use serde_json::Value;

use super::listener::{Listener, followed};
use super::options::names_of;
use super::{Model, Options};
use tcsi_eval::{Eval, Metrics};
use tcsi_messages::{Error, Progress, Result};

/// What `tcsi eval` finds. It displays as the command's tables. A score that the model does not have is `None`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Scores {
    /// The held-out entries.
    pub count: u64,
    /// The root mean squared error.
    pub rmse: Option<f64>,
    /// The mean absolute error.
    pub mae: Option<f64>,
    /// The share of the values that lie inside their 90% interval.
    pub coverage: Option<f64>,
    /// The NDCG of the users' lists.
    pub ndcg: Option<f64>,
    metrics: Metrics,
}

impl Model {
    /// Scores the model on the entries that its fit [held out](crate::Fit::hold_out). It takes the flags of `tcsi eval`.
    pub fn evaluate(&self, options: &Options, listener: &dyn Listener) -> Result<Scores> {
        options.check(&names_of::<Eval>(&[]))?;
        if self.data()?.summary.test == 0 {
            return Err(Error::usage("no entry was held out of the fit, so there is nothing to score"));
        }
        let eval: Eval = options.parse(None)?;
        let metrics = followed(listener, |progress| self.metrics(&eval, progress))?;
        eval.check(&metrics)?;
        let json = serde_json::to_value(&metrics).expect("scores are plain data");
        let [rmse, mae, coverage, ndcg] =
            ["/rmse", "/mae", "/coverage", "/ranking/ndcg"].map(|name| json.pointer(name).and_then(Value::as_f64));
        Ok(Scores { count: json["count"].as_u64().unwrap_or_default(), rmse, mae, coverage, ndcg, metrics })
    }

    pub(crate) fn metrics(&self, eval: &Eval, progress: &dyn Progress) -> Result<Metrics> {
        eval.score(self.data()?, &self.model, progress)
    }
}

impl Scores {
    /// Every score, as `tcsi eval --json` prints them.
    pub fn json(&self) -> String {
        serde_json::to_string(&self.metrics).expect("scores are plain data")
    }
}

impl fmt::Display for Scores {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.metrics.fmt(formatter)
    }
}
