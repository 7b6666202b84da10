//! All that a model keeps for placing the ids of one mode, and the placing itself.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::description::{Description, projected};
use super::encoder::Encoding;
use super::kernel::{Kernel, Neighbourhood};
use super::mixture::Mixture;
use super::space::Space;
use tcsi_messages::{Progress, grouped};
use tcsi_tensor::{Entry, Sparse};

/// The ids that are placed between two reports of progress.
const WAVE: usize = 1 << 13;

/// An id with no more than this share of the usual entries would only take the place of a better neighbour.
const LEAST_SHARE: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Placement {
    pub rule: PlacingRule,
    pub descriptions: Vec<Description>,
    /// The ids that have been placed.
    pub mixture: Arc<Mixture>,
}

/// What leaving known ids out has chosen.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PlacingRule {
    pub mode: usize,
    /// The weights are the sum of these. With none, a new id is the plain average.
    pub terms: Vec<Term>,
    /// An id with this many entries counts half as much as one with very many. With 0, all known ids count alike.
    pub usual_entries: f64,
    /// What turns the disagreement among an id's neighbours into its standard deviation.
    pub calibration: f64,
    /// The ids that were left out, and the share of the average's squared error on them that the terms remove.
    pub left_out: usize,
    pub explained: f64,
}

/// The weights that one description gives.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Term {
    pub description: usize,
    #[serde(flatten)]
    pub kernel: Kernel,
    pub ridge: f64,
    /// What they are multiplied by.
    pub share: f64,
}

/// Side information that came after the fit.
pub struct Arrivals {
    pub mode: usize,
    /// The ids that the model lacks, whose indices follow its own.
    pub new_ids: Vec<String>,
    /// The indices of all the ids that it names, in order.
    pub named: Vec<u32>,
    /// For each of the model's descriptions that it adds to, a row for each index.
    pub rows: Vec<Option<Sparse>>,
}

impl PlacingRule {
    /// The rule that gives every new id of `mode` the average.
    pub fn averaging(mode: usize, usual_entries: f64) -> Self {
        Self { mode, terms: Vec::new(), usual_entries, calibration: 1.0, left_out: 0, explained: 0.0 }
    }

    /// How much each id counts. One with the usual number of entries has 1.
    pub fn trust(&self, counts: &[u32]) -> Vec<f64> {
        let trust = |count: f64| match self.usual_entries {
            usual if count <= LEAST_SHARE * usual => 0.0,
            0.0 => 1.0,
            usual => 2.0 * count / (count + usual),
        };
        counts.iter().map(|&count| trust(count.into())).collect()
    }

    /// The ids at `indices`, which are in order, as sums of others.
    pub fn mixture(
        &self,
        descriptions: &[Description],
        counts: &[u32],
        indices: Vec<u32>,
        progress: &dyn Progress,
    ) -> Mixture {
        let (trust, mut weights) = (self.trust(counts), Sparse::with_capacity(counts.len(), 0));
        let terms = self.terms.iter().filter(|_| !indices.is_empty());
        let spaces: Vec<_> = terms.map(|term| (term, Space::new(&descriptions[term.description], &trust))).collect();
        for wave in indices.chunks(WAVE) {
            progress.advance(weights.rows() as u64, "ids");
            let parts: Vec<Vec<Vec<Entry>>> = spaces
                .iter()
                .map(|(term, space)| space.neighbourhoods(wave, |own| term.weights(&own, &trust)))
                .collect();
            (0..wave.len())
                .for_each(|k| weights.push_row(Entry::summed(parts.iter().flat_map(|part| &part[k]).copied())));
        }
        Mixture { weights, ..Mixture::averaging(indices, &trust) }
    }
}

impl Term {
    fn weights(&self, neighbourhood: &Neighbourhood, trust: &[f64]) -> Vec<Entry> {
        let weights = neighbourhood.weights(self.kernel, &[self.ridge], trust).remove(0);
        let entry = |(&column, weight): (&u32, f64)| Entry { column, value: (self.share * weight) as f32 };
        neighbourhood.ids.iter().zip(weights).map(entry).collect()
    }
}

impl Placement {
    /// Takes in `arrivals`, and places those at `indices` anew. `counts` has all the ids.
    pub(crate) fn admit(&mut self, arrivals: &Arrivals, indices: Vec<u32>, counts: &[u32], progress: &dyn Progress) {
        let is_used = |number: usize| self.rule.terms.iter().any(|term| term.description == number);
        for (number, (description, rows)) in self.descriptions.iter_mut().zip(&arrivals.rows).enumerate() {
            let projection = match &description.encoder.encoding {
                Encoding::Projection { of, directions } => {
                    arrivals.rows.get(*of).and_then(Option::as_ref).map(|rows| projected(rows, directions))
                }
                _ => None,
            };
            description.update(projection.as_ref().or(rows.as_ref()).filter(|_| is_used(number)), counts);
        }
        let newer = self.rule.mixture(&self.descriptions, counts, indices, progress);
        let mut indices = [&self.mixture.indices[..], &newer.indices].concat();
        indices.sort_unstable();
        indices.dedup();
        let mut weights = Sparse::with_capacity(counts.len(), self.mixture.weights.len() + newer.weights.len());
        for &index in &indices {
            weights.push_row(newer.row(index).or(self.mixture.row(index)).unwrap_or_default().iter().copied());
        }
        self.mixture = Arc::new(Mixture { indices, weights, average: newer.average });
    }

    /// Tells how the ids at `indices` of the mode `name` were placed.
    pub fn report(&self, name: &str, indices: &[u32], progress: &dyn Progress) {
        let PlacingRule { terms, left_out, explained, .. } = &self.rule;
        let (ids, their) = match indices.len() {
            1 => ("1 new id".to_owned(), "its"),
            count => (format!("{} new ids", grouped(count as u64)), "their"),
        };
        if terms.is_empty() {
            return progress.note(&format!(
                "the features of `{name}` do not predict known ids that are left out, so they give the plain average to {ids}"
            ));
        }
        let describe = |Term { description, kernel, ridge, .. }: &Term| {
            format!("{} ({kernel}, ridge {ridge})", self.descriptions[*description].encoder.encoding.name())
        };
        progress.note(&format!(
            "placed {ids} of `{name}` by {their} {}; on {} known ids that were left out, that removes {:.1}% of the \
             plain average's squared error",
            terms.iter().map(describe).collect::<Vec<_>>().join(" and "),
            grouped(*left_out as u64),
            100.0 * explained
        ));
        let blank = indices.iter().filter(|&&index| self.mixture.row(index).is_some_and(<[Entry]>::is_empty)).count();
        if blank > 0 {
            let blank = grouped(blank as u64);
            progress.note(&format!(
                "the plain average goes to {blank} of them, whose features share nothing with a known id's"
            ));
        }
    }
}
