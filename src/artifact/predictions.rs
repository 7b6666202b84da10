//! Predictions as the columns that `predict`, `recommend` and `eval` all write.

use tcsi_formats::rows::Batch;
use tcsi_model::{Intervals, Predictions};

pub fn add_predictions(batch: &mut Batch, predictions: Predictions, intervals: Option<Intervals>) {
    batch.add_numbers(if predictions.are_scores { "score" } else { "prediction" }, predictions.values);
    batch.add_flags("cold", predictions.cold);
    if let Some(Intervals { sd, lower, upper }) = intervals {
        batch.add_numbers("sd", sd);
        batch.add_numbers("lower", lower);
        batch.add_numbers("upper", upper);
    }
}
