//! What a Tucker model holds.

use super::posterior::Posterior;
use tcsi_tensor::{Cells, Offsets, Tucker};

#[derive(Debug, Clone)]
pub struct TuckerModel {
    pub tucker: Tucker,
    pub offsets: Offsets,
    /// Offsets fitted with no Tucker part, whether or not the model has any.
    pub baseline: Offsets,
    /// The draws of a sampler, of which `tucker` and `offsets` are the mean.
    pub posterior: Option<Posterior>,
}

impl TuckerModel {
    /// The Tucker tensor plus the offsets, in each of `cells`.
    pub fn sums(&self, cells: &Cells) -> Vec<f64> {
        self.tucker.at(cells).iter().zip(self.offsets.at(cells)).map(|(low_rank, offset)| low_rank + offset).collect()
    }
}
