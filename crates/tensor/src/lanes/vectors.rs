//! Choosing a kind of vector, and running a kernel on it.

use super::padding::PaddedRows;
use super::portable::Portable;
#[cfg(target_arch = "x86_64")]
use super::{Aligned, Lanes, WithLanes, x86};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Single,
    Double,
}

/// A kind of vector that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct Vectors {
    instructions: Instructions,
    pub precision: Precision,
}

#[derive(Debug, Clone, Copy)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Vectors {
    /// This processor's vectors, from the plainest to the widest.
    pub fn available(precision: Precision) -> impl Iterator<Item = Self> {
        let kinds = [
            Some(Instructions::Portable),
            #[cfg(target_arch = "x86_64")]
            x86::Avx2::detect().map(Instructions::Avx2),
            #[cfg(target_arch = "x86_64")]
            x86::Avx512::detect().map(Instructions::Avx512),
        ];
        kinds.into_iter().flatten().map(move |instructions| Self { instructions, precision })
    }

    /// The vectors for rows of `width` numbers. Passes wait on the cache, so the widest must not pad a row much more.
    pub fn for_rows(precision: Precision, width: usize) -> Self {
        let padded = |vectors: Self| width.next_multiple_of(vectors.lanes());
        let better = |best: Self, wider: Self| {
            let is_plain = matches!(best.instructions, Instructions::Portable);
            if is_plain || 3 * padded(wider) <= 4 * padded(best) { wider } else { best }
        };
        Self::available(precision).reduce(better).expect("every processor has portable vectors")
    }

    #[cfg(test)]
    pub fn every_kind() -> impl Iterator<Item = Self> {
        [Precision::Double, Precision::Single].into_iter().flat_map(Self::available)
    }

    /// The numbers in a vector.
    pub fn lanes(self) -> usize {
        struct Count;
        impl WithLanes for Count {
            type Output = usize;
            fn with_lanes<L: Lanes>(self, _: L) -> usize {
                L::COUNT
            }
        }
        self.dispatch(Count)
    }

    /// For each row in turn, that row of each of `matrices`, padded to whole vectors. Each has `columns`.
    pub fn padded_rows(self, matrices: &[&[f64]], columns: usize) -> Aligned {
        self.dispatch(PaddedRows { matrices, columns })
    }

    pub fn dispatch<Work: WithLanes>(self, work: Work) -> Work::Output {
        match (self.instructions, self.precision) {
            (Instructions::Portable, Precision::Single) => work.with_lanes(Portable::<f32>::default()),
            (Instructions::Portable, Precision::Double) => work.with_lanes(Portable::<f64>::default()),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2(proof), Precision::Single) => work.with_lanes(x86::F32x8(proof)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2(proof), Precision::Double) => work.with_lanes(x86::F64x4(proof)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512(proof), Precision::Single) => work.with_lanes(x86::F32x16(proof)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512(proof), Precision::Double) => work.with_lanes(x86::F64x8(proof)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::row;

    struct Check;

    impl WithLanes for Check {
        type Output = ();

        fn with_lanes<L: Lanes>(self, lanes: L) {
            let numbers: Vec<f64> = (1..=400).map(|k| f64::from(k * k % 101)).collect();
            for length in 0..=L::COUNT + 1 {
                let (mut stored, fits) = (vec![-1.0; L::COUNT + 2], length.min(L::COUNT));
                lanes.store(&mut stored[..length], lanes.load(&numbers));
                assert_eq!(stored[..fits], numbers[..fits]);
                assert!(stored[fits..].iter().all(|&untouched| untouched == -1.0));
                assert_eq!(lanes.sum(lanes.load(&numbers[..length])).into(), numbers[..fits].iter().sum::<f64>());
            }
            let (rows, mut sums) = ([0, 1, 2, 3].map(|k| row(&numbers, k, L::COUNT)), [0.0; 4]);
            lanes.quad().store(&mut sums, lanes.sums(rows.map(|row| lanes.load(row))));
            assert_eq!(sums, rows.map(|row| row.iter().sum::<f64>()));
        }
    }

    #[test]
    fn every_kind_of_vector_loads_stores_and_sums_alike() {
        Vectors::every_kind().for_each(|vectors| vectors.dispatch(Check));
    }
}
