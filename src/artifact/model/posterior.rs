//! A sampler's draws, in the folder `draws/` of its model's artifact.

use crate::mode_file::file_of;
use crate::{Artifact, Column, Draft, Frame};
use tcsi_messages::{Error, Result};
use tcsi_model::{Draw, Mode, Posterior, PosteriorSummary};

const CORES: &str = "draws/core.parquet";
const PAIRS: &str = "draws/pairs.parquet";
const NOISE: &str = "draws/noise.parquet";

/// Each table has a column for each draw, `d0`, `d1`, ….
pub(super) fn write(posterior: &Posterior, draft: &Draft, modes: &[Mode]) -> Result<()> {
    let table = |name: &str, part: &dyn Fn(&Draw) -> &Vec<f32>| {
        let columns = posterior.draws.iter().enumerate();
        columns
            .fold(Frame::default(), |frame, (k, draw)| frame.with(format!("d{k}"), Column::Single(part(draw).clone())))
            .write(&draft.file(name)?)
    };
    table(CORES, &|draw| &draw.core)?;
    table(PAIRS, &|draw| &draw.pairs)?;
    modes.iter().enumerate().try_for_each(|(k, mode)| table(&file_of(mode, "draws/rows"), &|draw| &draw.rows[k]))?;
    let noise = Frame::default().with("index", Column::counting(posterior.noise_variances.len()));
    noise.with("variance", Column::Number(posterior.noise_variances.clone())).write(&draft.file(NOISE)?)
}

/// Reads the draws of a model that has these `counts` of training entries, and `pairs` pairs.
pub(super) fn read(
    artifact: &Artifact,
    summary: PosteriorSummary,
    modes: &[Mode],
    counts: &[Vec<u32>],
    pairs: usize,
) -> Result<Posterior> {
    let disagreement = || Error::input(&artifact.path, "its manifest and its draws disagree");
    if summary.draws < 2
        || summary.rank.len() != modes.len()
        || summary.owner >= modes.len()
        || summary.rank.iter().any(|rank| !(1..1 << 16).contains(rank))
    {
        return Err(disagreement());
    }
    let columns = |name: &str, length: usize| {
        let table = Frame::read(&artifact.file(name)?)?;
        let column = |k| Some(table.singles(&format!("d{k}")).ok()?.to_vec()).filter(|column| column.len() == length);
        Ok((0..summary.draws).map(column).collect::<Option<Vec<_>>>().ok_or_else(disagreement)?.into_iter())
    };
    let sizes = Posterior::rows_of_modes(modes, counts)
        .into_iter()
        .zip(&summary.rank)
        .map(|(rows, rank)| rows.last().map_or(0, |&last| last as usize + 1) * (rank + 1));
    let rows = modes.iter().zip(sizes).map(|(mode, size)| columns(&file_of(mode, "draws/rows"), size));
    let mut rows = rows.collect::<Result<Vec<_>>>()?;
    let core_size = summary.rank.iter().fold(1usize, |size, &rank| size.saturating_mul(rank));
    let draw = |(core, pairs)| Draw { core, rows: rows.iter_mut().flat_map(Iterator::next).collect(), pairs };
    Ok(Posterior {
        noise_variances: Frame::read(&artifact.file(NOISE)?)?.numbers("variance")?.to_vec(),
        draws: columns(CORES, core_size)?.zip(columns(PAIRS, pairs)?).map(draw).collect(),
        summary,
    })
}
