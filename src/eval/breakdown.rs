//! Errors by id and by group of ids, beside those of each id's own training mean.

use super::accuracy::{Outcomes, finite};
use super::frames;
use super::grouping::Grouping;
use super::metrics::{Breakdown, Group, Laggards};
use super::squares::SquareSum;
use tcsi_artifact::{Dataset, Part};
use tcsi_messages::Result;
use tcsi_model::Model;

/// The most groups of a breakdown, and the most ids that are named for being worse than their means.
const MOST_GROUPS: usize = 1000;
const MOST_LAGGARDS: usize = 5;

/// An id with fewer test entries is not judged.
const FEWEST_JUDGED: u64 = 4;

/// Sums over test entries: their count, the model's absolute errors, and then the parts of a [`SquareSum`] each for
/// the errors of the model, of the offsets and of the id's own mean.
type GroupSums = [f64; 11];

pub(super) struct ById<'a> {
    model: &'a Model,
    groupings: Vec<Grouping>,
    modes: Vec<Watched>,
}

/// A mode whose ids are followed one by one.
struct Watched {
    mode: usize,
    is_judged: bool,
    means: Vec<f64>,
    sums: Vec<GroupSums>,
}

impl<'a> ById<'a> {
    pub(super) fn new(dataset: &Dataset, model: &'a Model, by: &[String]) -> Result<Self> {
        let groupings: Vec<Grouping> = by.iter().map(|name| Grouping::find(dataset, name)).collect::<Result<_>>()?;
        let watch = |(mode, counts): (usize, &Vec<u32>)| {
            let own = &model.modes()[mode];
            // Ratings share one scale, and among many users some are always worse by chance.
            let is_judged = model.summary.scale.is_none()
                && !own.is_time()
                && own.within.is_none()
                && own.size as u64 * FEWEST_JUDGED <= dataset.summary.test;
            (is_judged || groupings.iter().any(|grouping| grouping.mode == mode)).then(|| {
                let means = counts.iter().map(|&count| if count == 0 { model.summary.mean } else { 0.0 }).collect();
                Watched { mode, is_judged, means, sums: vec![[0.0; _]; own.size] }
            })
        };
        let mut modes: Vec<Watched> = model.counts.iter().enumerate().filter_map(watch).collect();
        if !modes.is_empty() {
            for entries in dataset.entries(Part::Train)?.batches() {
                let entries = entries?;
                for Watched { mode, means, .. } in &mut modes {
                    for (&index, value) in entries.cells.indices[*mode].iter().zip(&entries.values) {
                        means[index as usize] += value / f64::from(model.counts[*mode][index as usize]);
                    }
                }
            }
        }
        Ok(Self { model, groupings, modes })
    }

    pub(super) fn add(&mut self, Outcomes { truth, predictions, offsets, .. }: &Outcomes) {
        for Watched { mode, means, sums, .. } in &mut self.modes {
            for (k, (&index, value)) in truth.cells.indices[*mode].iter().zip(&truth.values).enumerate() {
                let errors = [predictions.values[k], offsets[k], means[index as usize]].map(|guess| guess - value);
                let (sums, squares) = (&mut sums[index as usize], errors.map(|error| SquareSum::of(error).0));
                sums[0] += 1.0;
                sums[1] += errors[0].abs();
                sums[2..].iter_mut().zip(squares.as_flattened()).for_each(|(sum, square)| *sum += square);
            }
        }
    }

    /// For each `--by`, the groups that add the most to the squared error.
    pub(super) fn breakdowns(self) -> Vec<Breakdown> {
        let breakdown = |Grouping { name, mode, mut members }| {
            let sums = &self.modes.iter().find(|watched| watched.mode == mode).expect("its mode is watched").sums;
            members.retain(|&(index, _)| sums[index as usize][0] > 0.0);
            let mut worst: Vec<Group> =
                frames::sums(sums, members).into_iter().map(|(name, sums)| group(name, &sums)).collect();
            worst.sort_by(|a, b| b.burden().total_cmp(&a.burden()));
            let groups = worst.len();
            worst.truncate(MOST_GROUPS);
            Breakdown { column: name, mode: self.model.modes()[mode].name.clone(), groups, rows: worst }
        };
        self.groupings.into_iter().map(breakdown).collect()
    }

    /// The ids whose RMSE is above that of their own mean by more than chance explains.
    pub(super) fn laggards(&self) -> Vec<Laggards> {
        let of_mode = |Watched { mode, means, sums, .. }: &Watched| {
            let judge = |index: usize| {
                let group = group(String::new(), &sums[index]);
                // Rounding alone must not condemn a sensor that never changes.
                let (rmse, own) = (group.rmse?, group.own_mean_rmse?.max(1e-6 * means[index].abs()));
                let margin = (3.0 / (group.count as f64).sqrt()).max(0.1);
                (group.count >= FEWEST_JUDGED && rmse > (1.0 + margin) * own).then_some((rmse / own, index))
            };
            let mut found: Vec<(f64, usize)> = (0..sums.len()).filter_map(judge).collect();
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            let named = |&(_, index): &(f64, usize)| group(self.model.ids[*mode][index].clone(), &sums[index]);
            let worst = found.iter().take(MOST_LAGGARDS).map(named).collect();
            Laggards { mode: self.model.modes()[*mode].name.clone(), count: found.len(), worst }
        };
        self.modes.iter().filter(|watched| watched.is_judged).map(of_mode).filter(|found| found.count > 0).collect()
    }
}

fn group(group: String, sums: &GroupSums) -> Group {
    let (count, squares) = (sums[0] as u64, sums[2..].as_chunks().0);
    let [rmse, offsets_rmse, own_mean_rmse] = [0, 1, 2].map(|k| finite(SquareSum(squares[k]).root_mean(count)));
    Group { group, count, rmse, mae: finite(sums[1] / sums[0]), offsets_rmse, own_mean_rmse }
}
