//! Where a picture lies on the ground.

use serde::{Deserialize, Serialize};

use super::system::{CoordinateSystem, Wgs84};

/// An affine map from (column, row), counted from the picture's outer corner, to (x, y).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Map {
    pub(super) corner: [f64; 2],
    pub(super) column_step: [f64; 2],
    pub(super) row_step: [f64; 2],
    pub(super) system: CoordinateSystem,
}

impl Map {
    /// The map that puts the point `pixel`, as (column, row), at `place`. Its numbers must be finite.
    pub(super) fn through(
        pixel: [f64; 2],
        place: [f64; 2],
        steps: [[f64; 2]; 2],
        system: CoordinateSystem,
    ) -> Option<Self> {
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

    /// Whether a picture of `rows` × `columns` lies in the same place on both maps, to a tenth of a pixel.
    pub(super) fn agrees_with(&self, other: &Self, [rows, columns]: [usize; 2]) -> bool {
        let place = |map: &Self, row: usize, column: usize| {
            [0, 1].map(|k| map.corner[k] + row as f64 * map.row_step[k] + column as f64 * map.column_step[k])
        };
        let pixel = self.column_step[0].hypot(self.column_step[1]);
        let is_near = |(row, column)| {
            let ([x, y], [other_x, other_y]) = (place(self, row, column), place(other, row, column));
            (x - other_x).hypot(y - other_y) <= 0.1 * pixel
        };
        self.wgs84() == other.wgs84() && [(0, 0), (rows, 0), (0, columns)].into_iter().all(is_near)
    }

    pub(super) fn wgs84(&self) -> Option<Wgs84> {
        self.system.wgs84()
    }
}
