//! The model artifact.
//!
//! Formats 1 and 2 give every model the tables of a Tucker model. A grid and a ranking add their own, and leave those
//! at rank 1 and zero.

mod grid;
mod offsets;
mod posterior;
mod ranking;

use serde::{Deserialize, Serialize};
use serde_yaml::{Mapping, Value};

use super::features::{read_new_ids, read_reference_fibers, write_new_ids, write_reference_fibers};
use super::mode_file::file_of;
use super::{Artifact, Column, Draft, Frame, Kind, Made};
use tcsi_messages::{Error, Result};
use tcsi_model::{
    Fitted, GridModel, Mode, Model, ModelSummary, NewIds, PosteriorSummary, RankingSummary, Scales, Trace, TuckerModel,
    Units,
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
}

/// What the manifest of `model` says of it.
pub fn recorded_summary(model: &Model) -> Mapping {
    const ORDER: &str = "method modes rank mean scale non_negative transform grid blend expected posterior ranking fit";
    let (summary, rank) = (model.summary.clone(), vec![1; model.modes().len()]);
    let mut recorded = Recorded { summary, rank, grid: None, posterior: None, ranking: None };
    match &model.fitted {
        Fitted::Tucker(TuckerModel { tucker, posterior, .. }) => {
            recorded.rank = tucker.rank().to_vec();
            recorded.posterior = posterior.as_ref().map(|posterior| posterior.summary.clone());
        }
        Fitted::Grid(GridModel { grid, .. }) => recorded.grid = Some(grid.units),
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
        Fitted::Grid(own) => grid::write(&own.grid, draft).map(|()| (&no_tensor, &no_offsets, &own.baseline))?,
        Fitted::Ranking(own) => ranking::write(own, draft).map(|()| (&no_tensor, &no_offsets, &no_offsets))?,
    };
    let (core, cells) = (tucker.core.values(), Field { shape: tucker.rank().to_vec(), values: Vec::new() });
    let core_table = Frame::default().with_cells(&Mode::names(modes), &cells.cells(0..core.len()));
    core_table.with("value", Column::Number(core.to_vec())).write(&draft.file(CORE)?)?;
    for (k, mode) in modes.iter().enumerate() {
        let index = Frame::default().with("index", Column::counting(mode.size));
        let factor = index.clone().with("id", Column::texts(&model.ids[k])).with_matrix(&tucker.factors[k]);
        factor.write(&draft.file(&file_of(mode, "factors"))?)?;
        index.with("count", Column::Index(model.counts[k].clone())).write(&draft.file(&file_of(mode, "counts"))?)?;
    }
    offsets::write(offsets, modes, draft, OFFSETS)?;
    offsets::write(baseline, modes, draft, BASELINE)?;
    write_reference_fibers(model.reference_fibers.as_ref(), draft, modes)?;
    for new in &model.new_ids {
        let zeros = Matrix::zeros(new.ids.len(), tucker.rank()[new.mode] + 2 - new.rows.columns());
        let rows = Matrix::beside(new.ids.len(), &[&zeros, &new.rows]);
        write_new_ids(&NewIds { rows, ..new.clone() }, draft, modes)?;
    }
    let mut trace = Frame::default().with("iteration", Column::Index(model.trace.iterations.clone()));
    trace.columns.extend(model.trace.columns.iter().cloned().map(|(name, numbers)| (name, Column::Number(numbers))));
    trace.write(&draft.file(TRACE)?)?;

    let ModelSummary { blend, transform, .. } = &model.summary;
    let is_plain = blend.len() < 2 && transform.is_identity() && modes.iter().all(|mode| mode.within.is_none());
    let format_version = if is_plain && matches!(model.fitted, Fitted::Tucker(_)) { 1 } else { 2 };
    Ok(Made { format_version, ..Made::new(Kind::Model, &recorded_summary(model)) })
}

pub(super) fn read_model(artifact: &Artifact) -> Result<Model> {
    let Recorded { summary, rank, grid, posterior, ranking } = artifact.summary()?;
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
    let (mut ids, mut counts, mut factors) = (Vec::new(), Vec::new(), Vec::new());
    for (mode, &rank) in modes.iter().zip(&rank) {
        let factor = table(&file_of(mode, "factors"))?;
        ids.push(factor.texts("id")?);
        factors.push(factor.matrix(mode.size, rank)?);
        counts.push(table(&file_of(mode, "counts"))?.indices("count")?.to_vec());
    }
    let (offsets, baseline) =
        (offsets::read(&artifact.file(OFFSETS)?, modes)?, offsets::read(&artifact.file(BASELINE)?, modes)?);
    let mut new_ids = read_new_ids(artifact, modes, |mode| rank[mode] + 2)?;
    let fitted = if let Some(ranking) = ranking {
        Fitted::Ranking(ranking::read(artifact, ranking, modes)?)
    } else if let Some(units) = grid {
        new_ids
            .iter_mut()
            .for_each(|new| new.rows = new.rows.select_columns(new.rows.columns() - 1..new.rows.columns()));
        Fitted::Grid(GridModel { grid: grid::read(artifact, units, &Mode::shape(modes))?, baseline })
    } else {
        let pairs = offsets.pairs.as_ref().map_or(0, |pairs| pairs.keys.len());
        let posterior = posterior.map(|own| posterior::read(artifact, own, modes, &counts, pairs)).transpose()?;
        let tucker = Tucker { core: Dense::new(rank, core), factors };
        Fitted::Tucker(TuckerModel { tucker, offsets, baseline, posterior })
    };
    let (reference_fibers, trace) = (read_reference_fibers(artifact, modes)?, read_trace(artifact)?);
    Ok(Model { summary, ids, counts, new_ids, reference_fibers, trace, fitted })
}

/// The trace of the model in `artifact`, and nothing else of it.
pub fn read_trace(artifact: &Artifact) -> Result<Trace> {
    let table = Frame::read(&artifact.file(TRACE)?)?;
    let numbers = |(name, _): &(String, Column)| Some((name.clone(), table.numbers(name).ok()?.to_vec()));
    let columns = table.columns.iter().filter_map(numbers).collect();
    Ok(Trace { iterations: table.indices("iteration")?.to_vec(), columns })
}
