//! Features from where the training entries lie: who rated what, and how much.

use rayon::prelude::*;

use super::target::{Extracted, Target, TargetOptions, dimension};
use tcsi_artifact::Part;
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Cells, EntryGroups, Key, Matrix, Sparse, leading_scores};

const POWER_ITERATIONS: usize = 2;

/// An id with few partners says more of them than of itself: the row of a movie with one rating is only who gave
/// it. With n partners, its row counts by √(n / (n + 10)) towards the directions, and its scores are then shrunk
/// by n / (n + 5). At full length, a regression on these features would undo the shrinkage of its offset.
const DIRECTION_PRIOR: f64 = 10.0;
const SCORE_PRIOR: f64 = 5.0;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-pattern")]
pub struct PatternOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) target: TargetOptions,

    /// The most columns to keep; one of them goes to the logarithm of each id's number of entries
    #[arg(long, value_name = "K", default_value_t = 32, value_parser = dimension())]
    dim: usize,

    /// Fixes the random start of the SVD
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl PatternOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        let size = target.mode.size;
        target.check_room(self.dim.min(size), "--dim")?;
        let (mut incidence, counts) = incidence(target)?;
        target.count("ids-without-entries", counts.iter().filter(|&&count| count == 0).count());

        let key = Key::new(self.seed, "features pattern");
        let partners = incidence.row_sums();
        for (row, partners) in partners.iter().enumerate() {
            let value = (partners + DIRECTION_PRIOR).sqrt().recip() as f32;
            incidence.row_mut(row).iter_mut().for_each(|entry| entry.value = value);
        }
        let trust: Vec<f64> = partners.iter().map(|partners| partners / (partners + SCORE_PRIOR)).collect();
        let scores = leading_scores(&incidence, self.dim, POWER_ITERATIONS, key).scaled_rows(&trust);
        if scores.columns() == 0 {
            return Ok(Extracted::Nothing("has no training entries".to_owned()));
        }
        if counts.iter().all(|&count| count == counts[0]) {
            return Ok(target.spanning(&scores));
        }
        let activity = centred_logarithms(&counts);
        let scale = (scores.column(0).map(|score| score * score).sum::<f64>() / activity.dot(&activity)).sqrt();
        let directions = scores.select_columns(0..scores.columns().min(self.dim - 1));
        Ok(target.spanning(&Matrix::beside(size, &[&directions, &activity.scaled(scale)])))
    }
}

/// A 1 wherever an index of the target shares a training entry with an index of a partner mode,
/// the partners side by side; and each index's number of entries.
fn incidence(target: &Target<'_>) -> Result<(Sparse, Vec<u64>)> {
    let modes = target.dataset.modes();
    // Time is a partner only where there is no other.
    let is_partner = |&other: &usize| other != target.position && (modes.len() == 2 || !modes[other].is_time());
    let mut columns = 0;
    let with_first_column = |partner: usize| {
        columns += modes[partner].size;
        (partner, (columns - modes[partner].size) as u32)
    };
    let partners: Vec<(usize, u32)> = (0..modes.len()).filter(is_partner).map(with_first_column).collect();
    if u32::try_from(columns).is_err() {
        return Err(Error::usage(format!("the other modes have {columns} ids, and the limit is {}", u32::MAX)));
    }

    let reader = target.dataset.entries(Part::Train)?;
    let groups: Vec<Cells> =
        (0..reader.groups()).into_par_iter().map(|group| Ok(reader.group(group)?.cells)).collect::<Result<_>>()?;
    let own = target.position;
    let mut counts = vec![0; target.mode.size];
    groups.iter().flat_map(|cells| &cells.indices[own]).for_each(|&index| counts[index as usize] += 1);
    let triplets = groups.iter().flat_map(|cells| {
        partners.iter().flat_map(move |&(partner, first)| {
            cells.indices[own].iter().zip(&cells.indices[partner]).map(move |(&row, &index)| (row, first + index, 1.0))
        })
    });
    Ok((Sparse::new([target.mode.size, columns], triplets, f32::max), counts))
}

/// ln(1 + count) less its mean, as one column.
fn centred_logarithms(counts: &[u64]) -> Matrix {
    let logarithm = |index: usize| (counts[index] as f64).ln_1p();
    let mean = (0..counts.len()).map(logarithm).sum::<f64>() / counts.len() as f64;
    Matrix::from_fn(counts.len(), 1, |index, _| logarithm(index) - mean)
}
