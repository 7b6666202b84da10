//! The ranking model, which scores how likely a user is to choose an item.

mod files;
mod model;
mod readout;
mod scores;
mod weighting;

pub(crate) use model::{RankingModel, RankingSummary};
pub(crate) use readout::{Query, Readout};
pub(crate) use scores::in_waves;
pub(crate) use weighting::{Feedback, Interaction, Weighting};
