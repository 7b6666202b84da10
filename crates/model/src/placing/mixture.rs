//! Some ids of a mode as weighted sums of its known ids.

use rayon::prelude::*;

use tcsi_tensor::{Entry, Field, Matrix, Sparse};

/// The known ids that stand in for a new one, when it is asked how far off that may be.
pub(crate) const STAND_INS: usize = 16;

#[derive(Debug, Clone)]
pub struct Mixture {
    /// In order.
    pub indices: Vec<u32>,
    /// A row for each of them. What its weights lack of 1 goes to the average.
    pub weights: Sparse,
    /// Each id's share of the average, which is 0 unless it is known.
    pub average: Vec<f64>,
}

impl Mixture {
    /// The ids at `indices` as the plain average of the known ones, which count by their `trust`.
    pub fn averaging(indices: Vec<u32>, trust: &[f64]) -> Self {
        let total: f64 = trust.iter().sum();
        let weights = Sparse::new([indices.len(), trust.len()], std::iter::empty(), f32::max);
        Self { indices, weights, average: trust.iter().map(|trust| trust / total).collect() }
    }

    /// The weights of the id at `index`, if it is one of these.
    pub fn row(&self, index: u32) -> Option<&[Entry]> {
        self.indices.binary_search(&index).ok().map(|row| self.weights.row(row))
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = (usize, &[Entry])> {
        self.indices.iter().enumerate().map(|(row, &index)| (index as usize, self.weights.row(row)))
    }

    /// The weight of the average, beside these `weights`.
    pub fn rest(weights: &[Entry]) -> f64 {
        1.0 - weights.iter().map(|entry| f64::from(entry.value)).sum::<f64>()
    }

    /// The known ids, with their shares of the average.
    pub(crate) fn known(&self) -> impl Iterator<Item = (usize, f64)> {
        self.average.iter().copied().enumerate().filter(|&(_, share)| share > 0.0)
    }

    /// Sets these ids' rows of `table`, which have `width` numbers, from the known ids' rows of `source`.
    fn mix_into<T: Copy + Into<f64> + Send + Sync>(
        &self,
        source: &[T],
        width: usize,
        table: &mut [T],
        round: fn(f64) -> T,
    ) {
        let add = |sums: &mut [f64], id: usize, weight: f64| {
            sums.iter_mut().zip(&source[id * width..]).for_each(|(sum, &value)| *sum += weight * value.into());
        };
        let mut average = vec![0.0; width];
        self.known().for_each(|(id, share)| add(&mut average, id, share));
        table.par_chunks_mut(width.max(1)).enumerate().with_min_len(1024 / width.clamp(1, 1024)).for_each(
            |(index, row)| {
                let Some(weights) = self.row(index as u32) else { return };
                let rest = Self::rest(weights);
                let mut sums: Vec<f64> = average.iter().map(|value| rest * value).collect();
                weights.iter().for_each(|entry| add(&mut sums, entry.column as usize, entry.value.into()));
                row.iter_mut().zip(sums).for_each(|(value, sum)| *value = round(sum));
            },
        );
    }

    /// `table`, which has a row for each known id, with a row for each of these ids.
    pub(crate) fn mix_rows(&self, table: &Matrix) -> Matrix {
        let mut mixed = table.values().to_vec();
        mixed.resize(self.average.len() * table.columns(), 0.0);
        self.mix_into(table.values(), table.columns(), &mut mixed, |sum| sum);
        Matrix::new(self.average.len(), table.columns(), mixed)
    }

    /// The same for one number of each id.
    pub(crate) fn mix(&self, numbers: &[f64]) -> Vec<f64> {
        self.mix_rows(&Matrix::new(numbers.len(), 1, numbers.to_vec())).into_values()
    }

    /// Sets the slices of these ids along `mode` of `field` from the known ids' in `source`, which has the same shape.
    pub(crate) fn mix_slices(&self, mode: usize, source: &Field, field: &mut Field) {
        let (stride, slab) = (field.stride(mode), field.stride(mode) * field.shape[mode]);
        let slabs = field.values.par_chunks_mut(slab).zip(source.values.par_chunks(slab));
        slabs.for_each(|(own, source)| self.mix_into(source, stride, own, |sum| sum as f32));
    }

    /// For each of these ids, known ones in proportion to their weights.
    pub(crate) fn stand_ins(&self) -> Vec<[u32; STAND_INS]> {
        let typical = evenly(self.known().map(|(id, share)| (id as u32, share)).collect());
        let of_row = |(_, weights): (usize, &[Entry])| {
            let each = Self::rest(weights).max(0.0) / STAND_INS as f64;
            let own = weights.iter().filter(|own| own.value > 0.0).map(|own| (own.column, own.value.into()));
            evenly(own.chain(typical.map(|id| (id, each))).collect())
        };
        self.rows().map(of_row).collect()
    }
}

/// The ids at even steps along the sum of their weights.
fn evenly(mut weighted: Vec<(u32, f64)>) -> [u32; STAND_INS] {
    let mut total = 0.0;
    for (_, weight) in &mut weighted {
        total += *weight;
        *weight = total;
    }
    std::array::from_fn(|step| {
        let mark = total * (step as f64 + 0.5) / STAND_INS as f64;
        weighted[weighted.partition_point(|&(_, sum)| sum < mark).min(weighted.len() - 1)].0
    })
}
