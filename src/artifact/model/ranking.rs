//! A ranking model's tables, in the folder `ranking/` of its artifact.

use crate::{Artifact, Column, Draft, Frame};
use tcsi_messages::{Error, Result};
use tcsi_model::{Mode, RankingModel, RankingSummary, Readout};
use tcsi_tensor::{Entry, Filter, Panel, Sparse};

const MATRIX: &str = "ranking/matrix.parquet";
const VECTORS: &str = "ranking/vectors.parquet";
const EIGENVALUES: &str = "ranking/eigenvalues.parquet";
const ITEMS: &str = "ranking/items.parquet";

pub(super) fn write(model: &RankingModel, draft: &Draft) -> Result<()> {
    let (matrix, vectors, items) = (model.filter.matrix(), model.filter.vectors(), model.column_scales.len());
    let (rows, columns, values) = matrix.triplets().collect();
    Frame::default()
        .with("row", Column::Index(rows))
        .with("column", Column::Index(columns))
        .with("value", Column::Single(values))
        .write(&draft.file(MATRIX)?)?;
    let mut components = Frame::default().with("column", Column::counting(vectors.rows()));
    components.columns.extend((0..).zip(vectors.to_columns()).map(|(k, own)| (format!("c{k}"), Column::Single(own))));
    components.write(&draft.file(VECTORS)?)?;
    let eigenvalues = Column::Number(model.filter.eigenvalues().to_vec());
    Frame::default().with("value", eigenvalues).write(&draft.file(EIGENVALUES)?)?;
    let placed = (0..items as u32).map(|item| model.filter.placed().binary_search(&item).is_ok());
    Frame::default()
        .with("index", Column::counting(items))
        .with("column_scale", Column::Single(model.column_scales.clone()))
        .with("score_scale", Column::Single(model.readout.scales[..items].to_vec()))
        .with("popularity", Column::Single(model.readout.popularity[..items].to_vec()))
        .with("placed", Column::Flag(placed.collect()))
        .write(&draft.file(ITEMS)?)
}

pub(super) fn read(artifact: &Artifact, summary: RankingSummary, modes: &[Mode]) -> Result<RankingModel> {
    let disagreement = || Error::input(&artifact.path, "its manifest and its ranking tables disagree");
    let table = |name: &str| Frame::read(&artifact.file(name)?);
    let size = |mode: usize| modes.get(mode).map(|mode| mode.size).ok_or_else(disagreement);
    let (users, items) = (size(summary.user)?, size(summary.item)?);
    let (eigenvalues, by_item) = (table(EIGENVALUES)?.numbers("value")?.to_vec(), table(ITEMS)?);
    let Some(Column::Flag(placed)) = by_item.get("placed") else { return Err(disagreement()) };
    let [least, most] = summary.weighting.feedback.range;
    if eigenvalues.is_empty() || placed.len() != items || summary.user == summary.item || !(least..).contains(&most) {
        return Err(disagreement());
    }
    let vectors = read_vectors(&table(VECTORS)?, eigenvalues.len())?;
    let matrix = read_matrix(&table(MATRIX)?, [users, vectors.rows()])?.filter(|_| vectors.rows() >= items);
    let placed = (0..).zip(placed).filter_map(|(item, placed)| placed.then_some(item)).collect();
    let filter = Filter::from_parts(matrix.ok_or_else(disagreement)?, vectors, eigenvalues, placed);
    let singles = |name: &str| by_item.singles(name).map(<[f32]>::to_vec);
    let readout = Readout::new(singles("score_scale")?, singles("popularity")?, summary.prior);
    Ok(RankingModel::new(summary, filter, singles("column_scale")?, readout))
}

fn read_vectors(table: &Frame, rank: usize) -> Result<Panel> {
    let components: Vec<&[f32]> = (0..rank).map(|k| table.singles(&format!("c{k}"))).collect::<Result<_>>()?;
    let mut vectors = Panel::zeros(components[0].len(), rank);
    for row in 0..vectors.rows() {
        vectors.row_mut(row).iter_mut().zip(&components).for_each(|(value, component)| *value = component[row]);
    }
    Ok(vectors)
}

/// `None` unless the entries are in the order of their rows, and inside the matrix.
fn read_matrix(table: &Frame, [users, width]: [usize; 2]) -> Result<Option<Sparse>> {
    let (rows, columns, values) = (table.indices("row")?, table.indices("column")?, table.singles("value")?);
    let height = rows.last().map_or(0, |&last| last as usize + 1).max(users);
    if !rows.is_sorted() || height > users + rows.len() || columns.iter().any(|&column| column as usize >= width) {
        return Ok(None);
    }
    let (mut matrix, mut first) = (Sparse::with_capacity(width, rows.len()), 0);
    for row in 0..height as u32 {
        let end = first + rows[first..].iter().take_while(|&&own| own == row).count();
        matrix.push_row((first..end).map(|k| Entry { column: columns[k], value: values[k] }));
        first = end;
    }
    Ok(Some(matrix))
}
