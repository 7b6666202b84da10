//! `--tune`: the one weight of a published method, chosen on validation entries.
//!
//! Each trial is a whole fit under the user's stop rules, so it is scored as the final fit will be.

use serde_yaml::{Mapping, Value};

use super::choice::{FEWEST_ENTRIES, Trial, Trials, hold_out};
use super::data::{Outline, Problem};
use super::method::{Estimate, Method, TuckerMethod};
use super::run::{Driver, Limits};
use tcsi_messages::{Result, figure};
use tcsi_model::TuckerModel;

/// A step must lower the validation error by this share.
const MARGIN: f64 = 1e-3;

/// The most powers of ten between the default and the chosen weight.
const MOST_STEPS: i32 = 7;

pub struct Tuned {
    /// The weight's flag, without its dashes.
    pub flag: &'static str,
    pub default: f64,
    pub method_at: Box<dyn Fn(f64) -> Box<TuckerMethod>>,
}

impl Method for Tuned {
    type Fitted = TuckerModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        // The validation keeps a copy of the entries.
        let copy = outline.entries * (4.0 * outline.modes.len() as f64 + 8.0);
        Ok((self.method_at)(self.default).memory(outline)? + copy)
    }

    fn remedy(&self) -> &'static str {
        "lower the rank, or leave out --tune"
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<TuckerModel>> {
        if problem.statistics.count < FEWEST_ENTRIES {
            driver.warn(&format!("there are too few training entries to validate on, so --{} is guessed", self.flag));
            return (self.method_at)(self.default).fit(problem, driver);
        }
        let (weight, trials) = self.choose(problem, driver)?;
        driver.note(&format!("chose --{} {weight}", self.flag));
        let mut estimate = (self.method_at)(weight).fit(problem, driver)?;
        let row = |trial: &Trial<f64>| {
            let (weight, error, chosen) = (trial.candidate.into(), trial.error.into(), trial.candidate == weight);
            let fields = [(self.flag, weight), ("validation_rmse", error), ("chosen", Value::Bool(chosen))];
            Value::Mapping(fields.into_iter().map(|(name, value)| (name.into(), value)).collect::<Mapping>())
        };
        estimate.summary["tuned"] = format!("--{} {weight}", self.flag).into();
        estimate.summary["search"] = trials.iter().map(row).collect();
        Ok(estimate)
    }
}

impl Tuned {
    /// Multiplies the default by ten while that helps or, if it does not at once, divides it.
    fn choose(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<(f64, Vec<Trial<f64>>)> {
        let mut sample = problem.sample()?;
        let held = hold_out(&mut sample, &problem.outline, driver.seed).into_entries();
        let training = sample.into_entries();
        let limits = Limits { seconds: driver.limits.seconds.map(|seconds| seconds / 2.0), ..driver.limits };
        // Ratings are scored after clipping.
        let [least, most] = if problem.outline.is_rating { problem.statistics.range } else { [f64::MIN, f64::MAX] };
        let attempt = |trials: &mut Trials<'_, f64, ()>, power: i32| {
            // Through text, so that the weight is the number that its flag would give.
            let weight = format!("{:.0e}", self.default * 10f64.powi(power)).parse().expect("a number was printed");
            trials.attempt(MARGIN, |name, _| {
                let part = Driver { limits, ..driver.named(&format!("{}, {name}", driver.name)).quiet() };
                let trial = Problem::of_entries(problem.outline, &training, driver.communicator)?;
                let predictions = (self.method_at)(weight).fit(&trial, &part)?.fitted.sums(&held.cells);
                let clipped = predictions.iter().map(|value| value.clamp(least, most)).collect();
                let [error, _] = problem.errors(&[(&held.cells, held.values.clone(), clipped)]);
                driver.detail(&format!("{name}: --{} {weight}: validation RMSE {}", self.flag, figure(error)));
                Ok((Trial { candidate: weight, error, late: driver.search_is_late() }, ()))
            })
        };
        // The method may keep a journal of its own under the driver's name.
        let journal = driver.named("tuning");
        let mut trials = Trials::new(&journal);
        attempt(&mut trials, 0)?;
        for direction in [1, -1] {
            let mut steps = 0;
            while steps < MOST_STEPS && !trials.out_of_time() && attempt(&mut trials, direction * (steps + 1))? {
                steps += 1;
            }
            if steps > 0 {
                break;
            }
        }
        Ok((trials.best().candidate, trials.all().to_vec()))
    }
}
