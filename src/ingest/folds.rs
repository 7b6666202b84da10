//! Cross-validation: the entries are dealt into folds at random, and one fold is held out.

use std::ops::Range;

use tcsi_messages::{Error, Result};

#[derive(Debug, Clone, Default, clap::Args, serde::Serialize)]
pub(super) struct FoldOptions {
    /// Deal the entries into this many folds at random, for cross-validation
    #[arg(long, value_name = "K", requires = "fold", value_parser = clap::value_parser!(u32).range(2..))]
    #[serde(skip_serializing_if = "Option::is_none")]
    folds: Option<u32>,

    /// The fold to hold out, from 1 to K. 0 is the same as K, so counting from 0 serves too
    #[arg(long, value_name = "I", requires = "folds")]
    #[serde(skip_serializing_if = "Option::is_none")]
    fold: Option<u32>,
}

impl FoldOptions {
    /// If a fold was asked for: the entries whose uniform lot lies in this range are held out.
    pub(super) fn lots(&self, is_random: bool) -> Result<Option<Range<f64>>> {
        let Some((folds, fold)) = self.folds.zip(self.fold) else { return Ok(None) };
        if fold > folds {
            return Err(Error::usage(format!("there is no --fold {fold}: the folds are 1 to {folds}")));
        }
        if !is_random {
            return Err(Error::usage(
                "--folds deals the entries at random, so it takes no --split but random and new-ids",
            ));
        }
        let bound = |fold: u32| f64::from(fold) / f64::from(folds);
        Ok(Some(bound(fold % folds)..bound(fold % folds + 1)))
    }
}
