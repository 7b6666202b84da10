//! One variable's answers under its weights.

use indexmap::IndexMap;

use super::coding::Style;
use super::parts::{Answers, Kind, Parts, Weights};
use super::tasks::{Case, Zone};
use tcsi_model::Variable;
use tcsi_tensor::root_mean_square;

/// One variable's blended answers.
pub(super) struct Blend {
    pub(super) channels: Vec<f64>,
    /// For each case, how far the parts lie from their blend.
    pub(super) discord: Vec<f64>,
}

impl Parts {
    /// The blend of `answers` for the `cases` of the `k`-th variable, by its `weights`.
    pub(super) fn blend(
        &self,
        answers: &Answers,
        (k, variable): (usize, &Variable),
        cases: &[Case],
        weights: &Weights,
    ) -> Blend {
        let (width, used) = (variable.channels(), Vec::from_iter((0..self.count()).filter(|&part| self.is_used[part])));
        let mut blend =
            Blend { channels: Vec::with_capacity(cases.len() * width), discord: Vec::with_capacity(cases.len()) };
        for (number, case) in cases.iter().enumerate() {
            let (weights, places) = (&weights[case.zone as usize], number * width..(number + 1) * width);
            // Offsets from one part keep all the digits of values that are far from 0.
            let offset = |part: usize, place: usize| answers[part][k][place] - answers[0][k][place];
            let mean = |place| {
                answers[0][k][place] + used.iter().map(|&part| weights[part] * offset(part, place)).sum::<f64>()
            };
            blend.channels.extend(places.clone().map(mean));
            let heard = used.iter().filter(|&&part| part == 0 || weights[part] > 0.0);
            let distances = heard.flat_map(|&part| places.clone().map(move |place| (part, place)));
            let discord =
                root_mean_square(distances.map(|(part, place)| answers[part][k][place] - blend.channels[place]));
            blend.discord.push(if variable.is_number() { discord / case.unit } else { discord });
        }
        blend
    }

    /// The mean weight of each kind of part over `cases`, and whether one of them is under a curve.
    pub(super) fn shares(&self, cases: &[Case], weights: &Weights) -> (IndexMap<String, f64>, bool) {
        let mut zones = Zone::ALL.map(|zone| cases.iter().filter(|case| case.zone == zone).count() as f64);
        zones[0] += f64::from(cases.is_empty());
        let (mut shares, mut is_curved) = (IndexMap::new(), false);
        for (part, (kind, style)) in self.list.iter().enumerate() {
            let share = zones.iter().zip(weights).map(|(count, own)| count * own[part]).sum::<f64>()
                / zones.iter().sum::<f64>();
            if share > 0.0 {
                let inner = self.field.as_ref().filter(|_| *kind == Kind::Field);
                let inner = inner.map(|own| own.blend.iter().map(|part| (part.method.as_str(), part.weight)).collect());
                for (name, weight) in inner.unwrap_or_else(|| vec![(kind.name(), 1.0)]) {
                    *shares.entry(name.to_owned()).or_default() += share * weight;
                }
                is_curved |= *style == Style::Curved;
            }
        }
        (shares, is_curved)
    }
}
