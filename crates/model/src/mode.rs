//! The modes of a tensor, as manifests describe them.

use serde::{Deserialize, Serialize};

use tcsi_messages::{Error, Result};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mode {
    pub name: String,
    /// What the ingested file called this mode's column, such as `userId`.
    pub column: String,
    pub size: usize,
    #[serde(flatten)]
    pub axis: Axis,
    /// Where time is folded in two: the time mode, each of whose slices this mode cuts into equal parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<String>,
    /// Whether time's slices are whole steps, and not equal shares of the span from the first time to the last.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stepped: bool,
}

/// What a mode's indices stand for.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "axis", rename_all = "kebab-case")]
pub enum Axis {
    /// Ids whose order means nothing.
    Labels,
    /// Evenly spaced positions, such as the rows of an image.
    Ordered,
    Time(Slices),
}

/// Time cut into slices of equal width.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Slices {
    /// Where the first slice starts, in milliseconds since 1970-01-01 UTC.
    pub start_ms: i64,
    pub width_ms: f64,
}

impl Slices {
    /// Which of `count` slices holds `time_ms`. A time outside them takes the nearest one.
    #[inline]
    pub fn index(&self, time_ms: i64, count: usize) -> u32 {
        // The cast sends negative numbers and NaN to 0.
        ((time_ms.saturating_sub(self.start_ms) as f64 / self.width_ms) as u32).min(count as u32 - 1)
    }
}

impl Mode {
    /// A mode whose column has its name.
    pub fn new(name: String, size: usize, axis: Axis) -> Self {
        Self { column: name.clone(), name, size, axis, within: None, stepped: false }
    }

    pub fn is_time(&self) -> bool {
        matches!(self.axis, Axis::Time(_))
    }

    pub fn names(modes: &[Self]) -> Vec<&str> {
        modes.iter().map(|mode| mode.name.as_str()).collect()
    }

    pub fn shape(modes: &[Self]) -> Vec<usize> {
        modes.iter().map(|mode| mode.size).collect()
    }

    /// The position of the mode that the user calls `name`: its own name or its column's, in any case.
    pub fn find(modes: &[Self], name: &str) -> Result<usize> {
        let lowercase = name.to_lowercase();
        let by = |label: fn(&Self) -> &str| modes.iter().position(|mode| label(mode).to_lowercase() == lowercase);
        let found = by(|mode| &mode.name).or_else(|| by(|mode| &mode.column));
        found.ok_or_else(|| {
            Error::usage(format!("there is no mode `{name}`; the modes are {}", Self::names(modes).join(", ")))
        })
    }
}
