//! Where the search starts.

use super::descent::{Attempts, Cgsi, Settings};
use crate::data::Outline;
use tcsi_model::{Axis, Mode};
use tcsi_tensor::Rank;

/// The given rank, or the one that the search starts from.
pub(super) fn first_rank(given: &Cgsi, outline: &Outline<'_>) -> Rank {
    let others = outline.modes.iter().filter(|mode| !mode.is_time()).count();
    let of_mode = |mode: &Mode| if mode.is_time() { 1 } else { [8, 8, 8, 8, 4, 3, 2][others] };
    let wanted = || outline.modes.iter().map(of_mode).collect::<Vec<_>>();
    given.rank.clone().unwrap_or_else(|| Rank::at_most(&wanted(), &outline.shape()))
}

/// The given settings, and where the search starts for the others.
pub(super) fn first_guess(descent: &Attempts<'_>) -> Settings {
    let (Attempts { given, problem, .. }, shape) = (descent, &descent.problem.partition.shape);
    let alpha = |mode: usize| {
        let guess = match problem.outline.modes[mode].axis {
            Axis::Labels => 0.1,
            // Its taper frees the smoothest columns, so the rest can be held harder.
            Axis::Ordered => 0.3,
            // Time's factor multiplies everything else, and few entries speak for any one slice.
            Axis::Time(_) => 10.0,
        };
        descent.alpha_or(guess)[mode]
    };
    Settings {
        offsets: given.offsets.unwrap_or(true),
        rank: first_rank(given, &problem.outline).to_vec(),
        alpha: (0..shape.len()).map(alpha).collect(),
        shrink: given.shrink.unwrap_or_else(|| rounded(noise_level(descent) / 3.0)),
    }
}

/// Noise alone would fill a component at about √(Σ nᵢ / m) / d. Good weights of the shrinkage lie a little below.
pub(super) fn noise_level(Attempts { problem, .. }: &Attempts<'_>) -> f64 {
    let shape = &problem.partition.shape;
    (shape.iter().sum::<usize>() as f64 / problem.statistics.count).sqrt() / shape.len() as f64
}

/// `number` to two significant digits, so that it reads well as a flag.
pub(super) fn rounded(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}
