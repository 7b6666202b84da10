//! One kind of side information about a mode, whole: no basis has cut it down.

use foldhash::HashMap;

use super::encoder::{Encoder, Encoding, ProjectedColumn, SourceTable};
use tcsi_tensor::{Entry, Matrix, Sparse};

#[derive(Debug, Clone)]
pub struct Description {
    pub encoder: Encoder,
    /// A row for each id. That of an id of which nothing is said is empty.
    pub rows: Sparse,
}

/// What one set of features says of the ids of a mode.
#[derive(Debug, Clone)]
pub struct Described {
    pub mode: usize,
    /// The ids that the dataset lacks. Their rows follow those of its own.
    pub new_ids: Vec<String>,
    pub descriptions: Vec<Description>,
}

impl Description {
    /// The rows of `matrix` as they are, for the ids that `are_described`.
    pub fn of_numbers(matrix: &Matrix, is_described: impl Fn(usize) -> bool) -> Self {
        let unit = matrix.values().iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        let mut rows = Sparse::with_capacity(matrix.columns(), matrix.values().len());
        for row in 0..matrix.rows() {
            let entries = (0..).zip(matrix.row(row)).filter(|_| is_described(row));
            rows.push_row(entries.map(|(column, value)| Entry { column, value: (value / unit) as f32 }));
        }
        Self { encoder: Encoder { table: SourceTable::default(), encoding: Encoding::Numbers }, rows }
    }

    /// The sums of these `columns` of `descriptions`.
    pub fn projecting(descriptions: &[Self], columns: Vec<ProjectedColumn>) -> Self {
        let (rows, encoding) = (projected(descriptions, &columns, |_| true), Encoding::Projection { columns });
        Self { encoder: Encoder { table: SourceTable::default(), encoding }, rows }
    }

    /// This description among `size` ids, of which its own id k is the one at `positions[k]`.
    pub fn moved(self, positions: &[u32], size: usize) -> Self {
        if self.rows.rows() == size && positions.is_sorted() {
            return self;
        }
        let (is_graph, at) = (self.encoder.encoding.is_graph(), |index: u32| positions[index as usize]);
        let triplets = self
            .rows
            .triplets()
            .map(|(row, column, value)| (at(row), if is_graph { at(column) } else { column }, value));
        Self { rows: Sparse::new(self.shape(size), triplets, f32::max), ..self }
    }

    /// Grows to the ids of `counts`, and takes the rows of `newer` for those with no entry. Links add to an id's
    /// earlier ones, and any other row replaces the one before.
    pub(super) fn update(&mut self, newer: Option<&Sparse>, counts: &[u32]) {
        let is_new = |row: u32| counts[row as usize] == 0;
        let is_replaced = |row: u32| {
            !self.encoder.encoding.is_graph()
                && is_new(row)
                && newer.is_some_and(|own| !own.row(row as usize).is_empty())
        };
        let added = newer.into_iter().flat_map(Sparse::triplets).filter(|&(row, ..)| is_new(row));
        let triplets = self.rows.triplets().filter(|&(row, ..)| !is_replaced(row)).chain(added);
        self.rows = Sparse::new(self.shape(counts.len()), triplets, |_, newer| newer);
    }

    /// Forgets all but the first `size` ids.
    pub fn truncate(&mut self, size: usize) {
        let shape @ [_, columns] = self.shape(size);
        let kept =
            self.rows.triplets().filter(|&(row, column, _)| (row as usize) < size && (column as usize) < columns);
        self.rows = Sparse::new(shape, kept, f32::max);
    }

    /// Forgets the rows. The encoder still tells which files are of this kind.
    pub(super) fn clear(&mut self) {
        self.rows = Sparse::new(self.shape(self.rows.rows()), std::iter::empty(), f32::max);
    }

    fn shape(&self, size: usize) -> [usize; 2] {
        [size, if self.encoder.encoding.is_graph() { size } else { self.rows.columns() }]
    }
}

/// The sums of these `columns` of `descriptions`, for each id that `is_wanted` and has any of them.
pub(super) fn projected(
    descriptions: &[Description],
    columns: &[ProjectedColumn],
    is_wanted: impl Fn(usize) -> bool,
) -> Sparse {
    let weights: HashMap<_, _> = columns.iter().map(|own| ((own.description, own.column), &own.weights)).collect();
    let width = columns.iter().map(|own| own.weights.len()).max().unwrap_or(0);
    let (mut rows, mut sums) = (Sparse::with_capacity(width, 0), Vec::new());
    for id in 0..descriptions[0].rows.rows() {
        for (number, description) in descriptions.iter().enumerate().filter(|_| is_wanted(id)) {
            for entry in description.rows.row(id) {
                let Some(weights) = weights.get(&(number, entry.column)) else { continue };
                sums.resize(width, 0.0);
                sums.iter_mut().zip(*weights).for_each(|(sum, weight)| *sum += entry.value * weight);
            }
        }
        rows.push_row((0..).zip(sums.drain(..)).map(|(column, value)| Entry { column, value }));
    }
    rows
}
