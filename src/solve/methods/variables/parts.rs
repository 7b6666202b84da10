//! The parts of a blend, and their answers for each gap.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::coding::{Coding, Style};
use super::field::{Kriged, krige};
use super::survey::Survey;
use super::tasks::{Case, Task, Zone};
use crate::autoregression::Lags;
use crate::data::Problem;
use crate::method::Estimate;
use crate::regression::{self, Regression};
use crate::run::Driver;
use tcsi_messages::Result;
use tcsi_model::{Cluster, Curve, RowPart, RowRule, Variable};
use tcsi_tensor::{Key, root_mean_square};

/// Kriging adds little to the regressions of records with no more channels than this, and regression little to the other
/// parts of series with more.
const FEW_CHANNELS: usize = 64;

/// The parts that a method blends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    All,
    Autoregression,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Linear,
    Mean,
    /// The blend that `auto` makes for an array of one quantity.
    Field,
    /// Its Bayesian Tucker model alone.
    Sampler,
    Autoregression,
    Regression(Regression),
}

/// By part, and then by variable: the channels of one case after another. It is empty for a part that was not asked.
pub(super) type Answers = Vec<Vec<Vec<f64>>>;

/// One variable's weight for each part, by zone.
pub(super) type Weights = [Vec<f64>; Zone::ALL.len()];

/// One variable's blended answers.
pub(super) struct Blend {
    pub(super) channels: Vec<f64>,
    /// For each case, how far the parts lie from their blend.
    pub(super) discord: Vec<f64>,
}

pub(super) struct Parts {
    /// The first is the plain way, against which the others are measured.
    list: Vec<(Kind, Style)>,
    choice: Choice,
    /// By style.
    codings: [Coding; 3],
    pub(super) lags: Option<Lags>,
    /// What the field part says of itself.
    pub(super) field: Option<Estimate<()>>,
    /// Its answers for the real gaps, and its sampler's, which come with their validation.
    kriged: Vec<(Kind, Vec<Vec<f64>>)>,
    /// By part: the mixtures that filled the real gaps.
    mixtures: Vec<Vec<Vec<Cluster>>>,
    is_used: Vec<bool>,
}

impl Parts {
    pub(super) fn new(survey: &Survey, choice: Choice, problem: &Problem<'_>) -> Self {
        let (layout, channels) = (&survey.layout, survey.channels());
        let styles = match survey.given {
            _ if survey.live().all(|(_, own)| own.curve == Curve::None) => vec![Style::Standard],
            Some(_) => vec![Style::Curved],
            None => vec![Style::Standard, Style::Curved],
        };
        let (best, mut list) = (styles[styles.len() - 1], Vec::new());
        list.extend(layout.has_course().then_some((Kind::Linear, Style::Raw)));
        if choice == Choice::All {
            list.push((Kind::Mean, Style::Standard));
            let has_structure =
                layout.has_course() || layout.shape.len() > 2 || !problem.outline.side.features().is_empty();
            let style = if survey.variables.are_alike && survey.given.is_none() { Style::Raw } else { best };
            list.extend((channels > 0 && (has_structure || channels > FEW_CHANNELS)).then_some((Kind::Field, style)));
            let regressions = match layout.has_course() {
                true => Vec::from_iter((channels <= FEW_CHANNELS).then_some(Regression::Close)),
                false => vec![Regression::Close, Regression::Loose, Regression::Mixtures],
            };
            for regression in
                regressions.into_iter().filter(|own| survey.live().count() > 1 && channels <= own.most_channels())
            {
                let styles = if regression == Regression::Mixtures { &[best] } else { &styles[..] };
                list.extend(styles.iter().map(|&style| (Kind::Regression(regression), style)));
            }
        }
        let (codings, is_long) = (
            [Style::Raw, Style::Standard, Style::Curved].map(|style| Coding::new(survey, style)),
            layout.is_long() && channels > 0,
        );
        list.extend(styles.iter().filter(|_| is_long).map(|&style| (Kind::Autoregression, style)));
        Self {
            list,
            choice,
            codings,
            lags: None,
            field: None,
            kriged: Vec::new(),
            mixtures: Vec::new(),
            is_used: Vec::new(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.list.len()
    }

    /// The parts that may have a weight. The first of them is the one to take if nothing is known.
    pub(super) fn allowed(&self) -> std::ops::Range<usize> {
        usize::from(self.choice == Choice::Autoregression && self.count() > 1)..self.count()
    }

    /// Each part's answers for the cases of one fold after another. A part for which there is no time is dropped.
    pub(super) fn validate(
        &mut self,
        survey: &Survey,
        (gaps, folds): (&Task, &[Task]),
        problem: &Problem<'_>,
        driver: &Driver<'_>,
    ) -> Result<Answers> {
        let (mut all, key) = (Vec::new(), Key::new(driver.seed, "parts"));
        for part @ (kind, style) in std::mem::take(&mut self.list) {
            if all.len() >= 2 && driver.is_late() {
                break;
            }
            let coding = &self.codings[style as usize];
            let mut add = |part, by_fold: Vec<Vec<Vec<f64>>>, list: &mut Vec<_>| {
                let of_variable = |k: usize| by_fold.iter().flat_map(|own| &own[k]).copied().collect();
                all.push((0..gaps.cases.len()).map(of_variable).collect());
                list.push(part);
            };
            if kind == Kind::Field {
                let (estimate, kriged) = krige(survey, (coding, style), (gaps, folds), problem, driver)?;
                self.field = Some(estimate);
                for (kind, Kriged { answers, tried }) in [Kind::Field, Kind::Sampler].into_iter().zip(kriged) {
                    self.kriged.push((kind, answers));
                    add((kind, style), tried, &mut self.list);
                }
                continue;
            }
            driver.progress.begin(&format!("trying {}", kind.name()), None);
            if kind == Kind::Autoregression {
                self.lags = Some(Lags::find(&coding.encode(survey, gaps)));
            }
            add(part, folds.par_iter().map(|fold| self.fill(survey, fold, part, key).0).collect(), &mut self.list);
        }
        driver.progress.end();
        Ok(all)
    }

    /// The answers for the real `gaps`, of the first part and of those that have any of the `weights`.
    pub(super) fn answer(&mut self, survey: &Survey, gaps: &Task, weights: &[Weights], driver: &Driver<'_>) -> Answers {
        let has_weight = |part: usize| survey.live().any(|(k, _)| weights[k].iter().any(|own| own[part] > 0.0));
        self.is_used = (0..self.count()).map(|part| part == 0 || has_weight(part)).collect();
        driver.progress.begin("filling each variable", None);
        let key = Key::new(driver.seed, "parts");
        let of_part = |(&part, &is_used): (&(Kind, Style), &bool)| match self.kriged.iter().find(|own| own.0 == part.0)
        {
            _ if !is_used => Default::default(),
            Some((_, answers)) => (answers.clone(), Vec::new()),
            _ => self.fill(survey, gaps, part, key),
        };
        let answers;
        (answers, self.mixtures) = self.list.par_iter().zip(&self.is_used).map(of_part).unzip();
        driver.progress.end();
        answers
    }

    /// One part's answers for `task`, and any mixtures that give them.
    fn fill(
        &self,
        survey: &Survey,
        task: &Task,
        (kind, style): (Kind, Style),
        key: Key,
    ) -> (Vec<Vec<f64>>, Vec<Vec<Cluster>>) {
        let coding = &self.codings[style as usize];
        let (sheet, mut mixtures) = (coding.encode(survey, task), Vec::new());
        let filled = match (kind, &self.lags) {
            (Kind::Autoregression, Some(lags)) => lags.fill(&sheet, key),
            (Kind::Regression(regression), _) => {
                mixtures = regression.fit(&sheet, key);
                regression::fill(&sheet, &mixtures)
            }
            (Kind::Mean, _) => sheet.zeroed(),
            _ => sheet.interpolated(),
        };
        (coding.answers(survey, task, filled), mixtures)
    }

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

    /// What fills new rows, if the table is of records and every variable has some weight on parts that can.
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

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Linear => "interpolation",
            Self::Mean => "mean",
            Self::Field => "kriging",
            Self::Sampler => "bayes",
            Self::Autoregression => "autoregression",
            Self::Regression(_) => "regression",
        }
    }
}
