//! The choice of settings: a climb along each one's ladder in turn.
//!
//! A trial is one decomposition and one pass over the validation users. The settings of the scores cost little
//! beside that, so each trial scores several of them and keeps the best.

use serde::{Deserialize, Serialize};

use super::judge::{Judge, LENGTH};
use super::settings::{Setting, Settings};
use crate::choice::{Trial, Trials};
use crate::run::Driver;
use tcsi_messages::Result;

/// A change must gain the share NOISE / √(validation items) of the NDCG, which is about the standard error of a
/// difference between two nearby settings.
const NOISE: f64 = 0.7;
const MARGINS: (f64, f64) = (0.003, 0.05);

/// The most trials in one climb among the settings of the scores.
const MOST_PASSES: usize = 10;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub(super) settings: Settings,
    pub(super) ndcg: f64,
}

struct Search<'a> {
    /// One for each draw of validation entries.
    judges: Vec<Judge<'a>>,
    margin: f64,
    /// The values that each setting may take. One that is fixed has none.
    ladders: &'a Settings<Vec<f64>>,
    trials: Trials<'a, Candidate, ()>,
    driver: &'a Driver<'a>,
}

/// The best settings from `start` on, and every trial.
pub(super) fn search(
    judges: Vec<Judge<'_>>,
    start: Settings,
    ladders: &Settings<Vec<f64>>,
    driver: &Driver<'_>,
) -> Result<(Settings, Vec<Candidate>)> {
    let margin = (NOISE / (judges.iter().map(Judge::wanted).sum::<usize>() as f64).sqrt()).clamp(MARGINS.0, MARGINS.1);
    let mut search = Search { judges, margin, ladders, trials: Trials::new(driver), driver };
    driver.progress.begin("choosing settings", None);
    search.attempt(&search.around(start), 0.5)?;
    search.climb_scores()?;
    let before = search.best();
    for setting in Setting::OF_MATRIX {
        if setting == Setting::HalfLife {
            search.try_every(setting)?;
        } else if !search.climb_matrix(setting, 1)? {
            search.climb_matrix(setting, -1)?;
        }
    }
    if search.best() != before {
        search.climb_scores()?;
    }
    search.climb_saturation()?;
    driver.progress.end();
    Ok((search.best(), search.trials.all().iter().map(|trial| trial.candidate).collect()))
}

impl Search<'_> {
    fn best(&self) -> Settings {
        self.trials.best().candidate.settings
    }

    /// `from`, with `setting` so many rungs further along its ladder.
    fn step(&self, from: Settings, setting: Setting, rungs: isize) -> Option<Settings> {
        let ladder = &self.ladders[setting];
        let rung = ladder.iter().position(|&value| value == from[setting])?.checked_add_signed(rungs)?;
        ladder.get(rung).map(|&value| from.with(setting, value))
    }

    /// `centre`, and its neighbours in the settings of the scores. Those with the same gains come together.
    fn around(&self, centre: Settings) -> Vec<Settings> {
        let anywhere = [Setting::Popularity, Setting::Trend].into_iter().flat_map(|setting| {
            let others = self.ladders[setting].iter().filter(move |&&value| value != centre[setting]);
            others.map(move |&value| centre.with(setting, value))
        });
        let steps =
            [(Setting::Restore, &[-1, 1][..]), (Setting::Ridge, &[-3, -1, 1, 3]), (Setting::Tail, &[-2, -1, 1])];
        let near = steps
            .into_iter()
            .flat_map(|(setting, rungs)| rungs.iter().filter_map(move |&rungs| self.step(centre, setting, rungs)));
        [centre].into_iter().chain(anywhere).chain(near).collect()
    }

    fn climb_scores(&mut self) -> Result<()> {
        for _ in 0..MOST_PASSES {
            let variants = self.around(self.best());
            if variants.len() == 1 || self.trials.out_of_time() || !self.attempt(&variants, 0.5)? {
                break;
            }
        }
        Ok(())
    }

    /// Saturation comes last, since with it no two ridges share a projection. It sharpens the scores, which a
    /// higher ridge, a lower tail or less restoring makes up for.
    fn climb_saturation(&mut self) -> Result<()> {
        while let Some(centre) = self.step(self.best(), Setting::Saturation, 1).filter(|_| !self.trials.out_of_time()) {
            let widen = |variants: Vec<Settings>, (setting, rungs)| -> Vec<Settings> {
                variants.into_iter().flat_map(|from| [Some(from), self.step(from, setting, rungs)]).flatten().collect()
            };
            let remedies = [(Setting::Ridge, 1), (Setting::Tail, -1), (Setting::Restore, -1)];
            if !self.attempt(&remedies.into_iter().fold(vec![centre], widen), 0.5)? {
                break;
            }
        }
        Ok(())
    }

    /// Steps `setting` in one `direction` while that gains, and tells whether it ever did.
    fn climb_matrix(&mut self, setting: Setting, direction: isize) -> Result<bool> {
        let before = self.best();
        while let Some(centre) = self.step(self.best(), setting, direction).filter(|_| !self.trials.out_of_time()) {
            if !self.attempt_matrix(centre)? {
                break;
            }
        }
        Ok(self.best() != before)
    }

    /// For a setting whose first steps may change nothing.
    fn try_every(&mut self, setting: Setting) -> Result<()> {
        for &value in self.ladders[setting].iter().skip(1) {
            if !self.trials.out_of_time() {
                self.attempt_matrix(self.best().with(setting, value))?;
            }
        }
        Ok(())
    }

    /// Another matrix moves the best ridge and restoring too, so their neighbours are tried with it.
    fn attempt_matrix(&mut self, centre: Settings) -> Result<bool> {
        let near = [(Setting::Restore, -1), (Setting::Restore, 1), (Setting::Ridge, -1), (Setting::Ridge, 1)];
        let near = near.into_iter().filter_map(|(setting, rungs)| self.step(centre, setting, rungs));
        self.attempt(&[centre].into_iter().chain(near).collect::<Vec<_>>(), 1.0)
    }

    /// Scores `variants`, of which the first is kept unless another is clearly better. Tells whether the trial
    /// beats the best so far by `caution` times the margin. Settings of the scores need half of it, since their lists
    /// differ less and so have less noise between them.
    fn attempt(&mut self, variants: &[Settings], caution: f64) -> Result<bool> {
        let Self { judges, margin, trials, driver, .. } = self;
        let better = trials.attempt(caution * *margin, |_, _| {
            let each: Vec<Vec<f64>> = judges.iter_mut().map(|judge| judge.scores(variants)).collect();
            let mean = |k: usize| each.iter().map(|scores| scores[k]).sum::<f64>() / each.len() as f64;
            let scores: Vec<f64> = (0..variants.len()).map(mean).collect();
            let best = (0..scores.len()).fold(0, |best, k| {
                if scores[k] > scores[best].max(scores[0] / (1.0 - 0.5 * *margin)) { k } else { best }
            });
            let late = driver.search_is_late();
            // The margin is a share of the error, and so of the NDCG.
            let error = scores[best].max(1e-12).recip();
            Ok((Trial { candidate: Candidate { settings: variants[best], ndcg: scores[best] }, error, late }, ()))
        })?;
        let detail = format!("validation NDCG@{LENGTH} {:.4}", trials.best().candidate.ndcg);
        driver.progress.advance(trials.all().len() as u64, &detail);
        driver.checkpoint.save_if_due(&driver.name, &())?;
        Ok(better)
    }
}
