//! The best few of a stream of scored items, and how good such a list is.

/// An item and its score.
pub type Scored = (u32, f64);

/// Keeps the `length` highest scores that it is offered. A tie goes to the item that came first, and −∞ is
/// never kept.
pub struct Top {
    length: usize,
    kept: Vec<Scored>,
    bar: f64,
}

impl Top {
    pub fn new(length: usize) -> Self {
        Self { length, kept: Vec::new(), bar: f64::NEG_INFINITY }
    }

    /// No score up to this can enter any more.
    #[inline]
    pub fn bar(&self) -> f64 {
        self.bar
    }

    /// Offers an item, which is passed over if it is among the sorted `excluded`.
    #[inline]
    pub fn offer(&mut self, item: u32, score: f64, excluded: &[u32]) {
        if score > self.bar && excluded.binary_search(&item).is_err() {
            self.kept.push((item, score));
            if self.kept.len() / 2 == self.length {
                self.prune();
                self.bar = self.kept[self.length - 1].1;
            }
        }
    }

    fn prune(&mut self) {
        self.kept.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.kept.truncate(self.length);
    }

    /// The list, best first.
    pub fn finish(mut self) -> Vec<Scored> {
        self.prune();
        self.kept
    }

    /// The `length` best positions of `scores` outside the sorted `excluded`.
    pub fn of(scores: impl IntoIterator<Item = f64>, excluded: &[u32], length: usize) -> Vec<Scored> {
        let mut top = Self::new(length);
        (0..).zip(scores).for_each(|(item, score)| top.offer(item, score, excluded));
        top.finish()
    }
}

/// NDCG = Σ 1 / log₂(1 + rank) over the items of `list` that are among the sorted `wanted`, divided by that sum
/// for a perfect list of `length`.
pub fn ndcg(list: &[Scored], wanted: &[u32], length: usize) -> f64 {
    let gain = |position: usize| 1.0 / (position as f64 + 2.0).log2();
    let hits = (0..list.len()).filter(|&position| wanted.binary_search(&list[position].0).is_ok());
    hits.map(gain).sum::<f64>() / (0..length.min(wanted.len())).map(gain).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Key;

    #[test]
    fn the_best_items_are_the_head_of_a_stable_sort() {
        for trial in 0..200 {
            let key = Key::new(trial, "scores");
            let scores: Vec<f64> = (0..trial).map(|item| (key.child(item).uniform() * 20.0).floor()).collect();
            let (seen, mut unseen): (Vec<u32>, Vec<u32>) = (0..trial as u32).partition(|item| item % 7 == 3);
            let length = 1 + trial as usize % 13;
            unseen.sort_by_key(|&item| -scores[item as usize] as i64);
            unseen.truncate(length);
            assert!(Top::of(scores, &seen, length).into_iter().map(|(item, _)| item).eq(unseen));
        }
    }
}
