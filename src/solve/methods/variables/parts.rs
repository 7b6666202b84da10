//! The parts of a blend, and their answers for each gap.

use rayon::prelude::*;

use super::coding::{Coding, Style};
use super::field::{Kriged, krige};
use super::survey::{Choice, Survey};
use super::tasks::{Task, Zone};
use crate::autoregression::Lags;
use crate::data::Problem;
use crate::method::Estimate;
use crate::regression::{self, Regression};
use crate::run::Driver;
use tcsi_messages::Result;
use tcsi_model::{Cluster, Curve};
use tcsi_tensor::Key;

/// Kriging adds little to the regressions of records with no more channels than this, and regression little to the other
/// parts of series with more.
const FEW_CHANNELS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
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

pub(super) struct Parts {
    /// The first is the plain way, against which the others are measured.
    pub(super) list: Vec<(Kind, Style)>,
    choice: Choice,
    /// By style.
    pub(super) codings: [Coding; 3],
    pub(super) lags: Option<Lags>,
    /// What the field part says of itself.
    pub(super) field: Option<Estimate<()>>,
    /// Its answers for the real gaps, and its sampler's, which come with their validation.
    kriged: Vec<(Kind, Vec<Vec<f64>>)>,
    /// By part: the mixtures that filled the real gaps.
    pub(super) mixtures: Vec<Vec<Vec<Cluster>>>,
    pub(super) is_used: Vec<bool>,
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
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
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
