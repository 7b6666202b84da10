//! From one user's entries to their row of the matrix. A new user's entries take the same way.

use serde::{Deserialize, Serialize};

use tcsi_tensor::Entry;

/// The least weight of an entry, beside 1 for a typical one. It keeps every sum of weights positive.
const LEAST_WEIGHT: f64 = 1e-3;

/// The share of its weight that an entry keeps at any age.
const LASTING: f64 = 0.05;

/// What one user has of one item.
#[derive(Debug, Clone, Copy, Default)]
pub struct Interaction {
    pub item: u32,
    /// The number of the time slice.
    pub time: f32,
    pub value: f32,
}

/// What the training values are.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Feedback {
    /// Ratings say how much an item is liked. Other values are amounts, such as clicks, and add up.
    pub ratings: bool,
    pub range: [f64; 2],
    pub mean: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Weighting {
    #[serde(flatten)]
    pub feedback: Feedback,
    pub value_power: f64,
    /// In time slices; 0 for none.
    pub half_life: f64,
    /// The power of a row's sum by which it is divided.
    pub user_damping: f64,
}

impl Interaction {
    #[inline]
    pub fn new(item: u32, time: f64, value: f64) -> Self {
        Self { item, time: time as f32, value: value.clamp(-1e30, 1e30) as f32 }
    }
}

impl Feedback {
    /// The least value that shows that a user wants an item.
    pub fn relevant(&self) -> f64 {
        match self.range {
            [least, most] if least == most => least,
            _ if self.ratings => self.mean,
            [least, _] => least.max(1e-30),
        }
    }

    /// Sorts one user's `interactions` by item, and joins those of an item: their sum or, of ratings, their
    /// mean, at the latest of their times. Gives how many are left, at the front.
    pub fn merge(&self, interactions: &mut [Interaction]) -> usize {
        interactions.sort_unstable_by(|a, b| a.item.cmp(&b.item).then(a.value.total_cmp(&b.value)));
        let (mut first, mut kept) = (0, 0);
        while let Some(&Interaction { item, .. }) = interactions.get(first) {
            let (mut count, mut sum, mut time) = (0, 0.0, f32::MIN);
            for same in interactions[first..].iter().take_while(|other| other.item == item) {
                (count, sum, time) = (count + 1, sum + f64::from(same.value), time.max(same.time));
            }
            interactions[kept] =
                Interaction::new(item, time.into(), if self.ratings { sum / count as f64 } else { sum });
            (first, kept) = (first + count, kept + 1);
        }
        kept
    }

    /// How strong `value` is beside the mean: a rating by its height on the scale, and an amount by its logarithm.
    fn strength(&self, value: f64) -> f64 {
        let [least, most] = self.range;
        if least == most && (self.ratings || most == 0.0) {
            1.0
        } else if self.ratings {
            (value.clamp(least, most) - least.min(0.0)) / (self.mean - least.min(0.0))
        } else {
            value.max(0.0).ln_1p() / self.mean.min(1e30).ln_1p()
        }
    }
}

impl Weighting {
    /// The weight of each of one user's merged `interactions`. Age counts back from the user's latest.
    pub fn weights(&self, interactions: &[Interaction]) -> impl Iterator<Item = Entry> {
        let latest = interactions.iter().fold(f32::MIN, |latest, interaction| latest.max(interaction.time));
        interactions.iter().map(move |&Interaction { item, time, value }| {
            let strength = self.feedback.strength(value.into());
            let by_value = match self.value_power {
                0.0 => f64::from(self.feedback.ratings || strength > 0.0),
                1.0 => strength,
                2.0 => strength * strength,
                power => strength.powf(power),
            };
            let by_age = match self.half_life {
                0.0 => 1.0,
                half_life => LASTING + (1.0 - LASTING) * (f64::from(time - latest) / half_life).exp2(),
            };
            Entry { column: item, value: (by_value.clamp(LEAST_WEIGHT, LEAST_WEIGHT.recip()) * by_age) as f32 }
        })
    }

    /// Turns a row of weights into a row of the matrix, in which each item's column has one of `item_scales`.
    pub fn damp(&self, row: &mut [Entry], item_scales: &[f32]) {
        let scale = row.iter().map(|entry| f64::from(entry.value)).sum::<f64>().powf(-self.user_damping) as f32;
        row.iter_mut().for_each(|entry| entry.value *= scale * item_scales[entry.column as usize]);
    }
}
