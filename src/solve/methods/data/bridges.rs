//! An empty index of an ordered mode, such as a dead band, lies on the line between its neighbours.

use std::borrow::Cow;

use tcsi_model::{Axis, Mode};
use tcsi_tensor::{Matrix, Offsets, Tucker, bridges};

/// For each mode that has such indices, each index's two neighbours and how far it lies between them.
#[derive(Default)]
pub struct Bridges(Vec<(usize, Vec<Bridge>)>);

type Bridge = (usize, usize, f64);

fn between((before, after, share): Bridge, value: impl Fn(usize) -> f64) -> f64 {
    value(before) + share * (value(after) - value(before))
}

impl Bridges {
    pub fn new(modes: &[Mode], counts: &[Vec<f64>]) -> Self {
        let gapped = (0..modes.len()).filter(|&mode| modes[mode].axis == Axis::Ordered && counts[mode].contains(&0.0));
        Self(gapped.map(|mode| (mode, bridges(counts[mode].iter().map(|&count| count > 0.0)))).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `tensor` with those rows of its factors bridged.
    pub fn tensor<'t>(&self, mut tensor: Cow<'t, Tucker>) -> Cow<'t, Tucker> {
        for (mode, bridges) in &self.0 {
            let factor = &mut tensor.to_mut().factors[*mode];
            *factor = Matrix::from_fn(factor.rows(), factor.columns(), |index, column| {
                between(bridges[index], |row| factor[(row, column)])
            });
        }
        tensor
    }

    pub fn offsets(&self, mut offsets: Offsets) -> Offsets {
        for (mode, bridges) in &self.0 {
            offsets.effects[*mode] =
                bridges.iter().map(|&bridge| between(bridge, |index| offsets.effects[*mode][index])).collect();
        }
        offsets
    }
}
