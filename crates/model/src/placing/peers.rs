//! Which known ids a new one is taken to be like.

use serde::{Deserialize, Serialize};

/// An id with no more than this share of the usual entries would only take the place of a better neighbour.
const LEAST_SHARE: f64 = 0.1;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(tag = "are", rename_all = "kebab-case")]
pub enum Peers {
    All,
    /// Ids count by their entries. One with the `usual` number counts half as much as one with very many.
    Busy {
        usual: u32,
    },
    /// Only those with a single entry.
    Rare,
}

impl Peers {
    /// How much each id counts, if it has these `counts` of entries. A typical peer has 1.
    pub fn trust(self, counts: &[u32]) -> Vec<f64> {
        let trust = |&count: &u32| match self {
            Self::All => f64::from(count > 0),
            Self::Rare => f64::from(count == 1),
            Self::Busy { usual } => {
                let ratio = f64::from(count) / f64::from(usual.max(1));
                if ratio > LEAST_SHARE { 2.0 * ratio / (ratio + 1.0) } else { 0.0 }
            }
        };
        counts.iter().map(trust).collect()
    }
}
