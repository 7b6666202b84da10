//! A sweep over `fold`: each score's mean and spread, for each combination of the other parameters.

use indexmap::IndexMap;
use serde_json::Value;

use super::accuracy::finite;
use super::frames::means_and_deviations;
use super::metrics::NamedRow;
use super::sweep_run::{ReadRun, typed};
use tcsi_messages::{TextTable, figure};

/// Each score's column in `metrics.parquet`, and its name. Those that no run has are left out.
const SCORES: [(&str, &str); 5] =
    [("rmse", "RMSE"), ("mae", "MAE"), ("nrmse", "NRMSE"), ("offsets_rmse", "offsets RMSE"), ("ranking_ndcg", "NDCG")];

pub(super) const EXPLANATION: &str = "Each score is the mean over the folds ± their standard deviation.";

pub(super) struct CrossValidation {
    pub(super) table: TextTable,
    pub(super) records: Vec<NamedRow>,
}

pub(super) fn is_fold(parameter: &str) -> bool {
    parameter.rsplit(['-', '_', '.']).next() == Some("fold")
}

impl CrossValidation {
    /// `None` unless the runs differ in their fold.
    pub(super) fn of(outcomes: &[ReadRun<'_>]) -> Option<Self> {
        let (folds, others): (Vec<&String>, Vec<_>) = outcomes[0].run.settings.keys().partition(|name| is_fold(name));
        let differs = |name: &&String| outcomes.iter().any(|run| run.setting(name) != outcomes[0].setting(name));
        if !folds.iter().any(differs) {
            return None;
        }
        let mut cases: IndexMap<Vec<&str>, u64> = IndexMap::new();
        let mut runs = Vec::new();
        for outcome in outcomes {
            let case = cases.entry(others.iter().map(|name| outcome.setting(name)).collect());
            runs.push((case.index().to_string(), outcome.metrics.record()));
            *case.or_default() += 1;
        }
        let mut table = TextTable::new(others.len(), others.iter().map(|name| name.as_str()).chain(["folds"]));
        let mut records = Vec::new();
        for (settings, count) in &cases {
            table.push(settings.iter().map(|&setting| setting.to_owned()).chain([count.to_string()]));
            let settings = others.iter().zip(settings).map(|(&name, setting)| (name.clone(), typed(setting)));
            records.push(settings.chain([("runs".to_owned(), (*count).into())]).collect::<NamedRow>());
        }
        for (column, name) in SCORES {
            let score = |record: &NamedRow| record.get(column).and_then(Value::as_f64).unwrap_or(f64::NAN);
            let spreads = means_and_deviations(runs.iter().map(|(case, record)| (case.clone(), score(record))));
            if spreads.iter().all(|(_, [mean, _])| mean.is_nan()) {
                continue;
            }
            table.header.push(name.to_owned());
            for ((row, record), (_, spread)) in table.rows.iter_mut().zip(&mut records).zip(spreads) {
                let [mean, deviation] = spread.map(finite);
                row.push(format!("{} ± {}", figure(mean), figure(deviation)));
                record.extend([(format!("{column}_mean"), mean.into()), (format!("{column}_sd"), deviation.into())]);
            }
        }
        Some(Self { table, records })
    }
}
