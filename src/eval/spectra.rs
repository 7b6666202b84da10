//! The spectral angle of a cube of rows, columns and bands.

use super::accuracy::{Outcomes, finite};
use super::squares::unit_of;

/// Sums over each pixel's held-out bands, of the true spectrum t and the predicted one p.
pub(super) struct Spectra {
    columns: usize,
    pixels: Vec<Pixel>,
    /// What values are divided by, so that their squares are in range.
    unit: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Pixel {
    bands: u32,
    /// ⟨t, p⟩.
    product: f64,
    /// ‖t‖².
    truth: f64,
    /// ‖p‖².
    predicted: f64,
}

impl Spectra {
    /// `None` unless the cube has three modes.
    pub(super) fn new(shape: &[usize]) -> Option<Self> {
        let &[rows, columns, _] = shape else { return None };
        Some(Self { columns, pixels: vec![Pixel::default(); rows * columns], unit: None })
    }

    pub(super) fn add(&mut self, Outcomes { truth, predictions, .. }: &Outcomes) {
        self.unit = self.unit.or_else(|| unit_of(&truth.values));
        let unit = self.unit.unwrap_or(1.0);
        let positions = truth.cells.indices[0].iter().zip(&truth.cells.indices[1]);
        for ((&row, &column), (value, predicted)) in positions.zip(truth.values.iter().zip(&predictions.values)) {
            let (value, predicted) = (value / unit, predicted / unit);
            let pixel = &mut self.pixels[row as usize * self.columns + column as usize];
            pixel.bands += 1;
            pixel.product += value * predicted;
            pixel.truth += value * value;
            pixel.predicted += predicted * predicted;
        }
    }

    /// The mean over pixels of arccos(⟨t, p⟩ / ‖t‖‖p‖), in degrees. One band or a zero spectrum has no angle.
    pub(super) fn mean_angle(&self) -> Option<f64> {
        let spectra = self.pixels.iter().filter(|pixel| pixel.bands > 1);
        let cosines = spectra.filter_map(|pixel| finite(pixel.product / (pixel.truth.sqrt() * pixel.predicted.sqrt())));
        let (sum, count) =
            cosines.fold((0.0, 0.0), |(sum, count), cosine| (sum + cosine.clamp(-1.0, 1.0).acos(), count + 1.0));
        finite(f64::to_degrees(sum / count))
    }
}
