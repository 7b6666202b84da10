//! The blend of a table of records as a rule, which fills rows that come later.

use super::parts::{Kind, Parts, Weights};
use super::survey::Survey;
use crate::regression::Regression;
use tcsi_model::{Cluster, RowPart, RowRule};

impl Parts {
    /// What fills new rows, if the table is of records.
    pub(super) fn rule(&self, survey: &Survey, weights: &[Weights]) -> Option<RowRule> {
        let (layout, channels) = (&survey.layout, survey.channels());
        if layout.has_course()
            || layout.shape.len() > 2
            || layout.mode != 1
            || !(1..=Regression::Close.most_channels()).contains(&channels)
        {
            return None;
        }
        let (mut parts, standard) = (Vec::new(), vec![vec![Cluster::standard(channels)]]);
        let of_field = |own: &[f64]| {
            self.list
                .iter()
                .zip(own)
                .filter(|(part, _)| matches!(part.0, Kind::Field | Kind::Sampler))
                .map(|own| own.1)
                .sum()
        };
        // Kriging cannot fill a new row. Its weight goes to the regression that has the most, or else to the mean.
        let heir = |own: &[f64]| {
            (1..self.count()).filter(|&part| !self.mixtures[part].is_empty()).max_by(|&a, &b| own[a].total_cmp(&own[b]))
        };
        for (part, (_, style)) in self.list.iter().enumerate() {
            let mixtures = if part == 0 { &standard } else { &self.mixtures[part] };
            let weight = |[own, ..]: &Weights| {
                (own[part] + if heir(own).unwrap_or(0) == part { of_field(own) } else { 0.0 }) / mixtures.len() as f64
            };
            let (coding, weights) =
                (self.codings[*style as usize].transforms(), Vec::from_iter(weights.iter().map(weight)));
            parts.extend(mixtures.iter().map(|own| RowPart {
                coding: coding.clone(),
                clusters: own.clone(),
                weights: weights.clone(),
            }));
        }
        Some(RowRule { parts })
    }
}
