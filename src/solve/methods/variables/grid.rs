//! The model that the filled variables make.

use indexmap::IndexMap;
use serde_yaml::Value;

use super::parts::Parts;
use super::survey::Survey;
use super::tasks::Task;
use crate::data::{Problem, Sheet, known, median, remove_offsets};
use crate::method::Estimate;
use tcsi_messages::Result;
use tcsi_model::{BlendPart, Curve, Expected, Grid, GridModel, RowRule, Trace, Units, Variable, VariableKind};
use tcsi_tensor::{Field, root_mean_square};

/// What was found for one variable. The lists have a number for each of its real gaps.
pub(super) struct Finding {
    pub(super) values: Vec<f64>,
    pub(super) deviations: Vec<f64>,
    pub(super) expected: Option<Expected>,
    /// Each part's weight, and whether any is under the variable's curve.
    pub(super) shares: (IndexMap<String, f64>, bool),
}

pub(super) fn estimate(
    mut survey: Survey,
    gaps: &Task,
    findings: Vec<Finding>,
    (parts, rows): (Parts, Option<RowRule>),
    problem: &Problem<'_>,
) -> Result<Estimate<GridModel>> {
    let mut deviations = survey.sheet.blank(findings.len());
    for (k, (variable, finding)) in survey.variables.each.iter_mut().zip(findings).enumerate() {
        if variable.channels() > 0 {
            (variable.blend, variable.expected) = (finding.shares.0, finding.expected);
            variable.curve = if finding.shares.1 { variable.curve } else { Curve::None };
        }
        fill_row(variable, k, [&mut survey.sheet, &mut deviations]);
        for (case, (value, deviation)) in gaps.cases[k].iter().zip(finding.values.into_iter().zip(finding.deviations)) {
            (survey.sheet.values[(k, case.column)], deviations.values[(k, case.column)]) = (value, deviation);
        }
    }
    let (baseline, counts) = remove_offsets(&mut problem.sample()?, &problem.outline.side.regressors());
    let (grid, exact) = cells(&survey, &deviations, problem);
    let fitted = GridModel { exact: Some(exact), rows, ..GridModel::new(grid, baseline) };

    let due = |k: usize| gaps.cases[k].iter().filter(|case| case.is_due).count() as f64;
    let has_gaps = survey.live().any(|(k, _)| due(k) > 0.0);
    let heard: Vec<(f64, &Variable)> =
        survey.live().map(|(k, own)| (if has_gaps { due(k) } else { 1.0 }, own)).collect();
    let cycles = parts.lags.map_or(Vec::new(), |lags| lags.cycles);
    let field = parts.field;
    let blend = blend(&heard, field.as_ref().map_or(&[], |own| &own.blend), &cycles);
    let (trace, mut summary) =
        field.map_or((Trace::default(), Value::Mapping(Default::default())), |own| (own.trace, own.summary));
    let names = survey.layout.course.iter().map(|&mode| problem.outline.modes[mode].name.as_str());
    summary["ordered"] = names.collect();
    summary["cycles"] = cycles.into_iter().map(|cycle| cycle as u64).collect();
    let (expected, estimate) = (pooled(&heard), Estimate::new(fitted, counts, trace, &summary));
    Ok(Estimate { expected, blend, variables: Some(survey.variables), ..estimate })
}

/// Gives a constant's gaps their value, and each cell of the `k`-th variable the deviation that holds if it is no gap.
fn fill_row(variable: &Variable, k: usize, [sheet, deviations]: [&mut Sheet; 2]) {
    let steps = sheet.steps;
    for (series, deviations) in
        sheet.values.row_mut(k).chunks_mut(steps).zip(deviations.values.row_mut(k).chunks_mut(steps))
    {
        let first = known(series).next();
        match (first, variable.expected) {
            (Some(value), _) if variable.kind == VariableKind::Constant => series.fill(value),
            (Some(_), Some(Expected { mae, .. })) if variable.kind == VariableKind::Category => deviations.fill(mae),
            (Some(_), Some(Expected { rmse, .. })) => deviations.fill(rmse),
            _ => deviations.fill(variable.spread),
        }
    }
}

/// The grid, and its exact values. A series with no value has none of those, and in the grid it is the mean of its like.
fn cells(survey: &Survey, deviations: &Sheet, problem: &Problem<'_>) -> (Grid, Vec<f64>) {
    let (Survey { sheet, variables, layout, .. }, transform) = (survey, &problem.transform);
    let usual = |pick: fn(&Variable) -> f64| median(variables.each.iter().map(pick)).filter(|_| variables.are_alike);
    let units = Units { origin: usual(|own| own.centre).unwrap_or(0.0), unit: usual(|own| own.spread).unwrap_or(1.0) };
    let single = |value: f64| (value / units.unit).clamp(f32::MIN.into(), f32::MAX.into()) as f32;
    let (places, blank) = (layout.places(variables.each.len()), || Field::filled(&layout.shape, 0.0));
    let mut grid = Grid { units, values: blank(), deviations: blank() };
    let mut exact = vec![f64::NAN; grid.values.values.len()];
    let mean_of = |rows: &mut dyn Iterator<Item = usize>| {
        let (mut sums, mut count) = (vec![0.0; sheet.steps], 0.0);
        for series in rows.flat_map(|row| sheet.series(row)).filter(|series| !series[0].is_nan()) {
            count += 1.0;
            sums.iter_mut().zip(series).for_each(|(mean, value)| *mean += (value - *mean) / count);
        }
        (count > 0.0).then_some(sums)
    };
    let common = variables.are_alike.then(|| mean_of(&mut survey.live().map(|(row, _)| row))).flatten();
    for (row, variable) in variables.each.iter().enumerate() {
        let own = mean_of(&mut (row..=row));
        let (stand_in, spread) =
            (own.as_ref().or(common.as_ref()), if variables.are_alike { 1.0 } else { variable.spread });
        for (column, (&value, deviation)) in sheet.values.row(row).iter().zip(deviations.values.row(row)).enumerate() {
            let position = places.of(row, column);
            let rough =
                if value.is_nan() { stand_in.map_or(variable.centre, |own| own[column % sheet.steps]) } else { value };
            exact[position] = transform.apply(value, row);
            grid.values.values[position] = single(transform.apply(rough, row) - units.origin);
            grid.deviations.values[position] = single(deviation / spread);
        }
    }
    (grid, exact)
}

/// The parts' weights over all gaps, with the settings of those that are the field part's. Each variable comes with its gaps.
fn blend(heard: &[(f64, &Variable)], of_field: &[BlendPart], cycles: &[usize]) -> Vec<BlendPart> {
    let (total, mut weights) = (heard.iter().map(|own| own.0).sum::<f64>(), IndexMap::<&str, f64>::new());
    for (count, variable) in heard.iter().filter(|own| own.0 > 0.0) {
        variable.blend.iter().for_each(|(part, weight)| *weights.entry(part).or_default() += weight * count / total);
    }
    weights.sort_by(|_, a, _, b| b.total_cmp(a));
    let cycles: Vec<String> = cycles.iter().map(usize::to_string).collect();
    let parts = |(method, weight): (&str, f64)| {
        let inner = || of_field.iter().filter(|own| own.method == method && method != "interpolation");
        let total: f64 = inner().map(|own| own.weight).sum();
        let settings = match method {
            _ if total > 0.0 => {
                return inner().map(|own| BlendPart { weight: weight * own.weight / total, ..own.clone() }).collect();
            }
            "autoregression" if !cycles.is_empty() => format!("cycles of {} steps", cycles.join(", ")),
            "regression" => "on the other variables".to_owned(),
            _ => "of each series".to_owned(),
        };
        vec![BlendPart { method: method.to_owned(), settings, weight }]
    };
    weights.into_iter().flat_map(parts).collect()
}

/// The expected error over the gaps of all variables, whatever their units.
fn pooled(heard: &[(f64, &Variable)]) -> Option<Expected> {
    let each: Vec<(f64, Expected)> = heard.iter().filter_map(|(count, own)| Some((*count, own.expected?))).collect();
    let total = Some(each.iter().map(|own| own.0).sum::<f64>()).filter(|&total| total > 0.0)?;
    let rmse = |pick: fn(&Expected) -> f64| {
        root_mean_square(each.iter().map(|(count, own)| pick(own) * (count * each.len() as f64 / total).sqrt()))
    };
    let mae = each.iter().map(|(count, own)| count / total * own.mae).sum();
    let plain = rmse(|own| own.interpolation_rmse.unwrap_or(own.rmse));
    Some(Expected::new(each.iter().map(|own| own.1.entries).sum(), [rmse(|own| own.rmse), mae], Some(plain)))
}
