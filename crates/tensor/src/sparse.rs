//! Sparse matrices in compressed rows.

#[derive(Debug, Clone)]
pub struct Sparse {
    columns: usize,
    /// Row `k` is `entries[starts[k]..starts[k + 1]]`.
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Entry {
    pub column: u32,
    pub value: f32,
}

impl Entry {
    /// One entry for each column of `entries`, in order, with the sum of its values. Zeros are left out.
    pub fn summed(entries: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut entries: Vec<Self> = entries.collect();
        entries.sort_by_key(|entry| entry.column);
        let sum = |same: &[Self]| Self { value: same.iter().map(|entry| entry.value).sum(), ..same[0] };
        entries.chunk_by(|a, b| a.column == b.column).map(sum).filter(|entry| entry.value != 0.0).collect()
    }
}

impl Sparse {
    /// The matrix of (row, column, value) triplets. Values that share a cell are joined by `merge`.
    pub fn new(
        [rows, columns]: [usize; 2],
        triplets: impl Iterator<Item = (u32, u32, f32)> + Clone,
        merge: impl Fn(f32, f32) -> f32,
    ) -> Self {
        let Self { mut starts, mut entries, .. } = Self::sorted_by_row([rows, columns], triplets);
        // One past the place where each column was last kept; it is in this row if beyond the row's start.
        let mut ends = vec![0; columns];
        let mut kept = 0;
        for row in 0..rows {
            let first = std::mem::replace(&mut starts[row], kept);
            for position in first..starts[row + 1] {
                let entry = entries[position];
                let end = &mut ends[entry.column as usize];
                if *end > starts[row] {
                    entries[*end - 1].value = merge(entries[*end - 1].value, entry.value);
                } else {
                    entries[kept] = entry;
                    kept += 1;
                    *end = kept;
                }
            }
        }
        starts[rows] = kept;
        entries.truncate(kept);
        Self { columns, starts, entries }
    }

    /// A matrix with no rows yet, and room for `entries`.
    pub fn with_capacity(columns: usize, entries: usize) -> Self {
        Self { columns, starts: vec![0], entries: Vec::with_capacity(entries) }
    }

    pub fn push_row(&mut self, entries: impl IntoIterator<Item = Entry>) {
        self.entries.extend(entries);
        self.starts.push(self.entries.len());
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// A counting sort.
    fn sorted_by_row([rows, columns]: [usize; 2], triplets: impl Iterator<Item = (u32, u32, f32)> + Clone) -> Self {
        let mut starts = vec![0; rows + 1];
        triplets.clone().for_each(|(row, ..)| starts[row as usize + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        let mut next = starts.clone();
        let mut entries = vec![Entry::default(); starts[rows]];
        triplets.for_each(|(row, column, value)| {
            entries[next[row as usize]] = Entry { column, value };
            next[row as usize] += 1;
        });
        Self { columns, starts, entries }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Entry] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [Entry] {
        &mut self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn triplets(&self) -> impl Iterator<Item = (u32, u32, f32)> + Clone {
        (0..self.rows()).flat_map(|row| self.row(row).iter().map(move |entry| (row as u32, entry.column, entry.value)))
    }

    pub fn row_sums(&self) -> Vec<f64> {
        (0..self.rows()).map(|row| self.row(row).iter().map(|entry| f64::from(entry.value)).sum()).collect()
    }

    pub fn transpose(&self) -> Self {
        let swapped = self.triplets().map(|(row, column, value)| (column, row, value));
        Self::sorted_by_row([self.columns, self.rows()], swapped)
    }

    /// Scales each row that is not empty to length 1.
    pub fn with_unit_rows(mut self) -> Self {
        for row in 0..self.rows() {
            let entries = self.row_mut(row);
            let length = entries.iter().map(|entry| f64::from(entry.value).powi(2)).sum::<f64>().sqrt();
            entries.iter_mut().for_each(|entry| entry.value /= length as f32);
        }
        self
    }
}
