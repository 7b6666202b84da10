//! Dense tensors, such as a Tucker core. The last index runs fastest.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use serde::{Deserialize, Serialize};

use super::{Euclidean, Linear, Matrix, dot};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Dense {
    shape: Vec<usize>,
    values: Vec<f64>,
}

impl Dense {
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), shape.iter().product::<usize>(), "a tensor has a value for each cell");
        Self { shape, values }
    }

    pub fn zeros(shape: &[usize]) -> Self {
        Self::new(shape.to_vec(), vec![0.0; shape.iter().product()])
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The distance in `values` between neighbours along `mode`.
    pub fn stride(&self, mode: usize) -> usize {
        self.shape[mode + 1..].iter().product()
    }

    /// The position in `values` of a cell.
    pub fn position(&self, cell: impl IntoIterator<Item = u32>) -> usize {
        cell.into_iter().zip(&self.shape).fold(0, |position, (index, size)| position * size + index as usize)
    }

    /// T ×ᵢ M: every fiber along `mode` multiplied by `matrix`.
    pub fn mode_product(&self, mode: usize, matrix: &Matrix) -> Self {
        let mut shape = self.shape.clone();
        shape[mode] = matrix.rows();
        let mut product = Self::zeros(&shape);
        if self.values.is_empty() || product.values.is_empty() {
            return product;
        }
        let (from, to, stride) = (self.shape[mode], matrix.rows(), self.stride(mode));
        if stride == 1 {
            let fibers = self.values.len() / from;
            let target = MatMut::from_row_major_slice_mut(&mut product.values, fibers, to);
            let source = MatRef::from_row_major_slice(&self.values, fibers, from);
            matmul(target, Accum::Replace, source, matrix.view().transpose(), 1.0, Par::Seq);
        } else {
            for (target, source) in
                product.values.chunks_exact_mut(to * stride).zip(self.values.chunks_exact(from * stride))
            {
                let target = MatMut::from_row_major_slice_mut(target, to, stride);
                matmul(
                    target,
                    Accum::Replace,
                    matrix.view(),
                    MatRef::from_row_major_slice(source, from, stride),
                    1.0,
                    Par::Seq,
                );
            }
        }
        product
    }

    /// T₍ᵢ₎ᵀ: a row for each fiber along `mode`.
    pub fn fibers(&self, mode: usize) -> Matrix {
        let (size, stride) = (self.shape[mode], self.stride(mode));
        let mut values = Vec::with_capacity(self.values.len());
        for slab in self.values.chunks_exact((size * stride).max(1)) {
            (0..stride).for_each(|first| values.extend(slab[first..].iter().step_by(stride)));
        }
        Matrix::new(self.values.len() / size.max(1), size, values)
    }

    /// T₍ᵢ₎S₍ᵢ₎ᵀ, where T is this tensor.
    pub fn unfolded_product(&self, mode: usize, other: &Self) -> Matrix {
        let (size, other_size, stride) = (self.shape[mode], other.shape[mode], self.stride(mode));
        let mut product = Matrix::zeros(size, other_size);
        let mut add = |left: MatRef<'_, f64>, right: MatRef<'_, f64>| {
            matmul(
                MatMut::from_row_major_slice_mut(product.values_mut(), size, other_size),
                Accum::Add,
                left,
                right,
                1.0,
                Par::Seq,
            );
        };
        if stride == 1 {
            let fibers = self.values.len() / size;
            add(
                MatRef::from_column_major_slice(&self.values, size, fibers),
                MatRef::from_row_major_slice(&other.values, fibers, other_size),
            );
        } else {
            for (left, right) in
                self.values.chunks_exact(size * stride).zip(other.values.chunks_exact(other_size * stride))
            {
                add(
                    MatRef::from_row_major_slice(left, size, stride),
                    MatRef::from_column_major_slice(right, stride, other_size),
                );
            }
        }
        product
    }

    /// T₍ᵢ₎T₍ᵢ₎ᵀ.
    pub fn gram(&self, mode: usize) -> Matrix {
        self.unfolded_product(mode, self)
    }

    /// [`Self::gram`] in parallel, from a copy of the fibers: for tensors as large as the baselines hold. It rounds differently.
    pub fn gram_by_fibers(&self, mode: usize) -> Matrix {
        self.fibers(mode).gram()
    }

    /// The tensor whose mode `k` is this one's mode `modes[k]`.
    pub fn permuted(&self, modes: &[usize]) -> Self {
        let mut sources = vec![0];
        for &mode in modes {
            let (size, stride) = (self.shape[mode], self.stride(mode));
            sources = sources.iter().flat_map(|first| (0..size).map(move |index| first + index * stride)).collect();
        }
        Self::new(
            modes.iter().map(|&mode| self.shape[mode]).collect(),
            sources.iter().map(|&source| self.values[source]).collect(),
        )
    }

    /// Adds cS to this tensor.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.combine(1.0, factor, other);
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    pub fn dot(&self, other: &Self) -> f64 {
        dot(&self.values, &other.values)
    }
}

impl Linear for Dense {
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self) {
        assert_eq!(self.shape(), other.shape(), "a sum needs equal shapes");
        self.values_mut()
            .iter_mut()
            .zip(other.values())
            .for_each(|(own, other)| *own = own_factor * *own + factor * other);
    }
}

impl Euclidean for Dense {
    fn inner(&self, other: &Self) -> f64 {
        self.dot(other)
    }
}
