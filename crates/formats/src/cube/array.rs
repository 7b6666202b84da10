//! A dense array, kept in the type and the order in which its file stores it.

use std::io;

use super::Metadata;
use super::encoding::Encoding;
use super::form::Details;
use super::sample::SampleType;
use super::source::{array_bytes, describe, invalid, reserve};

/// Which index runs fastest in memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// The last, as in C.
    RowMajor,
    /// The first, as in Fortran and MATLAB.
    ColumnMajor,
}

#[derive(Debug)]
pub struct RawArray {
    shape: Vec<usize>,
    /// The distance between neighbours along each mode, in samples.
    strides: Vec<usize>,
    pub(super) encoding: Encoding,
    bytes: Vec<u8>,
    gaps: Vec<Gap>,
    /// The order in which the file's users flatten a picture into a list of pixels.
    flattening: Order,
    pub(super) details: Details,
    /// What the file holds that a completed one will lack, each as a clause of a warning.
    pub(super) losses: Vec<String>,
    pub metadata: Metadata,
}

/// Cells that are missing whatever value is stored in them.
#[derive(Debug)]
struct Gap {
    missing: Vec<bool>,
    /// 0 along the modes in which the gap is the same throughout.
    strides: Vec<usize>,
}

impl RawArray {
    pub(super) fn new(shape: Vec<usize>, order: Order, sample: SampleType, bytes: Vec<u8>) -> Self {
        assert_eq!(bytes.len(), shape.iter().product::<usize>() * sample.width(), "a sample for each cell");
        let (strides, metadata) = (order.strides(&shape), Metadata::default());
        let (encoding, gaps, details, losses) = (Encoding::plain(sample), Vec::new(), Details::Other, Vec::new());
        Self { shape, strides, encoding, bytes, gaps, flattening: Order::RowMajor, details, losses, metadata }
    }

    /// An array from MATLAB, which both stores and flattens by columns.
    pub(super) fn from_matlab(shape: Vec<usize>, sample: SampleType, bytes: Vec<u8>) -> Self {
        Self { flattening: Order::ColumnMajor, ..Self::new(shape, Order::ColumnMajor, sample, bytes) }
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The value in `cell`, or NaN if it is missing.
    #[inline]
    pub fn value(&self, cell: &[usize]) -> f64 {
        let stored = self.encoding.sample.decode(&self.bytes, position(cell, &self.strides));
        if self.gaps.iter().any(|gap| gap.covers(cell)) { f64::NAN } else { self.encoding.value(stored) }
    }

    /// Calls `visit` with every cell and its value, the last index running fastest.
    pub fn try_for_each<E>(&self, mut visit: impl FnMut(&[usize], f64) -> Result<(), E>) -> Result<(), E> {
        let mut cell = vec![0; self.shape.len()];
        loop {
            visit(&cell, self.value(&cell))?;
            if !next_cell(&mut cell, &self.shape) {
                return Ok(());
            }
        }
    }

    /// `map` of every value, the last index running fastest.
    pub(super) fn collect<T>(&self, map: impl Fn(f64) -> T) -> Vec<T> {
        over_cells(&self.shape, |cell| map(self.value(cell)))
    }

    /// Makes cells missing. The flags are in row-major order, and have the array's `shape` but for
    /// modes of size 1 and absent last modes, along which they repeat.
    pub(super) fn hide(&mut self, shape: &[usize], missing: Vec<bool>) {
        let mut strides = Order::RowMajor.strides(shape);
        strides.iter_mut().zip(shape).filter(|(_, size)| **size == 1).for_each(|(stride, _)| *stride = 0);
        strides.resize(self.shape.len(), 0);
        if missing.contains(&true) {
            self.gaps.push(Gap { missing, strides });
        }
    }

    /// Takes a picture's last band for its opacity: the band goes, and transparent pixels are missing.
    pub(super) fn apply_alpha(&mut self, opaque: f64) {
        let (pixels, alpha) = ([self.shape[0], self.shape[1]], self.shape[2] - 1);
        let mut is_partial = false;
        let transparent = over_cells(&pixels, |pixel| {
            let opacity = self.value(&[pixel[0], pixel[1], alpha]);
            is_partial |= opacity != 0.0 && opacity != opaque;
            opacity == 0.0
        });
        self.losses.extend(is_partial.then(|| "pixels that were partly transparent are now opaque".to_owned()));
        self.shape[2] = alpha;
        self.hide(&pixels, transparent);
    }

    /// This array without its last mode, if that has one index.
    pub(super) fn without_single_last_mode(mut self) -> Self {
        if let [others @ .., 1] = &self.shape[..] {
            self.select_modes(&(0..others.len()).collect::<Vec<_>>());
        }
        self
    }

    /// A picture whose bands are all alike as a matrix; any other array as it is.
    pub(super) fn without_equal_bands(mut self) -> Self {
        let differs = |cell: &[usize], value: f64| self.value(&[cell[0], cell[1], 0]).to_bits() != value.to_bits();
        let alike = || self.try_for_each(|cell, value| if differs(cell, value) { Err(()) } else { Ok(()) }).is_ok();
        if matches!(self.shape[..], [_, _, 1]) || (matches!(self.shape[..], [_, _, 3]) && alike()) {
            self.select_modes(&[0, 1]);
        }
        self
    }

    /// Makes mode `k` the present mode `modes[k]`. A mode that is left out stays at index 0.
    pub(super) fn select_modes(&mut self, modes: &[usize]) {
        let select = |items: &mut Vec<usize>| *items = modes.iter().map(|&mode| items[mode]).collect();
        select(&mut self.shape);
        select(&mut self.strides);
        self.gaps.iter_mut().for_each(|gap| select(&mut gap.strides));
    }

    /// Splits modes to reach `shape`, as when a list of pixels becomes rows and columns. A matrix
    /// is transposed first if only that fits. The result has, for each new mode, the old one that it is
    /// cut from and its step along that.
    pub(super) fn unflatten(&mut self, shape: &[usize]) -> io::Result<Vec<(usize, usize)>> {
        let mut modes: Vec<usize> = (0..self.shape.len()).filter(|&mode| self.shape[mode] > 1).collect();
        let mut splits = self.splits(&modes, shape);
        if splits.is_none() && modes.len() == 2 {
            modes.reverse();
            splits = self.splits(&modes, shape);
        }
        let Some(mut splits) = splits else {
            let [own, wanted] = [&self.shape, shape].map(describe);
            return Err(invalid(format!("its array of {own} does not unfold to the --shape {wanted}")));
        };
        splits.resize(shape.len(), (0, 0));
        let split =
            |strides: &mut Vec<usize>| *strides = splits.iter().map(|&(mode, step)| strides[mode] * step).collect();
        split(&mut self.strides);
        self.gaps.iter_mut().for_each(|gap| split(&mut gap.strides));
        self.shape = shape.to_vec();
        Ok(splits)
    }

    /// For each mode of `shape`, which of `modes` it is cut from, and its step along that.
    fn splits(&self, modes: &[usize], mut shape: &[usize]) -> Option<Vec<(usize, usize)>> {
        let mut splits = Vec::new();
        for &mode in modes {
            let product = |count: usize| shape[..count].iter().try_fold(1usize, |all, &size| all.checked_mul(size));
            let count = (1..=shape.len()).find(|&count| product(count) == Some(self.shape[mode]))?;
            splits.extend(self.flattening.strides(&shape[..count]).into_iter().map(|step| (mode, step)));
            shape = &shape[count..];
        }
        shape.iter().all(|&size| size == 1).then_some(splits)
    }

    /// This array as the first layer of a stack, which has one more mode.
    pub(super) fn into_stack(self) -> Self {
        let mut stack = self.packed();
        let cells = stack.shape.iter().product();
        stack.gaps.iter_mut().for_each(|gap| gap.strides.push(cells));
        stack.strides.push(cells);
        stack.shape.push(1);
        stack
    }

    /// Adds `layer` at the end of this stack's last mode.
    pub(super) fn push_layer(&mut self, layer: Self) -> io::Result<()> {
        let last = self.shape.len() - 1;
        if layer.shape != self.shape[..last] {
            let (this, first) = (describe(&layer.shape), describe(&self.shape[..last]));
            return Err(invalid(format!("it is {this}, and the first is {first}")));
        }
        if !layer.encoding.is_like(&self.encoding) {
            return Err(invalid("its type of number or its no-data value differs from that of the first"));
        }
        let (mut layer, cells) = (layer.packed(), self.strides[last]);
        if layer.strides != self.strides[..last] {
            return Err(invalid("its samples are not interleaved as those of the first are"));
        }
        if let Some(gap) = layer.gaps.pop() {
            if self.gaps.is_empty() {
                let strides = [gap.strides, vec![cells]].concat();
                self.gaps.push(Gap { missing: vec![false; cells * self.shape[last]], strides });
            }
            self.gaps[0].missing.extend(gap.missing);
        }
        self.shape[last] += 1;
        self.gaps.iter_mut().for_each(|gap| gap.missing.resize(cells * self.shape[last], false));
        array_bytes(&self.shape, self.encoding.sample)?;
        reserve(&mut self.bytes, layer.bytes.len())?;
        self.bytes.extend(layer.bytes);
        Ok(())
    }

    /// This array with no samples but those of its cells, and at most one gap, which has a flag for each cell.
    fn packed(mut self) -> Self {
        let (strides, width) = (Order::RowMajor.strides(&self.shape), self.encoding.sample.width());
        if !self.gaps.is_empty() {
            let missing = over_cells(&self.shape, |cell| self.gaps.iter().any(|gap| gap.covers(cell)));
            self.gaps = vec![Gap { missing, strides: strides.clone() }];
        }
        if self.bytes.len() > self.shape.iter().product::<usize>() * width {
            let byte = |place: &[usize]| self.bytes[position(place, &self.strides) * width + place[place.len() - 1]];
            self.bytes = over_cells(&[&self.shape[..], &[width]].concat(), byte);
            self.strides = strides;
        }
        self
    }
}

impl Gap {
    #[inline]
    fn covers(&self, cell: &[usize]) -> bool {
        self.missing[position(cell, &self.strides)]
    }
}

impl Order {
    fn strides(self, shape: &[usize]) -> Vec<usize> {
        let stride = |mode: usize| match self {
            Self::RowMajor => shape[mode + 1..].iter().product(),
            Self::ColumnMajor => shape[..mode].iter().product(),
        };
        (0..shape.len()).map(stride).collect()
    }
}

#[inline]
fn position(cell: &[usize], strides: &[usize]) -> usize {
    cell.iter().zip(strides).map(|(index, stride)| index * stride).sum()
}

/// Steps `cell` on, the last index running fastest. After the last cell it is false, and back at the first.
#[inline]
pub fn next_cell(cell: &mut [usize], shape: &[usize]) -> bool {
    for (index, &size) in cell.iter_mut().zip(shape).rev() {
        *index += 1;
        if *index < size {
            return true;
        }
        *index = 0;
    }
    false
}

/// `map` of every cell of `shape`, the last index running fastest.
pub(super) fn over_cells<T>(shape: &[usize], mut map: impl FnMut(&[usize]) -> T) -> Vec<T> {
    let mut cell = vec![0; shape.len()];
    let next = |_| {
        let item = map(&cell);
        next_cell(&mut cell, shape);
        item
    };
    (0..shape.iter().product()).map(next).collect()
}
