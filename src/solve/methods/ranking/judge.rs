//! Scoring settings by their lists for the validation entries.

use std::cmp::Reverse;

use super::decomposition::{Decomposition, Setup, momentum};
use super::interactions::Interactions;
use super::settings::{Setting, Settings};
use tcsi_model::{Query, Readout, in_waves};
use tcsi_tensor::{Entry, Gains, Key, ndcg};

/// The length of the lists. It is more than users see, since longer lists tell settings apart with less noise.
pub(super) const LENGTH: usize = 20;

/// As many users are scored as take about this many multiplications, within these bounds.
const WORK: usize = 100_000_000_000;
const USERS: (usize, usize) = (1000, 10_000);

/// The multiplications that an entry and an item cost for one user, in units of those of a dense product.
const ENTRY_COST: usize = 8;
const ITEM_COST: usize = 512;

/// Items with fewer users are often most of the catalogue, and are hardly ever listed. They are not ranked here,
/// unless they hold half of the entries.
const FEWEST_USERS: usize = 3;

pub(super) struct Judge<'a> {
    setup: &'a Setup,
    fitted: Interactions,
    users: Vec<Judged>,
    candidates: Vec<u32>,
    /// The last trial's decomposition, and the momentum for each trend that has been tried.
    decomposition: Option<([f64; Setting::OF_MATRIX.len()], Decomposition)>,
    momenta: Vec<(f64, Vec<f64>)>,
}

/// A user who has a relevant validation item that is new to them.
struct Judged {
    index: usize,
    seen: Vec<u32>,
    wanted: Vec<u32>,
}

impl<'a> Judge<'a> {
    /// `None` if there is nothing to fit or nothing to find.
    pub(super) fn new(setup: &'a Setup, fitted: Interactions, held: &Interactions) -> Option<Self> {
        let (relevant, key) = (setup.feedback.relevant() as f32, Key::new(setup.seed, "validation users"));
        let user = |index: usize| {
            let seen: Vec<u32> = fitted.of(index).iter().map(|interaction| interaction.item).collect();
            let wanted =
                held.of(index).iter().filter(|held| held.value >= relevant && seen.binary_search(&held.item).is_err());
            let wanted: Vec<u32> = wanted.map(|held| held.item).collect();
            (!wanted.is_empty()).then_some(Judged { index, seen, wanted })
        };
        let mut order: Vec<usize> = (0..held.users()).collect();
        order.sort_by_cached_key(|&user| key.child(user as u64).uniform().to_bits());
        let most =
            (WORK / (ENTRY_COST * fitted.len() + ITEM_COST * setup.item_features.rows())).clamp(USERS.0, USERS.1);
        let users: Vec<Judged> = order.into_iter().filter_map(user).take(most).collect();
        let candidates = candidates(&fitted, setup.item_features.rows());
        let can_judge = fitted.len() > 0 && !users.is_empty();
        can_judge.then_some(Self { setup, fitted, users, candidates, decomposition: None, momenta: Vec::new() })
    }

    /// The items that the lists should find.
    pub(super) fn wanted(&self) -> usize {
        self.users.iter().map(|user| user.wanted.len()).sum()
    }

    /// The mean NDCG of each of `variants`, which share a matrix.
    pub(super) fn scores(&mut self, variants: &[Settings]) -> Vec<f64> {
        let key = Setting::OF_MATRIX.map(|setting| variants[0][setting]);
        let decomposition =
            cached(&mut self.decomposition, key, || Decomposition::new(self.setup, &self.fitted, variants[0]));
        let mut prepare = |settings: &Settings| {
            let days = settings[Setting::Trend];
            let position = self.momenta.iter().position(|(known, _)| *known == days).unwrap_or_else(|| {
                self.momenta.push((days, momentum(self.setup, &self.fitted, days)));
                self.momenta.len() - 1
            });
            (decomposition.gains(settings), decomposition.readout(settings, &self.momenta[position].1))
        };
        let prepared: Vec<(Gains, Readout)> = variants.iter().map(&mut prepare).collect();
        let (filter, with_tail) = (&decomposition.filter, prepared.iter().any(|(gains, _)| gains.tail > 0.0));
        let columns = filter.columns(&self.candidates);

        let sums_of_block = |users: &[Judged]| {
            let queries: Vec<Query<'_>> =
                users.iter().map(|user| Query { row: filter.matrix().row(user.index), seen: &user.seen }).collect();
            let rows: Vec<&[Entry]> = queries.iter().map(|query| query.row).collect();
            // A variant reuses what it can of the one before it.
            let (mut projection, mut filtered, mut sums) = (None, None, Vec::new());
            for (settings, (gains, readout)) in variants.iter().zip(&prepared) {
                let alpha = settings[Setting::Saturation];
                let project = || filter.project(&filter.saturated(&rows, gains, alpha), with_tail);
                let projection = cached(&mut projection, (alpha, (alpha > 0.0).then_some(&gains.leading)), project);
                let filtered = cached(&mut filtered, (alpha, gains), || filter.expand(projection, gains, &columns));
                let items = self.candidates.iter().enumerate().map(|(row, &item)| (item, filtered.row(row)));
                let lists = readout.lists(items, &queries, LENGTH);
                sums.push(lists.iter().zip(users).map(|(list, user)| ndcg(list, &user.wanted, LENGTH)).sum::<f64>());
            }
            vec![sums]
        };
        let sums = in_waves(&self.users, sums_of_block);
        (0..variants.len()).map(|k| sums.iter().map(|sums| sums[k]).sum::<f64>() / self.users.len() as f64).collect()
    }
}

/// The items that are ranked, from the most popular down, so that lists fill with good ones early.
fn candidates(fitted: &Interactions, items: usize) -> Vec<u32> {
    let mut counts = vec![0; items];
    fitted.iter().for_each(|interaction| counts[interaction.item as usize] += 1);
    let mut order: Vec<u32> = (0..items as u32).collect();
    order.sort_by_key(|&item| Reverse(counts[item as usize]));
    let rare = counts.iter().filter(|&&count| count < FEWEST_USERS).count();
    let few: usize = counts.iter().filter(|&&count| count < FEWEST_USERS).sum();
    order.truncate(if 2 * few < fitted.len() { items - rare } else { items });
    order
}

/// What `slot` holds, made anew unless it is there under this `key`.
fn cached<K: PartialEq, V>(slot: &mut Option<(K, V)>, key: K, make: impl FnOnce() -> V) -> &V {
    slot.take_if(|(held, _)| *held != key);
    &slot.get_or_insert_with(|| (key, make())).1
}
