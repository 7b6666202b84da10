//! A shard's indices and values, in the least memory. The shards hold every entry once for each mode.

use std::borrow::Cow;

/// The most distinct values that are coded. Half-star ratings have ten.
const LEVELS: usize = 16;

pub(super) enum IndexColumn {
    Wide(Vec<u32>),
    Narrow(Vec<u16>),
    /// Each index, and how often it is repeated.
    Runs(Vec<[u32; 2]>),
}

impl IndexColumn {
    pub(super) fn new(indices: Vec<u32>) -> Self {
        let runs = || indices.chunk_by(|a, b| a == b);
        let is_narrow = indices.iter().all(|&index| index <= u16::MAX.into());
        let (count, bytes_per_index) = (runs().count(), if is_narrow { 2 } else { 4 });
        if count * size_of::<[u32; 2]>() < indices.len() * bytes_per_index {
            let mut all = Vec::with_capacity(count);
            all.extend(runs().map(|run| [run[0], run.len() as u32]));
            Self::Runs(all)
        } else if is_narrow {
            Self::Narrow(indices.iter().map(|&index| index as u16).collect())
        } else {
            Self::Wide(indices)
        }
    }

    pub(super) fn indices(&self) -> Cow<'_, [u32]> {
        match self {
            Self::Wide(indices) => Cow::Borrowed(indices),
            Self::Narrow(indices) => indices.iter().map(|&index| u32::from(index)).collect(),
            Self::Runs(runs) => {
                let mut indices = Vec::with_capacity(runs.iter().map(|&[_, length]| length as usize).sum());
                runs.iter().for_each(|&[index, length]| indices.resize(indices.len() + length as usize, index));
                Cow::Owned(indices)
            }
        }
    }
}

pub(super) enum ValueColumn {
    Plain(Vec<f32>),
    /// The distinct values, and each entry's place among them.
    Coded([f32; LEVELS], Vec<u8>),
}

impl ValueColumn {
    pub(super) fn new(values: Vec<f32>) -> Self {
        let (mut levels, mut count, mut codes) = ([f32::NAN; LEVELS], 0, Vec::with_capacity(values.len()));
        for &value in &values {
            // Every level is compared, since an early end would be mispredicted.
            let matches = (0..LEVELS).fold(0u32, |matches, k| matches | u32::from(levels[k] == value) << k);
            let code = count.min(matches.trailing_zeros() as usize);
            if code == LEVELS {
                return Self::Plain(values);
            }
            if code == count {
                (levels[code], count) = (value, count + 1);
            }
            codes.push(code as u8);
        }
        Self::Coded(levels, codes)
    }

    pub(super) fn get(&self) -> Cow<'_, [f32]> {
        match self {
            Self::Plain(values) => Cow::Borrowed(values),
            Self::Coded(levels, codes) => codes.iter().map(|&code| levels[usize::from(code) % LEVELS]).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_come_back_from_the_smallest_form() {
        let kept = |indices: Vec<u32>| {
            let column = IndexColumn::new(indices.clone());
            assert_eq!(*column.indices(), indices);
            column
        };
        assert!(matches!(kept(vec![7, 65_535, 7, 7]), IndexColumn::Narrow(_)));
        assert!(matches!(kept(vec![7, 65_536, 7, 7]), IndexColumn::Wide(_)));
        assert!(matches!(kept([[70_000; 3], [2; 3], [70_000; 3]].concat()), IndexColumn::Runs(_)));
        assert!(kept(Vec::new()).indices().is_empty());
    }

    #[test]
    fn values_come_back_and_are_coded_while_they_are_few() {
        for distinct in [1, LEVELS, LEVELS + 1] {
            let given: Vec<f32> = (0..100).map(|k| (k * 7 % distinct) as f32 - 2.5).collect();
            let values = ValueColumn::new(given.clone());
            assert_eq!(*values.get(), given);
            assert_eq!(matches!(values, ValueColumn::Coded(..)), distinct <= LEVELS);
        }
    }
}
