//! A shard's indices, in the least memory. The shards hold every entry once for each mode.

use std::borrow::Cow;

pub(super) enum Column {
    Wide(Vec<u32>),
    Narrow(Vec<u16>),
    /// Each index, and how often it is repeated.
    Runs(Vec<[u32; 2]>),
}

impl Column {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_come_back_from_the_smallest_form() {
        let kept = |indices: Vec<u32>| {
            let column = Column::new(indices.clone());
            assert_eq!(*column.indices(), indices);
            column
        };
        assert!(matches!(kept(vec![7, 65_535, 7, 7]), Column::Narrow(_)));
        assert!(matches!(kept(vec![7, 65_536, 7, 7]), Column::Wide(_)));
        assert!(matches!(kept([[70_000; 3], [2; 3], [70_000; 3]].concat()), Column::Runs(_)));
        assert!(kept(Vec::new()).indices().is_empty());
    }
}
