//! Metrics as tables and sentences, which the terminal and the report share.

use std::fmt;

use super::metrics::{
    Breakdown, Difference, Group, Laggards, ListScores, Metrics, NewIdScores, NewListScores, RankingScores, Scores,
};
use tcsi_formats::table::quoted;
use tcsi_messages::{TextTable, figure, grouped};

/// The most groups in a table.
const MOST_ROWS: usize = 25;

/// A table, and the sentences that go under it.
pub(super) struct Findings {
    pub(super) title: &'static str,
    pub(super) table: TextTable,
    pub(super) remarks: Vec<String>,
    /// For the report, whose reader may not have the manual.
    pub(super) definitions: &'static str,
}

impl fmt::Display for Metrics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.all.count == 0 && self.expected.is_none() {
            return writeln!(formatter, "No test entries were scored.");
        }
        for (number, Findings { table, remarks, .. }) in findings(self).iter().enumerate() {
            write!(formatter, "{}{table}", if number == 0 { "" } else { "\n" })?;
            remarks.iter().try_for_each(|remark| writeln!(formatter, "{remark}"))?;
        }
        Ok(())
    }
}

/// What the user should know before trusting the scores.
pub(super) fn warnings(metrics: &Metrics) -> Vec<String> {
    let lagging = |Laggards { mode, count, worst }: &Laggards| {
        let example = worst.first().map(|id| quoted(&id.group)).unwrap_or_default();
        format!("some ids of `{mode}` are predicted worse than by their own mean: {count}, such as {example}")
    };
    warning_of_entries(metrics).into_iter().chain(metrics.worse_than_own_mean.iter().map(lagging)).collect()
}

fn warning_of_entries(metrics: &Metrics) -> Option<String> {
    let (all, cold) = (metrics.all.count, metrics.cold.count);
    if all == 0 && metrics.left_out > 0 {
        Some("every test entry lies on a reference fiber, so there are no scores".to_owned())
    } else if all == 0 && metrics.expected.is_none() {
        Some("the dataset has no test entries, so there are no scores; hold some out when ingesting".to_owned())
    } else if cold.saturating_sub(metrics.new_ids.values().map(|own| own.count).sum()) > all / 2 {
        let (cold, all) = (grouped(cold), grouped(all));
        Some(format!("most test entries are cold: {cold} of {all} have an id with no training entry"))
    } else {
        None
    }
}

pub(super) fn findings(metrics: &Metrics) -> Vec<Findings> {
    let findings = [accuracy(metrics), intervals(metrics), ranking(metrics), new_values(metrics), new_lists(metrics)];
    let groups = metrics.worse_than_own_mean.iter().map(laggards).chain(metrics.by.iter().map(breakdown));
    findings.into_iter().chain([expected(metrics)]).flatten().chain(groups).collect()
}

/// The sets of cells that are worth a row. Where all are warm, or all cold, that is one.
fn cell_sets(metrics: &Metrics) -> impl Iterator<Item = (&'static str, &Scores)> {
    let sets = if metrics.warm.count > 0 && metrics.cold.count > 0 { 3 } else { 1 };
    [("all", &metrics.all), ("warm", &metrics.warm), ("cold", &metrics.cold)].into_iter().take(sets)
}

fn accuracy(metrics: &Metrics) -> Option<Findings> {
    let mut table = TextTable::new(2, ["cells", "predictor", "count", "RMSE", "MAE", "NRMSE"]);
    for (cells, scores) in cell_sets(metrics) {
        for (predictor, errors) in [("model", scores.model), ("offsets", scores.offsets), ("mean", scores.mean)] {
            let labels = [cells.to_owned(), predictor.to_owned(), grouped(scores.count)];
            table.push(labels.into_iter().chain([errors.rmse, errors.mae, errors.nrmse].map(figure)));
        }
    }
    let left_out = (metrics.left_out > 0).then(|| {
        let count = grouped(metrics.left_out);
        format!("{count} test entries are left out: they lie on reference fibers, which the features read.")
    });
    let remarks = [
        metrics.difference.map(verdict),
        metrics.psnr.map(|psnr| format!("PSNR is {psnr:.2} dB.")),
        metrics.spectral_angle.map(|angle| format!("The mean spectral angle is {} degrees.", figure(angle))),
        left_out,
    ];
    let definitions = "Offsets are a mean plus an effect for each id, with no Tucker part. A cell is cold if one of its \
        ids has no training entry. NRMSE is ‖prediction − truth‖ / ‖truth‖.";
    let remarks = remarks.into_iter().flatten().collect();
    let has_errors = metrics.all.count > 0 && !metrics.lists_only;
    has_errors.then_some(Findings { title: "Accuracy", table, remarks, definitions })
}

fn new_values(metrics: &Metrics) -> Option<Findings> {
    let (mut table, mut remarks) = (TextTable::new(2, ["new ids of", "predictor", "count", "RMSE", "MAE"]), Vec::new());
    for (mode, NewIdScores { ids, count, model, coverage, without_features, .. }) in &metrics.new_ids {
        for (predictor, errors) in [("model", model), ("without features", without_features)] {
            table.push([mode.clone(), predictor.to_owned(), grouped(*count), figure(errors.rmse), figure(errors.mae)]);
        }
        let covered = coverage.map(|share| format!(", and {:.1}% lie inside their 90% interval", 100.0 * share));
        let (ids, covered) = (grouped(*ids as u64), covered.unwrap_or_default());
        remarks.push(format!("These entries are of {ids} ids of `{mode}` that have none for training{covered}."));
    }
    let definitions = "A new id is a weighted sum of the known ids that its features resemble, just as in `predict`. \
        Without features, the same model has only the plain average of the known ids.";
    (!remarks.is_empty() && !metrics.lists_only).then_some(Findings { title: "New ids", table, remarks, definitions })
}

fn new_lists(metrics: &Metrics) -> Option<Findings> {
    let scored = || metrics.new_ids.iter().filter_map(|(mode, own)| Some((mode, own.ids, own.ranking.as_ref()?)));
    let k = scored().next()?.2.k;
    let mut table = TextTable::new(2, ["new ids of", "ranked by", &format!("recall@{k}"), &format!("NDCG@{k}")]);
    let (own, mut remarks) = (if metrics.lists_only { "ranking" } else { "model" }, Vec::new());
    for (mode, ids, NewListScores { users, model, without_features, .. }) in scored() {
        for (name, ListScores { recall, ndcg, .. }) in [(own, model), ("without features", without_features)] {
            table.push([mode.clone(), name.to_owned(), format!("{recall:.4}"), format!("{ndcg:.4}")]);
        }
        let [ids, users] = [ids, *users].map(|count| grouped(count as u64));
        remarks.push(format!("Over {users} lists, with {ids} ids of `{mode}` that have no training entry."));
    }
    let definitions = "New items are ranked among themselves; without features they tie, and come in a random order. \
        New users rank all the items; without features they all get the average user's list.";
    Some(Findings { title: "Lists with new ids", table, remarks, definitions })
}

fn expected(metrics: &Metrics) -> Option<Findings> {
    let expected = metrics.expected?;
    let mut table = TextTable::new(1, ["expected error", "count", "RMSE", "MAE"]);
    let row = |name: &str, rmse, mae| [name.to_owned(), grouped(expected.entries as u64), figure(rmse), figure(mae)];
    table.push(row("model", expected.rmse, Some(expected.mae)));
    expected.interpolation_rmse.into_iter().for_each(|rmse| table.push(row("interpolation", rmse, None)));
    let mut remarks = vec!["On training entries that were hidden for validation.".to_owned()];
    if expected.is_no_better_than_interpolation() {
        remarks.push("The model is no better than plain interpolation.".to_owned());
    }
    let definitions = "The same entries chose the model's settings, so its true error may be a little higher.";
    Some(Findings { title: "Expected error", table, remarks, definitions })
}

fn breakdown(Breakdown { column, mode, groups, rows }: &Breakdown) -> Findings {
    let mut shown: Vec<&Group> = rows.iter().take(MOST_ROWS).collect();
    shown.sort_by(|a, b| b.rmse.unwrap_or(f64::INFINITY).total_cmp(&a.rmse.unwrap_or(f64::INFINITY)));
    let cut = (*groups > shown.len()).then(|| {
        format!("These {} of {} groups add the most to the squared error.", shown.len(), grouped(*groups as u64))
    });
    let definitions = "An id with several values, as a movie has genres, counts in each.";
    let table = group_table(column, mode, shown);
    Findings { title: "Error by group", table, remarks: Vec::from_iter(cut), definitions }
}

fn laggards(Laggards { mode, count, worst }: &Laggards) -> Findings {
    let remark = format!("Ids of `{mode}` that are predicted worse than by their own mean: {count}. See --by {mode}.");
    let definitions = "This often means that the ids differ in units or in size, and that the large ones rule the fit.";
    let table = group_table(mode, mode, worst);
    Findings { title: "Worse than their own mean", table, remarks: vec![remark], definitions }
}

fn group_table<'a>(column: &str, mode: &str, groups: impl IntoIterator<Item = &'a Group>) -> TextTable {
    let mut table = TextTable::new(1, [column, "count", "RMSE", "MAE", "offsets RMSE", &format!("{mode} mean RMSE")]);
    for Group { group, count, rmse, mae, offsets_rmse, own_mean_rmse } in groups {
        let errors = [*rmse, *mae, *offsets_rmse, *own_mean_rmse].map(figure);
        table.push([group.clone(), grouped(*count)].into_iter().chain(errors));
    }
    table
}

fn verdict(Difference { rmse, lower, upper }: Difference) -> String {
    let verdict = if upper < 0.0 {
        "beats"
    } else if lower > 0.0 {
        "is worse than"
    } else {
        "cannot be told from"
    };
    let [rmse, lower, upper] = [rmse, lower, upper].map(figure);
    format!("The model {verdict} the offsets alone: RMSE differs by {rmse} (95% interval {lower} to {upper}).")
}

fn intervals(metrics: &Metrics) -> Option<Findings> {
    let mut table = TextTable::new(1, ["cells", "inside the 90% interval", "mean width"]);
    for (cells, scores) in cell_sets(metrics) {
        table.push([cells.to_owned(), format!("{:.1}%", 100.0 * scores.coverage?), figure(scores.interval_width)]);
    }
    let definitions = "Each interval is for a new observation, so about 90% of the test values should lie inside.";
    Some(Findings { title: "Intervals", table, remarks: Vec::new(), definitions })
}

fn ranking(metrics: &Metrics) -> Option<Findings> {
    let &RankingScores { k, relevant, users, sampled, model, popularity } = metrics.ranking.as_ref()?;
    let mut table = TextTable::new(1, ["ranked by", &format!("recall@{k}"), &format!("NDCG@{k}"), "coverage"]);
    let own = if metrics.lists_only { "ranking" } else { "model" };
    for (name, ListScores { recall, ndcg, coverage }) in [(own, model), ("popularity", popularity)] {
        let coverage = coverage.map_or("-".to_owned(), |share| format!("{:.1}%", 100.0 * share));
        table.push([name.to_owned(), format!("{recall:.4}"), format!("{ndcg:.4}"), coverage]);
    }
    let (who, users) = (if sampled { "a random sample of" } else { "all" }, grouped(users as u64));
    let mut remarks = vec![format!("Over {who} {users} users with a held-out value of {} or more.", figure(relevant))];
    if popularity.ndcg > model.ndcg {
        let remark = match metrics.lists_only {
            true => "Popularity ranks better: these entries tell too little of each user's taste.",
            false => "Popularity ranks better, as this model predicts values. For lists, use --method ranking.",
        };
        remarks.push(remark.to_owned());
    }
    let definitions = "Each user's list is drawn from all the items that they have no training entry for. \
        Popularity lists the items with the most training entries. Coverage is the share of the items that are in some list.";
    Some(Findings { title: "Ranking", table, remarks, definitions })
}
