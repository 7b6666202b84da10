//! The rows of `predictions.parquet`.

use super::accuracy::Outcomes;
use tcsi_artifact::{Dataset, add_predictions};
use tcsi_formats::rows::Batch;
use tcsi_formats::table::timestamp_text;
use tcsi_messages::Result;
use tcsi_model::{Clock, Model};

pub(super) struct PredictionRows<'a> {
    model: &'a Model,
    /// If time is folded in two: its clock, and the time of each of the finest slices.
    folded: Option<(Clock, Vec<i64>)>,
}

impl<'a> PredictionRows<'a> {
    pub(super) fn new(dataset: &Dataset, model: &'a Model) -> Result<Self> {
        let Some(clock) = Clock::of(model.modes()).filter(|clock| clock.part.is_some()) else {
            return Ok(Self { model, folded: None });
        };
        let mut times = clock.starts();
        dataset.regular_times()?.into_iter().flatten().for_each(|time| times[clock.tick(time)] = time);
        Ok(Self { model, folded: Some((clock, times)) })
    }

    pub(super) fn of(&self, Outcomes { truth, predictions, intervals, .. }: Outcomes) -> Batch {
        let (mut batch, cells) = (Batch::default(), &truth.cells);
        for (position, (mode, ids)) in self.model.modes().iter().zip(&self.model.ids).enumerate() {
            match &self.folded {
                Some((clock, _)) if clock.part == Some(position) => {}
                Some((clock, times)) if clock.mode == position => {
                    let tick = |k| clock.tick(clock.time(&cells.cell(k).collect::<Vec<_>>()));
                    batch.add_texts(&mode.name, (0..cells.len()).map(|k| timestamp_text(times[tick(k)])));
                }
                _ => batch.add_texts(&mode.name, cells.indices[position].iter().map(|&index| &ids[index as usize])),
            }
        }
        batch.add_numbers("value", truth.values);
        add_predictions(&mut batch, predictions, intervals);
        batch
    }
}
