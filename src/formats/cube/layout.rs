//! The shape and the type of a cube that is written.

use super::Metadata;
use crate::error::{Error, Result};

/// A type of float. Its discriminant is its width in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Single = 4,
    Double = 8,
}

/// All that is written of a cube but its values.
pub(crate) struct Layout {
    pub(crate) shape: Vec<usize>,
    pub(crate) precision: Precision,
    pub(crate) metadata: Metadata,
}

impl Layout {
    /// A matrix is a picture of one band.
    pub(super) fn bands(&self) -> usize {
        self.shape.get(2).copied().unwrap_or(1)
    }
}

impl Precision {
    pub(super) fn encode(self, values: &[f64]) -> Result<Vec<u8>> {
        if self == Self::Double {
            return Ok(bytemuck::cast_slice(values).to_vec());
        }
        let singles: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        if singles.iter().any(|value| value.is_infinite()) {
            return Err(Error::usage("a value is too large for --float32"));
        }
        Ok(bytemuck::cast_slice(&singles).to_vec())
    }
}
