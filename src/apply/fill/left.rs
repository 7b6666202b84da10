//! The cells of an array that stay missing.
//!
//! In series, a gap is a run of missing steps. In a raster it is a patch of missing pixels in one band, which is as long
//! as it is tall or wide, and is outside if it touches the edge.

use super::unseen::Unseen;
use crate::limits::Limits;
use tcsi_artifact::{Dataset, Part};
use tcsi_formats::cube::{Missing, next_cell};
use tcsi_formats::table::is_time_name;
use tcsi_messages::{Progress, Result, grouped};
use tcsi_model::{Model, Origin, VariableKind};
use tcsi_tensor::Field;

/// The most cells in which an outside is looked for unasked, and the least share of them that is worth a note.
const MOST_SURVEYED: usize = 1 << 26;
const NOTABLE: f64 = 0.05;

/// Gaps are a region, and not scattered, if at most this share as many lie beside a value as would by chance.
const SOLID: f64 = 0.4;

#[derive(Default)]
pub(super) struct Left {
    /// The fibers of `--keep-missing`, if they are all.
    unseen: Option<Unseen>,
    /// Or else, for each cell.
    mask: Vec<bool>,
}

/// Missing cells that touch.
struct Patch<'a> {
    positions: &'a [usize],
    length: usize,
    is_outside: bool,
    /// Those of its cells that lie beside a value.
    shore: usize,
}

impl Left {
    /// What `--keep-missing` leaves, with any model.
    pub(super) fn unseen(unseen: Option<Unseen>) -> Self {
        Self { unseen, mask: Vec::new() }
    }

    /// These cells, and those that the `limits` leave, and the variables of a table that have no value.
    pub(super) fn and(self, dataset: &Dataset, model: &Model, limits: Limits) -> Result<Self> {
        let (shape, empty) = (dataset.shape(), empty_variables(model));
        if empty.is_empty() && !limits.are_given() {
            return Ok(self);
        }
        let mut mask = vec![false; shape.iter().product()];
        for_each_patch(dataset, &directions(&shape, model), |patch| {
            if limits.leave(patch.is_outside, patch.length, 0) {
                patch.positions.iter().for_each(|&position| mask[position] = true);
            }
        })?;
        let mut cell = vec![0; shape.len()];
        for (position, is_left) in mask.iter_mut().enumerate() {
            *is_left |=
                self.has(position, cell.iter().copied()) || empty.iter().any(|&(mode, index)| cell[mode] == index);
            next_cell(&mut cell, &shape);
        }
        Ok(Self { unseen: None, mask })
    }

    #[inline]
    pub(super) fn has(&self, position: usize, cell: impl Iterator<Item = usize>) -> bool {
        self.unseen.as_ref().map_or_else(|| self.mask.get(position) == Some(&true), |unseen| unseen.has(cell))
    }

    pub(super) fn cells(&self) -> u64 {
        self.unseen.as_ref().map_or_else(|| self.mask.iter().filter(|&&is_left| is_left).count() as u64, Unseen::cells)
    }

    /// Whether whole pixels are missing, or single cells.
    pub(super) fn missing(&self, shape: &[usize]) -> Missing {
        let are_pixels = |bands: usize| match &self.unseen {
            Some(unseen) => unseen.mode == 2,
            None => self.mask.chunks(bands).all(|pixel| pixel.iter().all(|&own| own == pixel[0])),
        };
        match *shape {
            _ if self.cells() == 0 => Missing::None,
            [_, _] => Missing::Pixels,
            [_, _, bands] if are_pixels(bands) => Missing::Pixels,
            _ => Missing::Cells,
        }
    }
}

/// The mode and the index of each variable that has no value, in a matrix whose variables tell nothing of it.
pub(super) fn empty_variables(model: &Model) -> Vec<(usize, usize)> {
    let variables = model.summary.variables.as_ref().filter(|own| !own.are_alike && model.modes().len() == 2);
    let Some((variables, mode)) = variables.and_then(|own| Some((own, own.mode?))) else { return Vec::new() };
    let is_empty =
        |&index: &usize| variables.each[index].kind == VariableKind::Empty && !model.is_placed(mode, index as u32);
    (0..variables.each.len()).filter(is_empty).map(|index| (mode, index)).collect()
}

/// Names `--inside` if much of what was filled in a raster lies outside its data.
pub(super) fn note_outside(dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<()> {
    let (shape, summary) = (dataset.shape(), &dataset.summary);
    let (cells, plane) = (shape.iter().product::<usize>(), directions(&shape, model));
    let density = (summary.train + summary.test) as f64 / cells as f64;
    if summary.origin != Origin::Cube || plane.len() < 2 || cells > MOST_SURVEYED || 1.0 - density < NOTABLE {
        return Ok(());
    }
    let (area, mut outside, mut shore) = (shape[plane[0]] * shape[plane[1]], 0, 0);
    // A band with no value at all is dead, and no outside.
    for_each_patch(dataset, &plane, |patch| {
        if patch.is_outside && patch.positions.len() < area {
            (outside, shore) = (outside + patch.positions.len(), shore + patch.shore);
        }
    })?;
    let by_chance = outside as f64 * (1.0 - (1.0 - density).powi(4));
    if outside as f64 >= NOTABLE * cells as f64 && (shore as f64) < SOLID * by_chance {
        let cells = grouped(outside as u64);
        progress
            .note(&format!("{cells} of the filled cells lie outside the data; --inside fills only the enclosed holes"));
    }
    Ok(())
}

/// The modes along which missing cells touch: that of the series, or a raster's rows and columns.
fn directions(shape: &[usize], model: &Model) -> Vec<usize> {
    let course = model.summary.variables.as_ref().filter(|own| own.are_validated()).map(|own| &own.course[..]);
    if let Some(&[mode]) = course {
        return vec![mode];
    }
    // An array of three modes is rows, columns and bands, unless its first mode is called a time.
    let is_timed = shape.len() > 3 || is_time_name(&model.modes()[0].column) || shape[0] <= 4;
    if shape.len() > 2 && is_timed { vec![shape.len() - 2, shape.len() - 1] } else { vec![0, 1] }
}

/// A test entry was observed too, so it is no gap.
fn for_each_patch(dataset: &Dataset, directions: &[usize], mut visit: impl FnMut(Patch<'_>)) -> Result<()> {
    const KNOWN: u8 = 1;
    const VISITED: u8 = 2;
    let field = Field { shape: dataset.shape(), values: Vec::new() };
    let mut states = vec![0; field.shape.iter().product()];
    for part in [Part::Train, Part::Test] {
        for batch in dataset.entries(part)?.batches() {
            let cells = batch?.cells;
            (0..cells.len()).for_each(|k| states[field.position(cells.cell(k))] = KNOWN);
        }
    }
    let (ways, mut positions) =
        (Vec::from_iter(directions.iter().map(|&mode| (field.stride(mode), field.shape[mode]))), Vec::new());
    for start in 0..states.len() {
        if states[start] != 0 {
            continue;
        }
        states[start] = VISITED;
        positions.clear();
        positions.push(start);
        let (mut ranges, mut shore, mut next) = ([[usize::MAX, 0]; 2], 0, 0);
        while let Some(&position) = positions.get(next) {
            let mut is_shore = false;
            for (&(stride, size), range) in ways.iter().zip(&mut ranges) {
                let index = position / stride % size;
                *range = [range[0].min(index), range[1].max(index)];
                for other in [(index > 0).then(|| position - stride), (index + 1 < size).then_some(position + stride)]
                    .into_iter()
                    .flatten()
                {
                    is_shore |= states[other] == KNOWN;
                    if states[other] == 0 {
                        states[other] = VISITED;
                        positions.push(other);
                    }
                }
            }
            (shore, next) = (shore + usize::from(is_shore), next + 1);
        }
        let length = ranges[..ways.len()].iter().map(|range| range[1] - range[0] + 1).max().unwrap_or(0);
        let is_outside = ranges.iter().zip(&ways).any(|(range, &(_, size))| range[0] == 0 || range[1] + 1 == size);
        visit(Patch { positions: &positions, length, is_outside, shore });
    }
    Ok(())
}
