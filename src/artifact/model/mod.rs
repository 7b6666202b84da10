//! The model artifact: a Tucker tensor plus offsets, or a grid of every cell.

mod grid;
mod lists;
mod new_ids;
mod offsets;
mod posterior;
mod predict;
mod ranking;
mod roles;
mod summary;
mod transform;

use super::features::{REFERENCE_FIBERS, read_reference_fibers};
use super::{Artifact, Column, Draft, Frame, Kind, Made, Mode, NewIds};
use crate::error::{Error, Result};
use crate::tensor::{Cells, Dense, ORDERS, Offsets, Tucker};

pub(crate) use grid::{Grid, Units};
pub(crate) use lists::Ranker;
pub(crate) use posterior::{Draw, Posterior, PosteriorSummary};
pub(crate) use predict::{CENTRAL_90, Intervals, Predictions};
pub(crate) use ranking::{Feedback, Interaction, Query, RankingModel, RankingSummary, Readout, Weighting, in_waves};
pub(crate) use roles::{List, Roles};
pub(crate) use summary::{BlendPart, Expected, ModelSummary};
pub(crate) use transform::{Curve, Scales, Transform};

const CORE: &str = "core.parquet";
const TRACE: &str = "trace.parquet";

#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub(crate) summary: ModelSummary,
    /// `ids[mode][index]`.
    pub(crate) ids: Vec<Vec<String>>,
    /// `counts[mode][index]`: the training entries with that index.
    pub(crate) counts: Vec<Vec<u32>>,
    pub(crate) tucker: Tucker,
    pub(crate) offsets: Offsets,
    /// Offsets fitted with no Tucker part: the score to beat, and the fallback for unknown ids.
    pub(crate) baseline: Offsets,
    /// The draws of a Bayesian model, whose `tucker` and `offsets` are the posterior mean.
    pub(crate) posterior: Option<Posterior>,
    /// Every cell of a kriging or a blend with one, whose `tucker` and `offsets` are zero.
    pub(crate) grid: Option<Grid>,
    /// The ids that only features describe.
    pub(crate) new_ids: Vec<NewIds>,
    /// What gives a ranking model's scores. Its Tucker part and offsets are zero.
    pub(crate) ranking: Option<RankingModel>,
    /// The fibers that the features read from a reference cube, with `NO_INDEX` in their free mode.
    pub(crate) reference_fibers: Option<Cells>,
    /// A row for each iteration: `iteration`, `cost`, `seconds`, `train_rmse`, ….
    pub(crate) trace: Frame,
}

impl Model {
    pub(crate) fn modes(&self) -> &[Mode] {
        &self.summary.modes
    }

    pub(crate) fn write(&self, draft: &Draft) -> Result<Made> {
        let (modes, core) = (self.modes(), &self.tucker.core);
        let names = Mode::names(modes);
        let core_table = Frame::default()
            .with_cells(&names, &every_cell(core))
            .with("value", Column::Number(core.values().to_vec()));
        core_table.write(&draft.file(CORE)?)?;
        for (k, mode) in modes.iter().enumerate() {
            let index = Frame::default().with("index", Column::counting(mode.size));
            let factor = index.clone().with("id", Column::texts(&self.ids[k])).with_matrix(&self.tucker.factors[k]);
            factor.write(&draft.file(&mode.file("factors"))?)?;
            index.with("count", Column::Index(self.counts[k].clone())).write(&draft.file(&mode.file("counts"))?)?;
        }
        offsets::write(&self.offsets, modes, draft, "offsets.parquet")?;
        offsets::write(&self.baseline, modes, draft, "baseline.parquet")?;
        if let Some(fibers) = &self.reference_fibers {
            Frame::default().with_cells(&names, fibers).write(&draft.file(REFERENCE_FIBERS)?)?;
        }
        self.posterior.iter().try_for_each(|posterior| posterior.write(draft, modes))?;
        self.new_ids.iter().try_for_each(|new| new.write(draft, modes))?;
        self.ranking.iter().try_for_each(|ranking| ranking.write(draft))?;
        self.trace.write(&draft.file(TRACE)?)?;
        self.grid.iter().try_for_each(|grid| grid.write(draft))?;
        Ok(Made { format_version: self.summary.format_version(), ..Made::new(Kind::Model, &self.summary) })
    }

    pub(crate) fn read(artifact: &Artifact) -> Result<Self> {
        let summary: ModelSummary = artifact.summary()?;
        let modes = &summary.modes;
        let table = |name: &str| Frame::read(&artifact.file(name)?);
        let core = table(CORE)?.numbers("value")?.to_vec();
        let core_size = summary.rank.iter().try_fold(1usize, |size, &rank| size.checked_mul(rank));
        if !ORDERS.contains(&modes.len()) || summary.rank.len() != modes.len() || core_size != Some(core.len()) {
            return Err(Error::input(&artifact.path, "its manifest and its core disagree on the rank"));
        }
        if let Some(Scales { mode, centres, spreads }) = &summary.transform.scales
            && modes.get(*mode).is_none_or(|mode| mode.size != centres.len() || mode.size != spreads.len())
        {
            return Err(Error::input(&artifact.path, "its manifest's scales are not those of one of its modes"));
        }
        let (mut ids, mut counts, mut factors) = (Vec::new(), Vec::new(), Vec::new());
        for (mode, &rank) in modes.iter().zip(&summary.rank) {
            let factor = table(&mode.file("factors"))?;
            ids.push(factor.texts("id")?);
            factors.push(factor.matrix(mode.size, rank)?);
            counts.push(table(&mode.file("counts"))?.indices("count")?.to_vec());
        }
        let offsets = offsets::read(&artifact.file("offsets.parquet")?, modes)?;
        let pairs = offsets.pairs.as_ref().map_or(0, |pairs| pairs.keys.len());
        Ok(Self {
            posterior: summary
                .posterior
                .as_ref()
                .map(|posterior| Posterior::read(artifact, posterior, modes, &rows_of_draws(modes, &counts), pairs))
                .transpose()?,
            grid: summary.grid.map(|units| Grid::read(artifact, units, &Mode::shape(modes))).transpose()?,
            ranking: summary
                .ranking
                .as_ref()
                .map(|ranking| RankingModel::read(artifact, ranking, modes))
                .transpose()?,
            ids,
            counts,
            tucker: Tucker { core: Dense::new(summary.rank.clone(), core), factors },
            offsets,
            baseline: offsets::read(&artifact.file("baseline.parquet")?, modes)?,
            new_ids: NewIds::read(artifact, modes, |mode| summary.rank[mode] + 2)?,
            reference_fibers: read_reference_fibers(artifact, modes)?,
            trace: table(TRACE)?,
            summary,
        })
    }
}

fn rows_of_draws(modes: &[Mode], counts: &[Vec<u32>]) -> Vec<Vec<u32>> {
    modes
        .iter()
        .zip(counts)
        .map(|(mode, counts)| Posterior::rows(mode, counts.iter().map(|&count| count > 0)))
        .collect()
}

/// The cells of a dense tensor, in the order of its values.
fn every_cell(tensor: &Dense) -> Cells {
    let indices = |(mode, size): (usize, &usize)| {
        let stride = tensor.stride(mode);
        (0..tensor.values().len()).map(|position| (position / stride % size) as u32).collect()
    };
    Cells { indices: tensor.shape().iter().enumerate().map(indices).collect() }
}
