//! What the other modes and the pairs give each entry, while one mode's rows are drawn.

use rayon::prelude::*;

use super::chain::Chain;
use super::shards::{Shard, Shards, VectorLookup, VectorTable};
use tcsi_tensor::lanes::prefetch;

/// How many entries ahead a term is prefetched.
const LOOKAHEAD: usize = 64;

/// An entry is `offset` + `scale`·⟨its vector, the row⟩ + the row's offset, with noise of precision `root`².
#[derive(Clone, Copy)]
#[repr(align(16))]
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
    pub(super) fn new(chain: &Chain, (mode, owner): (usize, usize), shards: &Shards, pairs: Option<&PairKeys>) -> Self {
        let of_mode = |other: usize| {
            let rows = &chain.modes[other].rows;
            let term = |index: usize| {
                let (row, root) = (rows.row(index), if other == owner { chain.noise_root(index) } else { 1.0 });
                let term = Term { offset: row[row.len() - 1] as f32, root: root as f32, ..Term::NEUTRAL };
                match shards.regressors {
                    _ if other == mode => Term::NEUTRAL,
                    VectorLookup::OfMode(widest) if widest == other => Term { vector: index as u32, ..term },
                    VectorLookup::OfMode(_) => Term { scale: row[0] as f32, ..term },
                    VectorLookup::OfFibers(_) => term,
                }
            };
            (0..rows.rows()).into_par_iter().with_min_len(4096).map(term).collect::<Vec<Term>>()
        };
        let of_source = |source: &VectorTable| match (*source, pairs) {
            (VectorTable::Mode(other), _) => of_mode(other),
            (VectorTable::Pairs, None) => Vec::new(),
            (VectorTable::Pairs, Some((modes, keys))) => {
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

    /// The term of each entry of `shard`, whose first column holds `indices`.
    pub(super) fn of(&self, shard: &Shard, indices: &[u32]) -> Vec<Term> {
        // The first table is the largest. A loop that only copies keeps many of its cache misses in flight.
        let table = &self.0[0][..];
        let term = |(k, &index): (usize, &u32)| {
            prefetch(table, indices[(k + LOOKAHEAD).min(indices.len() - 1)] as usize, 1);
            table[index as usize]
        };
        let mut terms: Vec<Term> = indices.iter().enumerate().map(term).collect();
        for (table, column) in self.0.iter().zip(&shard.columns).skip(1) {
            terms.iter_mut().zip(&*column.indices()).for_each(|(term, &index)| *term = term.and(table[index as usize]));
        }
        if let Some((_, fibers)) = &shard.fibers {
            terms.iter_mut().zip(fibers).for_each(|(term, &fiber)| term.vector = fiber);
        }
        terms
    }
}

/// The pairs' two modes, and each pair's indices in them.
pub(super) type PairKeys = ([usize; 2], Vec<[u32; 2]>);
