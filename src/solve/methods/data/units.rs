//! Finding a mode whose indices are in different units, such as sensors of pressure and of humidity.
//!
//! Least squares would fit the largest of them and give the others noise, so each gets a scale of its own.

use super::Sample;
use tcsi_model::{Axis, Mode, Scales};

/// An index's spread is trusted from this many entries on, and such indices must hold nearly all the entries.
const FEWEST_ENTRIES: f64 = 10.0;
const TRUSTED_SHARE: f64 = 0.9;

/// Units differ if the spreads span this ratio, either with a jump of `JUMP` or even without their outer tenths.
const SPAN: f64 = 20.0;
const JUMP: f64 = 4.0;

/// An array's axis holds variables only if it is as short as this.
const LONGEST_AXIS: usize = 64;

/// Means this many spreads from zero are removed too. Smaller ones stay, since that keeps the rank.
const OFF_CENTRE: f64 = 3.0;

/// The scales of the first mode whose indices differ in units. `unit` is about the size of the values.
pub fn mixed_units(sample: &Sample<'_>, modes: &[Mode], unit: f64) -> Option<Scales> {
    let may_hold_variables = |&mode: &usize| match modes[mode].axis {
        Axis::Labels => true,
        Axis::Ordered => modes[mode].size <= LONGEST_AXIS,
        Axis::Time(_) => false,
    };
    (0..modes.len()).filter(may_hold_variables).find_map(|mode| {
        let counts = sample.sum_by_index(mode, |_, _| 1.0);
        let per_entry =
            |sums: Vec<f64>| sums.iter().zip(&counts).map(|(sum, count)| sum / count.max(1.0)).collect::<Vec<f64>>();
        let means = per_entry(sample.sum_by_index(mode, |block, k| block.values[k] / unit));
        let variances = per_entry(sample.sum_by_index(mode, |block, k| {
            (block.values[k] / unit - means[block.cells.indices[mode][k] as usize]).powi(2)
        }));
        let varies = |index: usize| variances[index] > 1e-24 * means[index].powi(2);
        let trusted: Vec<usize> =
            (0..counts.len()).filter(|&index| counts[index] >= FEWEST_ENTRIES && varies(index)).collect();
        let mut spreads: Vec<f64> = trusted.iter().map(|&index| variances[index].sqrt()).collect();
        let jumps = |spreads: &[f64], ratio: f64| {
            spreads.windows(2).any(|pair| pair[0].max(pair[1]) >= ratio * pair[0].min(pair[1]))
        };
        // Along a spectrum the spread may change a great deal, but it does so gradually.
        let is_abrupt = modes[mode].axis == Axis::Labels || jumps(&spreads, SPAN);
        spreads.sort_by(f64::total_cmp);
        let last = spreads.len().checked_sub(1)?;
        let spans = |cut: usize| spreads[last - cut] >= SPAN * spreads[cut];
        let is_trusted = counts.iter().filter(|&&count| count >= FEWEST_ENTRIES).sum::<f64>()
            >= TRUSTED_SHARE * counts.iter().sum::<f64>();
        if !(is_trusted && is_abrupt && (spans(0) && jumps(&spreads, JUMP) || spans(last / 10))) {
            return None;
        }
        let is_off_centre = trusted.iter().any(|&index| means[index].abs() > OFF_CENTRE * variances[index].sqrt());
        let spread = |index: usize| match (varies(index), means[index].abs()) {
            (true, _) => variances[index].sqrt(),
            (false, 0.0) => spreads[last / 2],
            (false, size) => size / OFF_CENTRE,
        };
        Some(Scales {
            mode,
            centres: means.iter().map(|mean| if is_off_centre { unit * mean } else { 0.0 }).collect(),
            spreads: (0..counts.len()).map(|index| unit * spread(index)).collect(),
        })
    })
}
