//! One kind of side information about a mode, whole: no basis has cut it down.

use super::encoder::{Encoder, Encoding, SourceTable};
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

    /// The projection on `directions` of the `rows` of the description `of`.
    pub fn projecting(of: usize, rows: &Sparse, directions: Vec<Vec<f32>>) -> Self {
        let (rows, encoding) = (projected(rows, &directions), Encoding::Projection { of, directions });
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
    pub fn clear(&mut self) {
        self.rows = Sparse::new(self.shape(self.rows.rows()), std::iter::empty(), f32::max);
    }

    fn shape(&self, size: usize) -> [usize; 2] {
        [size, if self.encoder.encoding.is_graph() { size } else { self.rows.columns() }]
    }
}

/// The products of `rows` with `directions`. An empty row stays so.
pub(super) fn projected(rows: &Sparse, directions: &[Vec<f32>]) -> Sparse {
    let mut products = Sparse::with_capacity(directions.len(), 0);
    for row in (0..rows.rows()).map(|row| rows.row(row)) {
        let product = |direction: &Vec<f32>| {
            row.iter().filter_map(|own| Some(own.value * direction.get(own.column as usize)?)).sum()
        };
        products.push_row(
            (0..)
                .zip(directions)
                .filter(|_| !row.is_empty())
                .map(|(column, own)| Entry { column, value: product(own) }),
        );
    }
    products
}
