//! How far off the prediction for a new id may be: as far as the known ids that it is mixed from disagree, in that cell.

use crate::Mixture;
use crate::facts::Facts;
use crate::placing::STAND_INS;
use crate::predictor::Predictor;
use tcsi_tensor::Cells;

/// The stand-ins' own variances differ little and are dear, so only one in this many is asked for its own.
const ASKED: usize = 4;

/// For each of `cells`, the root of the mean of (a stand-in's value − centre)² + that stand-in's own variance. The
/// `mixtures` come with their modes, and all numbers are under the transform.
pub(crate) fn spreads(
    predictor: &dyn Predictor,
    facts: Facts<'_>,
    mixtures: &[(usize, &Mixture)],
    cells: &Cells,
    centres: &[f64],
) -> Option<Vec<f64>> {
    let (transform, mut lengths) = (&facts.summary.transform, vec![0.0; cells.len()]);
    let stand_ins: Vec<_> = mixtures.iter().map(|(_, mixture)| mixture.stand_ins()).collect();
    for turn in 0..STAND_INS {
        let mut others = cells.clone();
        for (number, (&(mode, mixture), stand_ins)) in mixtures.iter().zip(&stand_ins).enumerate() {
            // Each mode goes through its stand-ins in another order.
            let place = turn * (1 + 6 * number) % STAND_INS;
            for index in &mut others.indices[mode] {
                *index = mixture.indices.binary_search(index).map_or(*index, |row| stand_ins[row][place]);
            }
        }
        let deviations = if turn % ASKED == ASKED / 2 { Some(predictor.deviations(facts, &others)?) } else { None };
        for (k, value) in predictor.slices_at(facts, mixtures[0].0, &others).into_iter().enumerate() {
            let [from, to] = [&others, cells].map(|cells| cells.indices[transform.mode()][k]);
            let restated = |value: f64| transform.restated(value, from, to);
            let own = deviations.as_ref().map_or(0.0, |deviations| restated(deviations[k]) - restated(0.0));
            lengths[k] = (restated(value) - centres[k]).hypot(own * (ASKED as f64).sqrt()).hypot(lengths[k]);
        }
    }
    Some(lengths.into_iter().map(|length| length / (STAND_INS as f64).sqrt()).collect())
}
