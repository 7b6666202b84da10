//! The standard deviation of each cell, from a few draws of the error.

use super::recipe::Folding;
use super::rounds::{FEW_CELLS, RoundState, Rounds};
use tcsi_model::Transform;
use tcsi_tensor::Field;

/// The draws beside the one that the rounds make: for a small array, and for a large one.
const DRAWS: [usize; 2] = [6, 2];

/// A few draws leave a cell's variance uncertain, so it is drawn towards the gaps' typical one by this share.
const POOLING: f32 = 0.2;

/// The standard deviation of a new observation in each of the array's cells, with `transform` undone.
pub(super) fn standard_deviations(
    rounds: &Rounds,
    state: &RoundState,
    layout: &Folding,
    transform: &Transform,
    is_ordered: &[bool],
) -> Field {
    let draws = DRAWS[usize::from(state.estimate.values.len() > FEW_CELLS)];
    let mut sums = rounds.squared_errors(&state.prior, &state.error, draws).gather(&layout.offsets);
    // A gap's error is like that of the gaps beside it, and unlike that of an entry.
    let mut weights = rounds.seen().gather(&layout.offsets);
    weights.update(|_, seen| 1.0 - 0.999 * seen);
    // The mean of the roots is not swayed by a few large gaps.
    let typical = (sums.sum(|position, square| weights.values[position] * square.sqrt())
        / weights.sum(|_, weight| weight))
    .powi(2) as f32;
    sums.update(|position, square| weights.values[position] * square);
    for mode in (0..is_ordered.len()).filter(|&mode| is_ordered[mode]) {
        (sums, weights) = (blurred(&sums, mode), blurred(&weights, mode));
    }
    let (estimate, index) = (state.estimate.gather(&layout.offsets), transform.index_in(&sums.shape));
    sums.update(|position, sum| {
        let own = sum / weights.values[position];
        let deviation = ((1.0 - POOLING) * own + POOLING * typical.min(4.0 * own) + state.prior.noise).sqrt();
        transform.invert_deviation(estimate.values[position].into(), deviation.into(), index(position)) as f32
    });
    sums
}

/// Each value plus half of each of its two neighbours along `mode`.
fn blurred(field: &Field, mode: usize) -> Field {
    let (stride, size, mut blurred) = (field.stride(mode), field.shape[mode], field.clone());
    for (sums, slab) in blurred.values.chunks_mut(size * stride).zip(field.values.chunks(size * stride)) {
        sums.iter_mut().zip(&slab[stride..]).for_each(|(sum, next)| *sum += 0.5 * next);
        sums[stride..].iter_mut().zip(slab).for_each(|(sum, last)| *sum += 0.5 * last);
    }
    blurred
}
