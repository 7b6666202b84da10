//! What the offsets leave of the values, while they are being fitted.
//!
//! An effect of a pair, of its id or of its slice moves all the pair's entries alike. So those effects need only the
//! pairs' sums, and what they take is not written to the entries: a residual is the stored value less its pair's shift.

use rayon::prelude::*;

use super::pairs::Pairs;
use crate::communicator::Communicator;
use crate::data::Sample;
use tcsi_tensor::{Entries, dot};

pub(super) struct Residuals {
    pub(super) pairs: Option<Pairs>,
    pub(super) blocks: Vec<ResidualBlock>,
}

#[derive(Default)]
pub(super) struct ResidualBlock {
    /// The sum of the squared residuals.
    squares: f64,
    /// For each pair: its entries, the sum of their residuals, and its shift.
    pub(super) counts: Vec<f64>,
    pub(super) sums: Vec<f64>,
    shifts: Vec<f64>,
    /// For each entry, whether it starts a pair other than the first. A loop for each pair would be mispredicted.
    starts_pair: Vec<bool>,
}

impl Residuals {
    /// Turns the values of `sample` into multiples of `scale` from their `mean`.
    pub(super) fn new(sample: &mut Sample<'_>, mean: f64, scale: f64) -> Self {
        let pairs = Pairs::group(sample);
        let block = |(number, entries): (usize, &mut Entries)| {
            let mut block = ResidualBlock::default();
            if let Some(pairs) = &pairs {
                block.counts = pairs.of_block(number).map(|pair| pair.len() as f64).collect();
                (block.sums, block.shifts) = (vec![0.0; block.counts.len()], vec![0.0; block.counts.len()]);
                block.starts_pair = vec![false; entries.len()];
                pairs.of_block(number).skip(1).for_each(|pair| block.starts_pair[pair.start] = true);
            }
            entries.values.iter_mut().for_each(|value| *value /= scale);
            block.subtract_from_entries(&mut entries.values, std::iter::repeat(mean / scale));
            block
        };
        Self { blocks: sample.blocks.par_iter_mut().enumerate().map(block).collect(), pairs }
    }

    /// The sum of the squared residuals, over all processes.
    pub(super) fn squares(&self, communicator: Communicator) -> f64 {
        communicator.total(self.blocks.iter().map(|block| block.squares).sum())
    }

    /// Each pair's index in `mode` is at this place of its key, if that is one of the pairs' modes.
    fn place_in_keys(&self, mode: usize) -> Option<(&Pairs, usize)> {
        self.pairs.as_ref().and_then(|pairs| Some((pairs, pairs.modes.iter().position(|&own| own == mode)?)))
    }

    /// The sum of the residuals with each index of `mode`, over all processes.
    pub(super) fn sums(&self, sample: &Sample<'_>, mode: usize) -> Vec<f64> {
        let share = |(number, (block, entries)): (usize, (&ResidualBlock, &Entries))| {
            let span = sample.partition.span(entries, mode);
            let mut sums = vec![0.0; span.len()];
            let mut add = |index: u32, term: f64| sums[index as usize - span.start] += term;
            let own = entries.cells.indices[mode].iter().zip(&entries.values);
            match self.place_in_keys(mode) {
                Some((pairs, place)) => {
                    pairs.keys[number].iter().zip(&block.sums).for_each(|(key, &sum)| add(key[place], sum))
                }
                None if self.pairs.is_none() => own.for_each(|(&index, &value)| add(index, value)),
                None => own.zip(block.shift_of_each()).for_each(|((&index, value), shift)| add(index, value - shift)),
            }
            vec![(span.start, sums)]
        };
        let shares = self.blocks.par_iter().zip(&sample.blocks).enumerate().map(share);
        sample.partition.communicator.sum(&[sample.partition.shape[mode]], shares).remove(0)
    }

    /// Takes `change[index]` from each residual with that index in `mode`.
    pub(super) fn subtract(&mut self, sample: &mut Sample<'_>, mode: usize, change: &[f64]) {
        let place = self.place_in_keys(mode).map(|(_, place)| place);
        let paired = self.pairs.as_ref().zip(place);
        self.blocks.par_iter_mut().zip(&mut sample.blocks).enumerate().for_each(|(number, (block, entries))| {
            if let Some((pairs, place)) = paired {
                let steps = pairs.keys[number].iter().map(|key| change[key[place] as usize]);
                return steps.enumerate().for_each(|(k, step)| block.subtract_from_pair(k, step));
            }
            let Entries { cells, values } = entries;
            block.subtract_from_entries(values, cells.indices[mode].iter().map(|&index| change[index as usize]));
        });
    }

    /// Writes the residuals to `sample`, times `scale`.
    pub(super) fn finish(&self, sample: &mut Sample<'_>, scale: f64) {
        self.blocks.par_iter().zip(&mut sample.blocks).for_each(|(block, Entries { values, .. })| {
            values.iter_mut().zip(block.shift_of_each()).for_each(|(value, shift)| *value -= shift);
            values.iter_mut().for_each(|value| *value *= scale);
        });
    }
}

impl ResidualBlock {
    #[inline(always)]
    pub(super) fn subtract_from_pair(&mut self, pair: usize, step: f64) {
        self.squares += step * (self.counts[pair] * step - 2.0 * self.sums[pair]);
        self.sums[pair] -= self.counts[pair] * step;
        self.shifts[pair] += step;
    }

    /// Each entry's shift, or nothing if there are no pairs.
    #[inline(always)]
    fn shift_of_each(&self) -> impl Iterator<Item = f64> {
        let mut pair = 0;
        self.starts_pair.iter().map(move |&starts| {
            pair += usize::from(starts);
            self.shifts[pair]
        })
    }

    /// Takes one of `steps` from each of the stored `values`, and finds the sums again.
    fn subtract_from_entries(&mut self, values: &mut [f64], steps: impl Iterator<Item = f64>) {
        if self.starts_pair.is_empty() {
            values.iter_mut().zip(steps).for_each(|(value, step)| *value -= step);
            self.squares = dot(values, values);
            return;
        }
        // Each pair is left with the running total at its last entry.
        let (mut pair, mut total, mut squares) = (0, 0.0, 0.0);
        let (shifts, sums) = (&self.shifts[..], &mut self.sums[..self.shifts.len()]);
        for ((value, &starts), step) in values.iter_mut().zip(&self.starts_pair).zip(steps) {
            (*value, pair) = (*value - step, pair + usize::from(starts));
            let residual = *value - shifts[pair];
            (total, squares) = (total + residual, squares + residual * residual);
            sums[pair] = total;
        }
        (1..self.sums.len()).rev().for_each(|pair| self.sums[pair] -= self.sums[pair - 1]);
        self.squares = squares;
    }
}
