//! The ranking model, which scores how likely a user is to choose an item.

mod model;
mod placed;
mod predictor;
mod readout;
mod scores;
mod weighting;

pub use model::{RankingModel, RankingSummary};
pub use readout::{Query, Readout};
pub use scores::in_waves;
pub use weighting::{Feedback, Interaction, Weighting};
