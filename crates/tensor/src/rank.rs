//! Multilinear ranks that a tensor of a given shape can have.

use tcsi_messages::{Error, Result};

/// The most values in a core. Work on a core grows faster than its size.
const LARGEST_CORE: f64 = (1u64 << 26) as f64;

/// A rank with 1 ≤ rᵢ ≤ nᵢ and rᵢ ≤ Π_{j≠i} rⱼ.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rank(Vec<usize>);

impl Rank {
    /// Checks the user's `--rank`: a number for each of the modes, or one for all of them.
    pub fn new(ranks: &[usize], shape: &[usize], names: &[impl AsRef<str>]) -> Result<Self> {
        let ranks = match *ranks {
            [rank] => vec![rank; shape.len()],
            _ => ranks.to_vec(),
        };
        if ranks.len() != shape.len() {
            let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
            return Err(Error::usage(format!(
                "--rank has {} numbers, and the tensor has {} modes ({})",
                ranks.len(),
                shape.len(),
                names.join(", ")
            )));
        }
        if ranks.contains(&0) {
            return Err(Error::usage("--rank: every rank is at least 1"));
        }
        for (mode, (&rank, &size)) in ranks.iter().zip(shape).enumerate() {
            let others = product_of_others(&ranks, mode);
            if rank > size.min(others) {
                let bound = if size <= others { "the size of the mode" } else { "the product of the other ranks" };
                let (name, most) = (names[mode].as_ref(), size.min(others));
                return Err(Error::usage(format!(
                    "--rank: {rank} is impossible for mode `{name}`, whose rank is from 1 to {most} ({bound})"
                )));
            }
        }
        let core: f64 = ranks.iter().map(|&rank| rank as f64).product();
        if core > LARGEST_CORE {
            return Err(Error::usage(format!(
                "--rank: the core would hold {core:.0} values, and the limit is {LARGEST_CORE}"
            )));
        }
        Ok(Self(ranks))
    }

    /// The largest legal rank that exceeds `wanted` in no mode.
    pub fn at_most(wanted: &[usize], shape: &[usize]) -> Self {
        let mut ranks: Vec<usize> = wanted.iter().zip(shape).map(|(&rank, &size)| rank.min(size).max(1)).collect();
        // Only the largest rank can exceed the product of the others, and cutting it harms no other.
        for mode in 0..ranks.len() {
            ranks[mode] = ranks[mode].min(product_of_others(&ranks, mode));
        }
        Self(ranks)
    }

    /// The dimension of the manifold of tensors with this rank: Σ (nᵢrᵢ − rᵢ²) + Π rᵢ.
    pub fn free_parameters(&self, shape: &[usize]) -> usize {
        self.iter().zip(shape).map(|(rank, size)| rank * (size - rank)).sum::<usize>() + self.iter().product::<usize>()
    }
}

fn product_of_others(ranks: &[usize], mode: usize) -> usize {
    let others = ranks.iter().enumerate().filter(|&(other, _)| other != mode);
    others.fold(1, |product, (_, &rank)| product.saturating_mul(rank))
}

impl std::ops::Deref for Rank {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}
