//! One run of a pipeline's sweep.

use indexmap::IndexMap;
use serde_json::{Number, Value};

use super::metrics::{Metrics, NamedRow};
use tcsi_artifact::{Artifact, read_trace};
use tcsi_messages::Result;
use tcsi_model::Trace;

/// One combination of the swept parameters, and what it led to.
#[derive(Debug, Clone)]
pub struct SweepRun {
    /// The value of each swept parameter. Every run has the same parameters.
    pub settings: IndexMap<String, String>,
    pub model: Artifact,
    pub evaluation: Artifact,
}

/// A run whose files have been read.
pub(super) struct ReadRun<'a> {
    pub(super) run: &'a SweepRun,
    pub(super) metrics: Metrics,
    pub(super) trace: Trace,
}

impl<'a> ReadRun<'a> {
    pub(super) fn read(run: &'a SweepRun) -> Result<Self> {
        Ok(Self { run, metrics: Metrics::read(&run.evaluation)?, trace: read_trace(&run.model)? })
    }

    pub(super) fn setting(&self, parameter: &str) -> &'a str {
        self.run.settings.get(parameter).map_or("", String::as_str)
    }

    /// The last iteration, and the seconds from the start of the solve to its end.
    pub(super) fn effort(&self) -> (u64, f64) {
        let last = self.trace.curve("iteration", "seconds").pop();
        last.map_or((0, 0.0), |(iteration, seconds)| (iteration as u64, seconds))
    }

    pub(super) fn record(&self) -> NamedRow {
        let mut record: NamedRow = self.run.settings.iter().map(|(name, text)| (name.clone(), typed(text))).collect();
        let (iterations, seconds) = self.effort();
        let effort = [("iterations".to_owned(), iterations.into()), ("seconds".to_owned(), seconds.into())];
        for (mut name, value) in self.metrics.record().into_iter().chain(effort) {
            // A parameter may be called `iterations` too.
            while record.contains_key(&name) {
                name.push('_');
            }
            record.insert(name, value);
        }
        record
    }
}

/// A setting as a number, if it is one.
pub(super) fn typed(text: &str) -> Value {
    text.parse::<Number>().map_or_else(|_| text.into(), Value::Number)
}
