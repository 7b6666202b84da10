//! The scores on ids that features have placed, beside those of the same model with the plain average in their place.

use indexmap::IndexMap;

use super::Eval;
use super::accuracy::{Accuracy, Outcomes};
use super::metrics::NewIdScores;
use super::ranking::RankingTest;
use tcsi_artifact::{Dataset, Part};
use tcsi_messages::Result;
use tcsi_model::Model;

/// By the name of each mode that has such ids among the test entries.
pub(super) fn score(eval: &Eval, dataset: &Dataset, model: &Model) -> Result<IndexMap<String, NewIdScores>> {
    let has_own = |&mode: &usize| (0..model.modes()[mode].size as u32).any(|index| model.is_placed(mode, index));
    let (modes, mut scores) = (Vec::from_iter((0..model.modes().len()).filter(has_own)), IndexMap::new());
    if modes.is_empty() || dataset.summary.test == 0 {
        return Ok(scores);
    }
    let without = model.without_features();
    for mode in modes {
        let own = of_mode(eval, dataset, [model, &without], mode)?;
        scores.extend((own.count > 0).then(|| (model.modes()[mode].name.clone(), own)));
    }
    Ok(scores)
}

fn of_mode(eval: &Eval, dataset: &Dataset, models @ [model, without]: [&Model; 2], mode: usize) -> Result<NewIdScores> {
    let (test, mut ranking) = (dataset.entries(Part::Test)?, RankingTest::new(&eval.ranking, model));
    let (mut accuracies, mut count) = (models.map(|model| Accuracy::new(model, eval.seed)), 0);
    let mut is_tested = vec![false; model.modes()[mode].size];
    for entries in test.batches() {
        let entries = entries?;
        let is_placed = |&k: &u32| model.is_placed(mode, entries.cells.indices[mode][k as usize]);
        let entries = entries.select(&Vec::from_iter((0..entries.len() as u32).filter(is_placed)));
        entries.cells.indices[mode].iter().for_each(|&index| is_tested[index as usize] = true);
        count += entries.len() as u64;
        ranking.iter_mut().for_each(|ranking| ranking.add(&entries));
        if model.gives_values() {
            accuracies[1].add(&Outcomes::without_intervals(without, entries.clone()));
            accuracies[0].add(&Outcomes::new(model, entries));
        }
    }
    let tested: Vec<u32> = (0..).zip(is_tested).filter_map(|(index, tested)| tested.then_some(index)).collect();
    let ranking = ranking.map(|own| own.score_new(dataset, &test, (mode, &tested), without, eval.seed)).transpose()?;
    let [[own, ..], [plain, ..]] = accuracies.map(|accuracy| accuracy.scores());
    let (ids, ranking) = (tested.len(), ranking.flatten());
    Ok(NewIdScores { ids, count, model: own.model, coverage: own.coverage, without_features: plain.model, ranking })
}
