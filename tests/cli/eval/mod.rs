//! `eval`, `predict`, `recommend` and the report, against values that the tests work out themselves.

mod cubes;
mod groups;
mod predict;
mod ratings;
mod recommend;
mod report;
mod scores;
mod series;

pub use cubes::with_cube;
use serde_json::Value;

/// Settings that leave `solve` nothing to search for.
const FIXED: &str = "--alpha 0.1 --shrink 0.01 --offsets true --max-iter 15";

/// A CSV as its header and its rows.
struct Csv {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Csv {
    fn parse(text: &str) -> Self {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        let mut rows = reader.deserialize().map(Result::unwrap);
        Self { header: rows.next().expect("a CSV has a header"), rows: rows.collect() }
    }

    #[track_caller]
    fn texts(&self, name: &str) -> Vec<&str> {
        let column = self.header.iter().position(|found| found == name).expect("the column is there");
        self.rows.iter().map(|row| row[column].as_str()).collect()
    }

    #[track_caller]
    fn numbers(&self, name: &str) -> Vec<f64> {
        self.texts(name).iter().map(|text| text.parse().unwrap()).collect()
    }
}

#[track_caller]
fn assert_close(found: impl Into<Value>, expected: f64) {
    let found = found.into();
    let is_close = |number: f64| (number - expected).abs() <= 1e-9 * (1.0 + expected.abs());
    assert!(found.as_f64().is_some_and(is_close), "{found} is not {expected}");
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

/// The RMSE of pairs of truth and prediction.
fn rmse(pairs: &[(f64, f64)]) -> f64 {
    mean(pairs.iter().map(|(truth, guess)| (truth - guess).powi(2))).sqrt()
}

/// Holds the three errors in `scores` to those of pairs of truth and prediction.
#[track_caller]
fn assert_errors(scores: &Value, pairs: &[(f64, f64)]) {
    assert_close(scores["rmse"].clone(), rmse(pairs));
    assert_close(scores["mae"].clone(), mean(pairs.iter().map(|(truth, guess)| (truth - guess).abs())));
    assert_close(scores["nrmse"].clone(), rmse(pairs) / mean(pairs.iter().map(|(truth, _)| truth * truth)).sqrt());
}
