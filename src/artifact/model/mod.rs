//! The model artifact.
//!
//! Formats 1 and 2 give every model the tables of a Tucker model. A grid and a ranking add their own, and leave those
//! at rank 1 and zero. Each table holds the dataset's own ids. Any others are apart, and are placed again by their
//! stored weights when the model is read.

mod grid;
mod offsets;
mod placement;
mod posterior;
mod ranking;
mod rows;

use serde::{Deserialize, Serialize};
use serde_yaml::{Mapping, Value};

use super::features::{read_new_ids, read_reference_fibers, write_new_ids, write_reference_fibers};
use super::mode_file::file_of;
use super::{Artifact, Column, Draft, Frame, Kind, Made};
use tcsi_messages::{Error, Result};
use tcsi_model::{
    Fitted, GridModel, Mode, Model, ModelSummary, Placement, PlacingRule, PosteriorSummary, RankingSummary, RowRule,
    Scales, Trace, TuckerModel, Units, Variables,
};
use tcsi_tensor::{Dense, Field, Matrix, ORDERS, Offsets, Tucker};

const CORE: &str = "core.parquet";
const OFFSETS: &str = "offsets.parquet";
const BASELINE: &str = "baseline.parquet";
const TRACE: &str = "trace.parquet";

/// The `summary` of a model's manifest.
#[derive(Serialize, Deserialize)]
struct Recorded {
    #[serde(flatten)]
    summary: ModelSummary,
    rank: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    grid: Option<Units>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    posterior: Option<PosteriorSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ranking: Option<RankingSummary>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    placing: Vec<PlacingRule>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rows: Option<RowRule>,
}

/// What the manifest of `model` says of it.
pub fn recorded_summary(model: &Model) -> Mapping {
    const ORDER: &str = "method modes rank mean scale non_negative transform grid blend expected variables posterior \
                         ranking placing fit rows";
    let (mut summary, rank) = (model.summary.clone(), vec![1; model.modes().len()]);
    if let Some(Scales { mode, centres, spreads }) = &mut summary.transform.scales {
        [centres, spreads].into_iter().for_each(|numbers| numbers.truncate(model.modes()[*mode].size));
    }
    let placing = model.placements.iter().map(|placement| placement.rule.clone()).collect();
    let mut recorded = Recorded { summary, rank, grid: None, posterior: None, ranking: None, placing, rows: None };
    match &model.fitted {
        Fitted::Tucker(TuckerModel { tucker, posterior, .. }) => {
            recorded.rank = tucker.rank().to_vec();
            recorded.posterior = posterior.as_ref().map(|posterior| posterior.summary.clone());
        }
        Fitted::Grid(GridModel { grid, rows, .. }) => (recorded.grid, recorded.rows) = (Some(grid.units), rows.clone()),
        Fitted::Ranking(ranking) => recorded.ranking = Some(ranking.summary.clone()),
    }
    let Ok(Value::Mapping(fields)) = serde_yaml::to_value(recorded) else { unreachable!("a summary is plain data") };
    let mut fields = Vec::from_iter(fields);
    fields.sort_by_key(|(key, _)| ORDER.split(' ').position(|name| key == name));
    fields.into_iter().collect()
}

pub fn write_model(model: &Model, draft: &Draft) -> Result<Made> {
    let (modes, shape) = (model.modes(), Mode::shape(model.modes()));
    let factors = shape.iter().map(|&size| Matrix::zeros(size, 1)).collect();
    let (no_tensor, no_offsets) =
        (Tucker { core: Dense::zeros(&vec![1; shape.len()]), factors }, Offsets::zero(&shape));
    let (tucker, offsets, baseline) = match &model.fitted {
        Fitted::Tucker(TuckerModel { tucker, offsets, baseline, posterior }) => {
            posterior.iter().try_for_each(|own| posterior::write(own, draft, modes))?;
            (tucker, offsets, baseline)
        }
        Fitted::Grid(own) => {
            own.rows.iter().try_for_each(|rule| rows::write(rule, draft))?;
            grid::write(own, draft).map(|()| (&no_tensor, &no_offsets, &own.baseline))?
        }
        Fitted::Ranking(own) => ranking::write(own, draft).map(|()| (&no_tensor, &no_offsets, &no_offsets))?,
    };
    let (core, cells) = (tucker.core.values(), Field { shape: tucker.rank().to_vec(), values: Vec::new() });
    let core_table = Frame::default().with_cells(&Mode::names(modes), &cells.cells(0..core.len()));
    core_table.with("value", Column::Number(core.to_vec())).write(&draft.file(CORE)?)?;
    for (k, mode) in modes.iter().enumerate() {
        let index = Frame::default().with("index", Column::counting(mode.size));
        let ([own, new], factor) = ([0..mode.size, mode.size..model.ids[k].len()], &tucker.factors[k]);
        let table = index.clone().with("id", Column::texts(model.own_ids(k)));
        let rows = factor.select_rows(&Vec::from_iter(0..mode.size as u32));
        table.with_matrix(&rows).write(&draft.file(&file_of(mode, "factors"))?)?;
        index
            .with("count", Column::Index(model.counts[k][own].to_vec()))
            .write(&draft.file(&file_of(mode, "counts"))?)?;
        // A new id's numbers are its row of the factor, its offset and its effect in the baseline.
        let number = |index: usize, column: usize| match column.checked_sub(factor.columns()) {
            None => factor.values().get(index * factor.columns() + column),
            Some(which) => [offsets, baseline][which].effects[k].get(index),
        };
        let numbers = Matrix::from_fn(new.len(), factor.columns() + 2, |row, column| {
            number(mode.size + row, column).copied().unwrap_or(0.0)
        });
        write_new_ids(&model.ids[k][new], &numbers, mode, draft)?;
    }
    offsets::write(offsets, modes, draft, OFFSETS)?;
    offsets::write(baseline, modes, draft, BASELINE)?;
    write_reference_fibers(model.reference_fibers.as_ref(), draft, modes)?;
    model.placements.iter().try_for_each(|own| placement::write(own, modes, draft))?;
    let mut trace = Frame::default().with("iteration", Column::Index(model.trace.iterations.clone()));
    trace.columns.extend(model.trace.columns.iter().cloned().map(|(name, numbers)| (name, Column::Number(numbers))));
    trace.write(&draft.file(TRACE)?)?;
    Ok(Made { format_version: format_version(model), ..Made::new(Kind::Model, &recorded_summary(model)) })
}

/// The earliest format whose readers predict the same values.
fn format_version(model: &Model) -> u32 {
    let (ModelSummary { blend, transform, modes, .. }, kind) = (&model.summary, &model.fitted);
    let needs_weights = model.placements.iter().any(|Placement { rule, mixture, .. }| {
        let is_wider = model.ids[rule.mode].len() > modes[rule.mode].size;
        match kind {
            Fitted::Tucker(_) => is_wider && transform.scales.as_ref().is_some_and(|own| own.mode == rule.mode),
            Fitted::Grid(_) => is_wider,
            Fitted::Ranking(_) => !mixture.indices.is_empty(),
        }
    });
    let is_plain = blend.len() < 2 && transform.is_identity() && modes.iter().all(|mode| mode.within.is_none());
    match kind {
        _ if needs_weights || model.summary.variables.is_some() => 3,
        Fitted::Tucker(_) if is_plain => 1,
        _ => 2,
    }
}

pub(super) fn read_model(artifact: &Artifact) -> Result<Model> {
    let Recorded { summary, rank, grid, posterior, ranking, placing, rows } = artifact.summary()?;
    let (modes, table) = (&summary.modes, |name: &str| Frame::read(&artifact.file(name)?));
    let core = table(CORE)?.numbers("value")?.to_vec();
    let core_size = rank.iter().try_fold(1usize, |size, &rank| size.checked_mul(rank));
    if !ORDERS.contains(&modes.len()) || rank.len() != modes.len() || core_size != Some(core.len()) {
        return Err(Error::input(&artifact.path, "its manifest and its core disagree on the rank"));
    }
    if let Some(Scales { mode, centres, spreads }) = &summary.transform.scales
        && modes.get(*mode).is_none_or(|mode| mode.size != centres.len() || mode.size != spreads.len())
    {
        return Err(Error::input(&artifact.path, "its manifest's scales are not those of one of its modes"));
    }
    if let Some(Variables { mode, course, each, .. }) = &summary.variables
        && (mode.map_or(Some(1), |mode| modes.get(mode).map(|mode| mode.size)) != Some(each.len())
            || course.iter().any(|&mode| mode >= modes.len()))
    {
        return Err(Error::input(&artifact.path, "its manifest's variables are not those of one of its modes"));
    }
    let (mut offsets, mut baseline) =
        (offsets::read(&artifact.file(OFFSETS)?, modes)?, offsets::read(&artifact.file(BASELINE)?, modes)?);
    let (mut ids, mut counts, mut factors) = (Vec::new(), Vec::new(), Vec::new());
    for (k, (mode, &rank)) in modes.iter().zip(&rank).enumerate() {
        let (own, (new_ids, new)) = (table(&file_of(mode, "factors"))?, read_new_ids(artifact, mode)?);
        let mut factor = own.matrix(mode.size, rank)?;
        if !new_ids.is_empty() {
            let numbers = new.matrix(new_ids.len(), rank + 2)?;
            factor = factor.above(&numbers.select_columns(0..rank));
            offsets.effects[k].extend(numbers.column(rank));
            baseline.effects[k].extend(numbers.column(rank + 1));
        }
        counts.push([table(&file_of(mode, "counts"))?.indices("count")?, &vec![0; new_ids.len()]].concat());
        ids.push([own.texts("id")?, new_ids].concat());
        factors.push(factor);
    }
    let fitted = if let Some(ranking) = ranking {
        Fitted::Ranking(ranking::read(artifact, ranking, modes)?)
    } else if let Some(units) = grid {
        let rows = rows.map(|rule| rows::read(artifact, rule, summary.variables.as_ref())).transpose()?;
        Fitted::Grid(GridModel { rows, ..grid::read(artifact, units, &Mode::shape(modes), baseline)? })
    } else {
        let pairs = offsets.pairs.as_ref().map_or(0, |pairs| pairs.keys.len());
        let posterior = posterior.map(|own| posterior::read(artifact, own, modes, &counts, pairs)).transpose()?;
        let tucker = Tucker { core: Dense::new(rank, core), factors };
        Fitted::Tucker(TuckerModel { tucker, offsets, baseline, posterior })
    };
    let (reference_fibers, trace) = (read_reference_fibers(artifact, modes)?, read_trace(artifact)?);
    let mut model = Model { summary, ids, counts, placements: Vec::new(), reference_fibers, trace, fitted };
    for rule in placing {
        model.place(placement::read(artifact, rule, &model)?);
    }
    Ok(model)
}

/// The trace of the model in `artifact`, and nothing else of it.
pub fn read_trace(artifact: &Artifact) -> Result<Trace> {
    let table = Frame::read(&artifact.file(TRACE)?)?;
    let numbers = |(name, _): &(String, Column)| Some((name.clone(), table.numbers(name).ok()?.to_vec()));
    let columns = table.columns.iter().filter_map(numbers).collect();
    Ok(Trace { iterations: table.indices("iteration")?.to_vec(), columns })
}
