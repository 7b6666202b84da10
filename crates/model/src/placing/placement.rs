//! All that a model keeps for placing the ids of one mode, and the placing itself.

use std::cell::OnceCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::description::{Description, projected};
use super::encoder::Encoding;
use super::kernel::Kernel;
use super::mixture::Mixture;
use super::peers::Peers;
use super::space::Space;
use tcsi_messages::{Progress, grouped};
use tcsi_tensor::{Entry, Sparse};

/// The ids that are placed between two reports of progress.
const WAVE: usize = 1 << 13;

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
    pub peers: Peers,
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
    /// What they are multiplied by: beside the other terms, and for an id that has no other description.
    pub share: f64,
    pub alone: f64,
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
    pub fn averaging(mode: usize, peers: Peers) -> Self {
        Self { mode, terms: Vec::new(), peers, calibration: 1.0, left_out: 0, explained: 0.0 }
    }

    /// The ids at `indices`, which are in order, as sums of others.
    pub fn mixture(
        &self,
        descriptions: &[Description],
        counts: &[u32],
        indices: Vec<u32>,
        progress: &dyn Progress,
    ) -> Mixture {
        let (trust, mut weights) = (self.peers.trust(counts), Sparse::with_capacity(counts.len(), 0));
        let spaces: Vec<OnceCell<Space<'_>>> = self.terms.iter().map(|_| OnceCell::new()).collect();
        for wave in indices.chunks(WAVE) {
            progress.advance(weights.rows() as u64, "ids");
            let shares: Vec<Vec<f64>> = wave.iter().map(|&index| self.shares(descriptions, index)).collect();
            let mut rows = vec![Vec::new(); wave.len()];
            for (number, Term { description, kernel, ridge, .. }) in self.terms.iter().enumerate() {
                let (places, ids): (Vec<usize>, Vec<u32>) =
                    wave.iter().copied().enumerate().filter(|&(place, _)| shares[place][number] > 0.0).unzip();
                if ids.is_empty() {
                    continue;
                }
                let space = spaces[number].get_or_init(|| Space::new(&descriptions[*description], &trust));
                let found =
                    space.neighbourhoods(&ids, |own| (own.weights(*kernel, &[*ridge], &trust).remove(0), own.ids));
                for (place, (weights, ids)) in places.into_iter().zip(found) {
                    let entry =
                        |(column, weight): (u32, f64)| Entry { column, value: (shares[place][number] * weight) as f32 };
                    rows[place].extend(ids.into_iter().zip(weights).map(entry));
                }
            }
            rows.into_iter().for_each(|row| weights.push_row(Entry::summed(row.into_iter())));
        }
        Mixture { weights, ..Mixture::averaging(indices, &trust) }
    }

    /// Each term's share for the id at `index`. As far as the others have nothing on it, a term has the share that it has alone.
    fn shares(&self, descriptions: &[Description], index: u32) -> Vec<f64> {
        let has = |term: &Term| !descriptions[term.description].rows.row(index as usize).is_empty();
        let all: f64 = self.terms.iter().map(|term| term.share).sum();
        let lacking: f64 = self.terms.iter().filter(|term| !has(term)).map(|term| term.share).sum();
        let share = |term: &Term| term.share + (term.alone - term.share) * lacking / (all - term.share).max(1e-9);
        let mut shares: Vec<f64> = self.terms.iter().map(|term| if has(term) { share(term) } else { 0.0 }).collect();
        // Terms that said the same as one that is lacking say the same as each other too.
        let gained: f64 = self.terms.iter().zip(&shares).map(|(term, share)| (share - term.share).max(0.0)).sum();
        let most = self.terms.iter().zip(&shares).map(|(term, share)| share - term.share).fold(0.0, f64::max);
        for (term, share) in self.terms.iter().zip(&mut shares).filter(|(term, share)| **share > term.share) {
            *share = term.share + (*share - term.share) * most / gained;
        }
        shares
    }
}

impl Placement {
    pub fn new(rule: PlacingRule, descriptions: Vec<Description>, mixture: Mixture) -> Self {
        let mut placement = Self { rule, descriptions, mixture: mixture.into() };
        placement.forget_unused();
        placement
    }

    /// Forgets the rows of each description that no term reads, by itself or through a projection.
    fn forget_unused(&mut self) {
        let mut used: Vec<usize> = self.rule.terms.iter().map(|term| term.description).collect();
        for term in &self.rule.terms {
            if let Encoding::Projection { columns } = &self.descriptions[term.description].encoder.encoding {
                used.extend(columns.iter().map(|own| own.description));
            }
        }
        let unused = self.descriptions.iter_mut().enumerate().filter(|(number, _)| !used.contains(number));
        unused.for_each(|(_, description)| description.clear());
    }

    /// Takes in `arrivals`, and places those at `indices` anew. `counts` has all the ids.
    pub(crate) fn admit(&mut self, arrivals: &Arrivals, indices: Vec<u32>, counts: &[u32], progress: &dyn Progress) {
        for (description, rows) in self.descriptions.iter_mut().zip(&arrivals.rows) {
            description.update(rows.as_ref(), counts);
        }
        for number in 0..self.descriptions.len() {
            let Encoding::Projection { columns } = &self.descriptions[number].encoder.encoding else { continue };
            let rows = projected(&self.descriptions, columns, |id| counts[id] == 0);
            self.descriptions[number].update(Some(&rows), counts);
        }
        self.forget_unused();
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
            terms.iter().filter(|term| term.share > 0.0).map(describe).collect::<Vec<_>>().join(" and "),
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
