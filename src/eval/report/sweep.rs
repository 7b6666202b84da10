//! The page of a sweep: scores against a parameter, convergence curves and recovered bands.

use indexmap::{IndexMap, IndexSet};

use super::bands::Band;
use super::chart::{CURVES, Chart, Line};
use super::page::Page;
use super::provenance;
use crate::cross_validation::{EXPLANATION, is_fold};
use crate::frames::means_and_deviations;
use crate::metrics::{Errors, Scores};
use crate::sweep_run::ReadRun;
use tcsi_artifact::Draft;
use tcsi_messages::{Result, TextTable};

type Runs<'a> = Vec<&'a ReadRun<'a>>;

pub(crate) fn write(runs: &[ReadRun<'_>], table: &TextTable, folds: Option<&TextTable>, draft: &Draft) -> Result<()> {
    let parameters = table.header[..table.labels].join(", ");
    let mut page = Page::new("Sweep", &format!("{} runs, over {parameters}", runs.len()));
    if let Some(folds) = folds {
        page.heading("Cross-validation");
        page.table(folds);
        page.aside(EXPLANATION);
    }
    let varied = varied_parameters(runs);
    let runs: Runs<'_> = runs.iter().collect();
    let first_seeds: Runs<'_> = groups(&runs, &varied).into_values().map(|seeds| seeds[0]).collect();
    let [points, curves] = if first_seeds.len() < runs.len() {
        ["A point is the mean over its seeds and folds.", "A curve is the run with the first seed and fold."]
    } else {
        ["A point is one run.", "A curve is one run."]
    };
    page.charts("Scores", points, scores(&varied, &runs));
    page.charts("Convergence", curves, convergence(&varied, &first_seeds));
    bands(&mut page, &varied, &first_seeds)?;
    page.heading("Runs");
    page.table(table);
    page.aside("results.parquet has these and every other score.");
    page.heading("Provenance");
    runs.iter().for_each(|run| provenance(&mut page, &run.run.model));
    page.write(draft)
}

/// A swept parameter and its values: in order of size if they are numbers, and as given otherwise.
#[derive(Clone)]
struct SweptParameter<'a> {
    name: &'a str,
    values: IndexSet<&'a str>,
}

impl SweptParameter<'_> {
    fn position(&self, run: &ReadRun<'_>) -> usize {
        self.values.get_index_of(run.setting(self.name)).unwrap_or(0)
    }

    /// Whether the values have an order, as 0.1 and 4,4,4 do and the names of methods do not.
    fn is_quantity(&self) -> bool {
        self.values.iter().all(|value| value.trim_start_matches(['-', '.', '[']).starts_with(char::is_numeric))
    }
}

/// The parameters that vary, seeds and folds apart. The first runs along the x axis, the second has a line for
/// each value, and each combination of the rest has a chart.
fn varied_parameters<'a>(outcomes: &'a [ReadRun<'a>]) -> Vec<SweptParameter<'a>> {
    let parameter = |name: &'a String| {
        let mut values: IndexSet<&str> = outcomes.iter().map(|outcome| outcome.setting(name)).collect();
        if values.iter().all(|value| value.parse::<f64>().is_ok()) {
            let size = |value: &str| value.parse::<f64>().unwrap_or_default();
            values.sort_by(|a, b| size(a).total_cmp(&size(b)));
        }
        SweptParameter { name, values }
    };
    let parameters =
        outcomes[0].run.settings.keys().filter(|name| !name.ends_with("seed") && !is_fold(name)).map(parameter);
    let mut varied: Vec<_> = parameters.filter(|parameter| parameter.values.len() > 1).collect();
    varied.sort_by_key(|parameter| (!parameter.is_quantity(), usize::MAX - parameter.values.len()));
    // Names, such as those of methods, make the best lines.
    if let Some(names @ 2..) = varied.iter().position(|parameter| !parameter.is_quantity()) {
        varied[1..=names].rotate_right(1);
    }
    varied
}

fn scores<'a>(varied: &[SweptParameter<'a>], runs: &Runs<'a>) -> Vec<Chart> {
    let Some((across, rest)) = varied.split_first() else { return Vec::new() };
    let (lines, facets) = rest.split_at(rest.len().min(1));
    let is_cube = Band::is_in(&runs[0].run.evaluation);
    let y_label = if is_cube { "test NRMSE" } else { "test RMSE" };
    let error = |errors: Errors| if is_cube { errors.nrmse } else { errors.rmse }.unwrap_or(f64::NAN);
    let line = |name: &str, colour, runs: &Runs<'a>, predictor: fn(&Scores) -> Errors| {
        let errors = runs.iter().map(|run| (run.setting(across.name).to_owned(), error(predictor(&run.metrics.all))));
        let point = |(value, [mean, _]): (String, [f64; 2])| Some((across.values.get_index_of(&*value)? as f64, mean));
        let mut points: Vec<(f64, f64)> = means_and_deviations(errors).into_iter().filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Line::new(name, colour, points)
    };
    let chart = |(title, runs): (String, Runs<'a>)| {
        let models = groups(&runs, lines).into_iter().map(|(name, runs)| {
            let colour = lines.first().map_or(0, |parameter| parameter.position(runs[0]));
            line(or(&name, "model"), Some(colour), &runs, |scores| scores.model)
        });
        Chart {
            labels: [or(&title, &format!("By {}", across.name)), across.name, y_label].map(String::from),
            categories: across.values.iter().map(|&value| value.to_owned()).collect(),
            lines: models.chain([line("offsets", None, &runs, |scores| scores.offsets)]).collect(),
        }
    };
    groups(runs, facets).into_iter().map(chart).collect()
}

/// For each combination of the other parameters, the runs that differ in the one that has lines.
fn convergence(varied: &[SweptParameter<'_>], runs: &Runs<'_>) -> Vec<Chart> {
    // The parameter whose curves share a chart, if any varies, and the others.
    let (mut facets, end) = (varied.to_vec(), varied.len().min(2));
    let overlaid: Vec<_> = facets.drain(end.saturating_sub(1)..end).collect();
    let mut charts = Vec::new();
    for (title, runs) in groups(runs, &facets) {
        let all_have = |column| runs.iter().all(|run| !run.trace.curve("iteration", column).is_empty());
        let (column, entries) = CURVES.into_iter().find(|(column, _)| all_have(column)).unwrap_or(CURVES[2]);
        charts.extend(["iteration", "seconds"].map(|across| {
            let line = |run: &&ReadRun<'_>| {
                let colour = overlaid.first().map_or(0, |parameter| parameter.position(run));
                Line::new(or(&label(run, &overlaid), "model"), Some(colour), run.trace.curve(across, column))
            };
            let labels = [or(&title, &format!("By {across}")), across, &format!("{entries} RMSE")].map(String::from);
            Chart { labels, categories: Vec::new(), lines: runs.iter().map(line).collect() }
        }));
    }
    charts
}

fn bands(page: &mut Page, varied: &[SweptParameter<'_>], runs: &Runs<'_>) -> Result<()> {
    let mut by_dataset: IndexMap<_, Runs<'_>> = IndexMap::new();
    for &run in runs.iter().filter(|run| Band::is_in(&run.run.evaluation)) {
        by_dataset.entry(run.run.model.dataset_hash()).or_default().push(run);
    }
    if !by_dataset.is_empty() {
        page.heading("Recovered bands");
    }
    for runs in by_dataset.values() {
        let is_shared = |parameter: &SweptParameter<'_>| {
            runs.iter().all(|run| parameter.position(run) == parameter.position(runs[0]))
        };
        let (shared, own): (Vec<_>, Vec<_>) = varied.iter().cloned().partition(is_shared);
        let read =
            |run: &&ReadRun<'_>| Ok((or(&label(run, &own), "recovered").to_owned(), Band::read(&run.run.evaluation)?));
        let bands: Vec<(String, Band)> = runs.iter().map(read).collect::<Result<_>>()?;
        page.subheading(format!("Band {}, {}", bands[0].1.number, label(runs[0], &shared)).trim_end_matches(", "));
        Band::compare(page, &bands);
    }
    Ok(())
}

/// `runs` by their values of `parameters`.
fn groups<'a>(runs: &Runs<'a>, parameters: &[SweptParameter<'_>]) -> IndexMap<String, Runs<'a>> {
    let mut groups: IndexMap<String, Runs<'a>> = IndexMap::new();
    runs.iter().for_each(|run| groups.entry(label(run, parameters)).or_default().push(run));
    groups
}

/// Such as `method cgsi, alpha 0.1`.
fn label(run: &ReadRun<'_>, parameters: &[SweptParameter<'_>]) -> String {
    let settings = parameters.iter().map(|parameter| format!("{} {}", parameter.name, run.setting(parameter.name)));
    settings.collect::<Vec<_>>().join(", ")
}

fn or<'t>(label: &'t str, otherwise: &'t str) -> &'t str {
    if label.is_empty() { otherwise } else { label }
}
