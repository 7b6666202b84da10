//! What the other modes and the pairs give each entry, while one mode's rows are drawn.

use rayon::prelude::*;

use super::chain::Chain;
use super::shards::{Regressors, Shard, Shards, Source};
use crate::tensor::lanes::prefetch;

/// How many entries ahead a term is prefetched.
const LOOKAHEAD: usize = 24;

/// An entry is `offset` + `scale`·⟨its vector, the row⟩ + the row's offset, with noise of precision `root`².
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) offset: f32,
    pub(super) scale: f32,
    pub(super) root: f32,
    pub(super) vector: u32,
}

impl Term {
    const NEUTRAL: Self = Self { offset: 0.0, scale: 1.0, root: 1.0, vector: 0 };

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self {
            offset: self.offset + other.offset,
            scale: self.scale * other.scale,
            root: self.root * other.root,
            vector: self.vector + other.vector,
        }
    }
}

/// For each of the shards' sources, the term of each of its indices.
pub(super) struct Terms(Vec<Vec<Term>>);

impl Terms {
    /// The terms for drawing `mode`.
    pub(super) fn new(chain: &Chain, (mode, owner): (usize, usize), shards: &Shards, pairs: Pairing<'_>) -> Self {
        let of_mode = |other: usize| {
            let rows = &chain.modes[other].rows;
            let term = |index: usize| {
                let (row, root) = (rows.row(index), if other == owner { chain.noise_root(index) } else { 1.0 });
                let term = Term { offset: row[row.len() - 1] as f32, root: root as f32, ..Term::NEUTRAL };
                match shards.regressors {
                    _ if other == mode => Term::NEUTRAL,
                    Regressors::OfMode(widest) if widest == other => Term { vector: index as u32, ..term },
                    Regressors::OfMode(_) => Term { scale: row[0] as f32, ..term },
                    Regressors::OfFibers(_) => term,
                }
            };
            (0..rows.rows()).into_par_iter().with_min_len(4096).map(term).collect::<Vec<Term>>()
        };
        let of_source = |source: &Source| match (*source, pairs) {
            (Source::Mode(other), _) => of_mode(other),
            (Source::Pairs, None) => Vec::new(),
            (Source::Pairs, Some((modes, keys))) => {
                let [ids, slices] = modes.map(of_mode);
                let term = |(&[id, slice], &effect): (&[u32; 2], &f64)| {
                    // The owner's rows are drawn together with the pairs' effects.
                    let offset = if mode == owner { 0.0 } else { effect as f32 };
                    ids[id as usize].and(slices[slice as usize]).and(Term { offset, ..Term::NEUTRAL })
                };
                keys.par_iter().zip(&chain.pairs).with_min_len(4096).map(term).collect()
            }
        };
        Self(shards.sources.iter().map(of_source).collect())
    }

    /// The term of each entry of `shard`, whose `offset` is its value less the offsets that are not being drawn.
    pub(super) fn of(&self, shard: &Shard) -> Vec<Term> {
        let mut terms: Vec<Term> = shard.values.iter().map(|&value| Term { offset: -value, ..Term::NEUTRAL }).collect();
        for (table, indices) in self.0.iter().zip(&shard.columns) {
            for (k, (term, &index)) in terms.iter_mut().zip(indices).enumerate() {
                prefetch(table, indices.get(k + LOOKAHEAD).map_or(0, |&later| later as usize), 1);
                *term = term.and(table[index as usize]);
            }
        }
        terms.iter_mut().for_each(|term| term.offset = -term.offset);
        if let Some((_, fibers)) = &shard.fibers {
            terms.iter_mut().zip(fibers).for_each(|(term, &fiber)| term.vector = fiber);
        }
        terms
    }
}

/// The pairs' two modes, and each pair's indices in them.
pub(super) type Pairing<'a> = Option<(&'a [usize; 2], &'a [[u32; 2]])>;
