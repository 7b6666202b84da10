//! The settings of a ranking model, and the values that a search tries.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    ValuePower,
    HalfLife,
    UserDamping,
    ItemDamping,
    /// The squared norm of the items' features, beside that of the entries.
    ItemAlpha,
    UserAlpha,
    Rank,
    /// The filter's λ, as a multiple of a reference eigenvalue.
    Ridge,
    Restore,
    Tail,
    Saturation,
    Popularity,
    Trend,
}

/// Something for each setting.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Settings<T = f64>([T; Setting::OF_MATRIX.len() + Setting::OF_SCORES.len()]);

impl Setting {
    /// A change in one of these needs a new decomposition.
    pub(super) const OF_MATRIX: [Self; 7] = [
        Self::ValuePower,
        Self::HalfLife,
        Self::UserDamping,
        Self::ItemDamping,
        Self::ItemAlpha,
        Self::UserAlpha,
        Self::Rank,
    ];
    pub(super) const OF_SCORES: [Self; 6] =
        [Self::Ridge, Self::Restore, Self::Tail, Self::Saturation, Self::Popularity, Self::Trend];

    pub(super) fn all() -> impl Iterator<Item = Self> {
        Self::OF_MATRIX.into_iter().chain(Self::OF_SCORES)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::ValuePower => "value-power",
            Self::HalfLife => "half-life",
            Self::UserDamping => "user-damping",
            Self::ItemDamping => "item-damping",
            Self::ItemAlpha => "item-alpha",
            Self::UserAlpha => "user-alpha",
            Self::Rank => "rank",
            Self::Ridge => "ridge",
            Self::Restore => "restore",
            Self::Tail => "tail",
            Self::Saturation => "saturation",
            Self::Popularity => "popularity",
            Self::Trend => "trend",
        }
    }

    /// The greatest value that it can be given.
    pub fn most(self) -> f64 {
        match self {
            Self::UserDamping | Self::ItemDamping => 1.0,
            Self::Restore | Self::Tail => 4.0,
            Self::Saturation => 10.0,
            Self::ValuePower => 16.0,
            Self::Popularity => 1e6,
            _ => 1e9,
        }
    }

    /// Where a search starts.
    pub(super) fn start(self, ratings: bool) -> f64 {
        match self {
            Self::ValuePower if ratings => 2.0,
            Self::ValuePower | Self::Tail => 1.0,
            Self::UserDamping => 0.375,
            Self::ItemDamping => 0.25,
            Self::Rank => 128.0,
            Self::Ridge => 1.2,
            Self::Restore => 0.75,
            Self::HalfLife | Self::ItemAlpha | Self::UserAlpha | Self::Saturation | Self::Popularity | Self::Trend => {
                0.0
            }
        }
    }

    /// The values that a search steps through, for data that spans so many `days`.
    pub(super) fn ladder(self, days: f64) -> Vec<f64> {
        match self {
            Self::ValuePower => vec![0.0, 1.0, 2.0, 4.0, 8.0],
            Self::UserDamping => vec![0.0, 0.1875, 0.375, 0.5625, 0.75],
            Self::ItemDamping => vec![0.125, 0.25, 0.375, 0.5],
            Self::ItemAlpha | Self::UserAlpha => vec![0.0, 0.1, 0.4, 1.6],
            Self::Rank => vec![128.0, 256.0, 512.0],
            Self::Ridge => {
                vec![0.125, 0.25, 0.35, 0.5, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 3.0, 4.0, 5.6, 8.0, 16.0, 32.0]
            }
            Self::Restore => vec![0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0],
            Self::Tail => vec![0.0, 0.5, 1.0],
            Self::Saturation => vec![0.0, 1.0, 3.0],
            Self::Popularity => vec![0.0, 0.03, 0.1, 0.3, 1.0, 3.0],
            Self::HalfLife | Self::Trend => {
                let two_digits = |days: f64| format!("{days:.1e}").parse().unwrap_or(days);
                [0.0, 1.0 / 4.0, 1.0 / 16.0, 1.0 / 64.0, 1.0 / 256.0].map(|share| two_digits(share * days)).to_vec()
            }
        }
    }
}

impl Settings {
    pub(super) fn with(mut self, setting: Setting, value: f64) -> Self {
        self[setting] = value;
        self
    }
}

impl<T> Index<Setting> for Settings<T> {
    type Output = T;

    fn index(&self, setting: Setting) -> &T {
        &self.0[setting as usize]
    }
}

impl<T> IndexMut<Setting> for Settings<T> {
    fn index_mut(&mut self, setting: Setting) -> &mut T {
        &mut self.0[setting as usize]
    }
}
