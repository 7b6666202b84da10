//! Where a picture lies on the ground.

use serde::{Deserialize, Serialize};

use super::system::{System, Wgs84};

/// An affine map from (column, row), counted from the picture's outer corner, to (x, y).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Map {
    pub(super) corner: [f64; 2],
    pub(super) column_step: [f64; 2],
    pub(super) row_step: [f64; 2],
    pub(super) system: System,
}

impl Map {
    /// The map that puts the point `pixel`, as (column, row), at `place`. Its numbers must be finite.
    pub(super) fn through(pixel: [f64; 2], place: [f64; 2], steps: [[f64; 2]; 2], system: System) -> Option<Self> {
        let [column_step, row_step] = steps;
        let corner = [0, 1].map(|axis| place[axis] - pixel[0] * column_step[axis] - pixel[1] * row_step[axis]);
        let finite = [corner, column_step, row_step].as_flattened().iter().all(|number| number.is_finite());
        finite.then_some(Self { corner, column_step, row_step, system })
    }

    /// Makes the pixels `height` times as high and `width` times as wide.
    pub(super) fn scale_pixels(&mut self, height: f64, width: f64) {
        self.row_step = self.row_step.map(|step| step * height);
        self.column_step = self.column_step.map(|step| step * width);
    }

    pub(super) fn wgs84(&self) -> Option<Wgs84> {
        self.system.wgs84()
    }
}
