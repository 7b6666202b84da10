//! Resampling of a cube's rows and columns.

use std::io;

use rayon::prelude::*;

use super::Metadata;
use super::array::{Order, RawArray, next_cell};
use super::sample::SampleType;
use super::source::{array_bytes, reserve};

/// The array with `size` rows and columns, by a triangle filter that widens as the picture
/// shrinks, so that every pixel counts. Missing cells have no weight, and a new cell is missing
/// where they would have had more than half of it.
pub(super) fn resize(array: &RawArray, size: [usize; 2]) -> io::Result<RawArray> {
    let old = array.shape();
    let shape = [&size, &old[2..]].concat();
    let (length, mut bytes) = (array_bytes(&shape, SampleType::DOUBLE)?, Vec::new());
    reserve(&mut bytes, length)?;
    bytes.resize(length, 0);
    let columns: Vec<_> = (0..size[1]).map(|column| taps(column, old[1], size[1])).collect();
    bytes.par_chunks_exact_mut(length / size[0]).enumerate().for_each(|(row, line)| {
        let (rows, mut cell) = (taps(row, old[0], size[0]), vec![0; old.len()]);
        for (pixel, columns) in line.chunks_exact_mut(length / size[0] / size[1]).zip(&columns) {
            for sample in pixel.as_chunks_mut().0 {
                *sample = weighted_mean(array, &mut cell, &rows, columns).to_le_bytes();
                next_cell(&mut cell[2..], &old[2..]);
            }
        }
    });
    let mut resized = RawArray::new(shape, Order::RowMajor, SampleType::DOUBLE, bytes);
    resized.metadata = Metadata { form: None, netcdf: None, ..array.metadata.clone() };
    if let Some(map) = &mut resized.metadata.map {
        map.scale_pixels(old[0] as f64 / size[0] as f64, old[1] as f64 / size[1] as f64);
    }
    Ok(resized)
}

/// The old indices that make up the new `index`, each with its weight.
fn taps(index: usize, old_size: usize, new_size: usize) -> Vec<(usize, f64)> {
    let scale = old_size as f64 / new_size as f64;
    let (centre, radius) = ((index as f64 + 0.5) * scale, scale.max(1.0));
    let reach = (centre - radius) as usize..old_size.min((centre + radius).ceil() as usize);
    let weighted = reach.map(|old| (old, 1.0 - (old as f64 + 0.5 - centre).abs() / radius));
    weighted.filter(|&(_, weight)| weight > 0.0).collect()
}

/// The mean over `rows` and `columns` at the further indices of `cell`.
fn weighted_mean(array: &RawArray, cell: &mut [usize], rows: &[(usize, f64)], columns: &[(usize, f64)]) -> f64 {
    let (mut sum, mut present, mut absent) = (0.0, 0.0, 0.0);
    for &(row, row_weight) in rows {
        for &(column, column_weight) in columns {
            (cell[0], cell[1]) = (row, column);
            let (value, weight) = (array.value(cell), row_weight * column_weight);
            if value.is_nan() {
                absent += weight;
            } else {
                sum += weight * value;
                present += weight;
            }
        }
    }
    if present >= absent { sum / present } else { f64::NAN }
}
