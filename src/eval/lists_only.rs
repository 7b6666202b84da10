//! The evaluation of a ranking model, which has lists to score and no values.

use super::metrics::{Metrics, Scores};
use super::ranking::RankingTest;
use super::{Eval, new_ids, summary};
use tcsi_artifact::{Dataset, Part};
use tcsi_messages::{Progress, Result};
use tcsi_model::Model;

pub(super) fn score(eval: &Eval, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<Metrics> {
    let (test, mut ranking) = (dataset.entries(Part::Test)?, RankingTest::new(&eval.ranking, model));
    // These have no errors, and get only their counts.
    let [mut all, mut warm, mut cold]: [Scores; 3] = Default::default();
    for entries in test.batches() {
        let entries = entries?;
        all.count += entries.len() as u64;
        cold.count += model.cold(&entries.cells).into_iter().filter(|&cold| cold).count() as u64;
        ranking.iter_mut().for_each(|ranking| ranking.add(&entries));
    }
    warm.count = all.count - cold.count;
    let ranking = ranking.map(|ranking| ranking.score(dataset, &test, eval.seed, progress)).transpose()?.flatten();
    let new_ids = new_ids::score(eval, dataset, model)?;
    progress.end();
    if ranking.is_none() && all.count > 0 {
        progress.warn("no list was scored: that takes a user with a relevant test item that is new to them");
    }
    let metrics = Metrics { all, warm, cold, ranking, new_ids, lists_only: true, ..Metrics::default() };
    summary::warnings(&metrics).iter().for_each(|warning| progress.warn(warning));
    Ok(metrics)
}
