//! The choice among candidates, each scored on the validation entries.
//!
//! The trials so far and the best one's fit form a journal in the checkpoint. A search depends on
//! nothing but its trials, so an interrupted one replays the journal and goes on.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::run::Driver;
use tcsi_messages::Result;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trial<Candidate> {
    /// The settings, and whatever else the search wants to remember.
    pub candidate: Candidate,
    pub error: f64,
    /// Whether the search's time ran out.
    pub late: bool,
}

pub struct Trials<'a, Candidate, Fit> {
    driver: &'a Driver<'a>,
    /// Every trial that has run, and the best one's fit.
    journal: (Vec<Trial<Candidate>>, Option<Fit>),
    /// How many trials the search has asked for, and which of those is the best.
    asked: usize,
    best: Option<usize>,
}

impl<'a, Candidate: Serialize + DeserializeOwned, Fit: Serialize + DeserializeOwned> Trials<'a, Candidate, Fit> {
    pub fn new(driver: &'a Driver<'a>) -> Self {
        Self { driver, journal: driver.checkpoint.journal(&driver.name).unwrap_or_default(), asked: 0, best: None }
    }

    /// The best trial so far. There must have been one.
    pub fn best(&self) -> &Trial<Candidate> {
        &self.journal.0[self.best.expect("a trial has run")]
    }

    pub fn all(&self) -> &[Trial<Candidate>] {
        &self.journal.0[..self.asked]
    }

    pub fn out_of_time(&self) -> bool {
        self.all().last().is_some_and(|trial| trial.late)
    }

    /// Runs a trial, and tells whether it beats the best so far by the share `margin` of its error.
    /// `run` is given the trial's name, and the best fit so far.
    pub fn attempt(
        &mut self,
        margin: f64,
        run: impl FnOnce(&str, Option<&Fit>) -> Result<(Trial<Candidate>, Fit)>,
    ) -> Result<bool> {
        let (number, (trials, best_fit)) = (self.asked, &mut self.journal);
        let bar = self.best.map(|best| (1.0 - margin) * trials[best].error);
        let is_better = |error: f64| bar.is_none_or(|bar| error < bar);
        if number == trials.len() {
            let (trial, fit) = run(&format!("trial {}", number + 1), best_fit.as_ref())?;
            *best_fit = if is_better(trial.error) { Some(fit) } else { best_fit.take() };
            trials.push(trial);
            self.driver.checkpoint.record(&self.driver.name, &self.journal);
        }
        self.asked += 1;
        let better = is_better(self.journal.0[number].error);
        self.best = if better { Some(number) } else { self.best };
        Ok(better)
    }
}
