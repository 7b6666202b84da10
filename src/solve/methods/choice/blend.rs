//! Scoring candidates' predictions of the validation entries, and weighing them into a blend.

/// The weights are multiples of one over this or less, which keeps them from fitting the validation entries' noise.
const PICKS: usize = 20;

/// The gain that is worth another fit, unless fits are long.
pub const WORTHWHILE: f64 = 0.003;

const HEDGE: f64 = 0.02;

/// The geometric mean of the RMSE and the mean absolute error. The RMSE alone would let a few large errors decide.
pub fn score(truth: &[f32], predictions: impl Iterator<Item = f32>) -> f64 {
    let errors = truth.iter().zip(predictions).map(|(&truth, prediction)| f64::from(prediction - truth));
    let (squared, absolute) =
        errors.fold((0.0, 0.0), |(squared, absolute), error| (squared + error * error, absolute + error.abs()));
    let score = ((squared / truth.len() as f64).sqrt() * absolute / truth.len() as f64).sqrt();
    if score.is_nan() { f64::MAX } else { score }
}

/// Σ weight × predictions.
pub fn mixture(candidates: &[&[f32]], weights: &[f64]) -> Vec<f32> {
    let mut sums = vec![0.0; candidates[0].len()];
    for (predictions, &weight) in candidates.iter().zip(weights).filter(|&(_, &weight)| weight > 0.0) {
        sums.iter_mut().zip(*predictions).for_each(|(sum, prediction)| *sum += weight as f32 * prediction);
    }
    sums
}

/// Weights for the `candidates` that are not negative and add up to 1, and the blend's score.
/// A part stays only if the blend is worse by the share `worthwhile` without it.
pub fn blend(truth: &[f32], candidates: &[&[f32]], worthwhile: f64) -> (Vec<f64>, f64) {
    let (mut weights, mut best) = picked(truth, candidates, &(0..candidates.len()).collect::<Vec<_>>());
    let (all, mut kept) = (best, Vec::from_iter((0..candidates.len()).filter(|&part| weights[part] > 0.0)));
    kept.sort_by(|&a, &b| weights[a].total_cmp(&weights[b]));
    for part in kept.clone() {
        let others: Vec<usize> = kept.iter().copied().filter(|&other| other != part).collect();
        let (lighter, score) = picked(truth, candidates, &others);
        if score <= (1.0 + worthwhile) * best.min(all * (1.0 + worthwhile)) {
            (weights, best, kept) = (lighter, score, others);
        }
    }
    (weights, best)
}

/// `weights` moved towards a half for the candidate `other`, as far as that costs no more than `HEDGE` of the score.
///
/// Large gaps are few, so the validation entries seldom hold the odd one, such as a holiday, that would make most
/// of the error. Models of different kinds seldom fail on the same one.
pub fn hedged(truth: &[f32], candidates: &[&[f32]], weights: Vec<f64>, other: usize) -> Vec<f64> {
    let score_of = |weights: &[f64]| score(truth, mixture(candidates, weights).into_iter());
    let with_share = |share: f64| {
        let scaled = |(part, weight): (usize, &f64)| {
            if part == other { share } else { weight * (1.0 - share) / (1.0 - weights[other]) }
        };
        weights.iter().enumerate().map(scaled).collect::<Vec<f64>>()
    };
    let (limit, shares) =
        ((1.0 + HEDGE) * score_of(&weights), [0.5, 0.4, 0.3, 0.2].into_iter().filter(|&share| share > weights[other]));
    shares.map(with_share).find(|hedged| score_of(hedged) <= limit).unwrap_or(weights)
}

/// Ensemble selection (Caruana and others, 2004): the mean of picks among `allowed`, each the one that helps most.
fn picked(truth: &[f32], candidates: &[&[f32]], allowed: &[usize]) -> (Vec<f64>, f64) {
    let (mut sums, mut picks) = (vec![0.0; truth.len()], vec![0.0; candidates.len()]);
    let mut best = (picks.clone(), f64::INFINITY);
    for count in 1..=PICKS {
        let with = |&part: &usize| {
            (part, score(truth, sums.iter().zip(candidates[part]).map(|(sum, own)| (sum + own) / count as f32)))
        };
        let Some((part, score)) = allowed.iter().map(with).min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        sums.iter_mut().zip(candidates[part]).for_each(|(sum, own)| *sum += own);
        picks[part] += 1.0;
        if score < best.1 {
            best = (picks.iter().map(|picks| picks / count as f64).collect(), score);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_that_cancel_are_blended_and_a_useless_part_gets_nothing() {
        let errors: Vec<f32> = (0..100).map(|k| (k as f32).sin()).collect();
        let [opposite, useless] = [|error: f32| -3.0 * error, |error: f32| 5.0 + error]
            .map(|of| errors.iter().copied().map(of).collect::<Vec<_>>());
        let (weights, score) = blend(&[0.0; 100], &[&errors, &opposite, &useless], WORTHWHILE);
        assert!(weights == [0.75, 0.25, 0.0] && score < 1e-6, "{weights:?}");
    }
}
