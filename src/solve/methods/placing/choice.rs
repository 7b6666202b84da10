//! The kernel and the ridge of each description, and its share, by the squared error on ids that are left out.

use rayon::prelude::*;

use super::left_out::{LeftOut, Slices};
use tcsi_model::{Expected, Kernel, Mixture, Neighbourhood, PlacingRule, Space, Term};
use tcsi_tensor::{Entry, Matrix, Sparse, dot};

const RIDGES: [f64; 9] = [30.0, 10.0, 3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003];

/// Every kernel and ridge is tried on so many ids. The best then predicts them all.
const SCREENED: usize = 300;

/// A description is of use if its share lies this many standard errors above 0. The best of many kernels would often
/// pass 2 by chance.
const SIGNIFICANT: f64 = 3.0;

/// Before any id is seen, the shares sum to 1, each give or take this.
const SHARE_DEVIATION: f64 = 0.2;
const MOST_SHARE: f64 = 2.0;

/// The passes in which each share is fitted to what the others leave.
const PASSES: usize = 20;

/// What one description, at a share of 1, says of each id that is left out.
struct Opinion {
    term: Term,
    weights: Vec<Vec<Entry>>,
    departures: Vec<Vec<f64>>,
}

/// The regression of truths y on predicted departures p, from each id's p·p and p·y.
struct Slope {
    sums: [f64; 2],
    variance: f64,
}

/// `rule` with its terms and its calibration, and for a model of values the error to expect of a new id.
pub(super) fn choose(
    rule: PlacingRule,
    spaces: Vec<Space<'_>>,
    trust: &[f64],
    left_out: &LeftOut,
) -> (PlacingRule, Option<Expected>) {
    let opinion = |(number, space)| Opinion::best(number, &space, left_out, trust);
    let mut opinions: Vec<Opinion> = spaces.into_iter().enumerate().filter_map(opinion).collect();
    fit_shares(&mut opinions, &left_out.truths);

    let departures = summed(&opinions, &left_out.truths);
    let (truths, found) = (left_out.truths.concat(), departures.concat());
    let explained = (2.0 * dot(&truths, &found) - dot(&found, &found)) / dot(&truths, &truths).max(f64::MIN_POSITIVE);
    let (expected, calibration) = left_out.judge(&mixture(&opinions, &left_out.ids, trust), &departures).unzip();
    let terms = opinions.iter().map(|opinion| opinion.term).collect();
    let calibration = calibration.unwrap_or(rule.calibration);
    (PlacingRule { terms, calibration, left_out: left_out.ids.len(), explained, ..rule }, expected)
}

impl Opinion {
    /// That of the best kernel and ridge in `space`, unless chance would explain its gain.
    fn best(description: usize, space: &Space<'_>, left_out: &LeftOut, trust: &[f64]) -> Option<Self> {
        let neighbourhoods = space.neighbourhoods(&left_out.ids, |own| own);
        let (kernels, slices) = (space.kernels(&neighbourhoods), left_out.slices(&neighbourhoods));
        let (kernel, ridge) = screen(&kernels, &neighbourhoods, &slices, &left_out.truths, trust)?;
        let of_id = |(k, neighbourhood): (usize, &Neighbourhood)| {
            let weights = neighbourhood.weights(kernel, &[ridge], trust).remove(0);
            let entries =
                neighbourhood.ids.iter().zip(&weights).map(|(&column, &own)| Entry { column, value: own as f32 });
            (entries.collect(), mixed(&slices.of(k), &weights))
        };
        let (weights, departures): (Vec<_>, Vec<_>) = neighbourhoods.par_iter().enumerate().map(of_id).unzip();
        let slope = Slope::of(&departures, &left_out.truths);
        let term = Term { description, kernel, ridge, share: 0.0, alone: slope.share(1.0) };
        (slope.estimate() > SIGNIFICANT * slope.variance.sqrt()).then_some(Self { term, weights, departures })
    }
}

/// The kernel and the ridge that gain the most on the first ids.
fn screen(
    kernels: &[Kernel],
    neighbourhoods: &[Neighbourhood],
    slices: &Slices<'_>,
    truths: &[Vec<f64>],
    trust: &[f64],
) -> Option<(Kernel, f64)> {
    let of_id = |&k: &usize| -> Vec<[f64; 2]> {
        let (slices, weights) =
            (slices.of(k), kernels.iter().flat_map(|&own| neighbourhoods[k].weights(own, &RIDGES, trust)));
        weights.map(|weights| mixed(&slices, &weights)).map(|own| [dot(&own, &own), dot(&own, &truths[k])]).collect()
    };
    let described = (0..truths.len()).filter(|&k| !neighbourhoods[k].ids.is_empty());
    let sums: Vec<Vec<[f64; 2]>> = Vec::from_iter(described.take(SCREENED)).par_iter().map(of_id).collect();
    let gain = |candidate: usize| Slope::new(sums.iter().map(|own| own[candidate])).gain();
    let gains: Vec<f64> = (0..kernels.len() * RIDGES.len()).map(gain).collect();
    let best = (0..gains.len()).filter(|&own| gains[own] > 0.0).max_by(|&a, &b| gains[a].total_cmp(&gains[b]))?;
    Some((kernels[best / RIDGES.len()], RIDGES[best % RIDGES.len()]))
}

fn mixed(slices: &Matrix, weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; slices.columns()];
    for (row, weight) in weights.iter().enumerate() {
        sums.iter_mut().zip(slices.row(row)).for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}

fn fit_shares(opinions: &mut [Opinion], truths: &[Vec<f64>]) {
    // Opinions that nearly agree trade their shares slowly, so the best goes first.
    let (count, gain) = (opinions.len(), |own: &Opinion| Slope::of(&own.departures, truths).gain());
    opinions.sort_by(|a, b| gain(b).total_cmp(&gain(a)));
    for k in (0..count).cycle().take(PASSES * count) {
        opinions[k].term.share = 0.0;
        let mut left = summed(opinions, truths);
        left.iter_mut().flatten().zip(truths.iter().flatten()).for_each(|(own, truth)| *own = truth - *own);
        opinions[k].term.share = Slope::of(&opinions[k].departures, &left).share((count as f64).recip());
    }
}

/// The departures of all `opinions` together, in the shape of `truths`.
fn summed(opinions: &[Opinion], truths: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let sum = |k: usize, column: usize| opinions.iter().map(|own| own.term.share * own.departures[k][column]).sum();
    (0..truths.len()).map(|k| (0..truths[k].len()).map(|column| sum(k, column)).collect()).collect()
}

/// The weights of all `opinions` together, for these `ids`.
fn mixture(opinions: &[Opinion], ids: &[u32], trust: &[f64]) -> Mixture {
    let (mut order, mut weights) = (Vec::from_iter(0..ids.len()), Sparse::with_capacity(trust.len(), 0));
    order.sort_unstable_by_key(|&k| ids[k]);
    for &k in &order {
        let shared = opinions.iter().flat_map(|Opinion { term, weights, .. }| {
            weights[k].iter().map(|own| Entry { value: term.share as f32 * own.value, ..*own })
        });
        weights.push_row(Entry::summed(shared));
    }
    Mixture { weights, ..Mixture::averaging(order.into_iter().map(|k| ids[k]).collect(), trust) }
}

impl Slope {
    /// An id's entries err together, so the variance takes each id as one observation.
    fn new(of_ids: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let sums = of_ids.clone().fold([0.0; 2], |sums, own| [sums[0] + own[0], sums[1] + own[1]]);
        let scatter: f64 = of_ids.map(|[square, product]| (product - sums[1] / sums[0] * square).powi(2)).sum();
        Self { sums, variance: scatter / sums[0].powi(2) }
    }

    fn of(departures: &[Vec<f64>], truths: &[Vec<f64>]) -> Self {
        Self::new(departures.iter().zip(truths).map(|(own, truth)| [dot(own, own), dot(own, truth)]))
    }

    fn estimate(&self) -> f64 {
        self.sums[1] / self.sums[0]
    }

    /// The estimate, drawn towards `usual` by as much as it is uncertain.
    fn share(&self, usual: f64) -> f64 {
        let trust = SHARE_DEVIATION.powi(2) / (SHARE_DEVIATION.powi(2) + self.variance);
        (usual + trust * (self.estimate() - usual)).clamp(0.0, MOST_SHARE)
    }

    /// How much the squared error falls at its share. It is NaN if nothing departs.
    fn gain(&self) -> f64 {
        let share = self.share(1.0);
        share * (2.0 * self.sums[1] - share * self.sums[0])
    }
}
