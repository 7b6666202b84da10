//! The steps of a ranking fit: what the values mean, which settings are open, the search, and the last fit.

use super::decomposition::{Decomposition, Setup, momentum};
use super::interactions::Interactions;
use super::judge::Judge;
use super::search::search;
use super::settings::{Setting, Settings};
use super::summary::{as_flags, summary};
use crate::choice::hold_out;
use crate::data::{Outline, Problem, Sample, Statistics};
use crate::method::{Estimate, Method};
use crate::run::{Budget, Driver};
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, Clock, Feedback, RankingModel, Roles, Split, Trace};

const DAY_MS: f64 = 86_400_000.0;

/// Validation entries are drawn again until the draws together have covered this many training entries.
const ENOUGH_ENTRIES: f64 = 150_000.0;
const MOST_DRAWS: f64 = 4.0;

/// The work grows with the rank's square.
const HIGHEST_RANK: usize = 4096;

/// What is given. Validation entries choose the rest, unless the fit is `plain`.
pub struct Ranking {
    /// The settings that only ranking has.
    pub own: Vec<(Setting, f64)>,
    pub rank: Option<Vec<usize>>,
    pub alpha: Vec<Option<f64>>,
    pub ridge: Option<f64>,
    pub plain: bool,
}

impl Method for Ranking {
    type Fitted = RankingModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        let roles = roles(outline)?;
        let given = self.given(outline, roles)?;
        Ok(bytes(outline, roles, given[Setting::Rank].unwrap_or(Setting::Rank.start(false))))
    }

    fn remedy(&self) -> &'static str {
        "lower the rank, use fewer features, or ingest with --train-fraction"
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<RankingModel>> {
        let (outline, modes) = (&problem.outline, problem.outline.modes);
        let setup = set_up(problem, driver)?;
        let (roles, time) = (setup.roles, Clock::of(modes).map(|clock| clock.mode));
        let interactions = |sample: Sample<'_>| Interactions::new(sample, roles, time, &setup.feedback);
        let (mut settings, ladders) = self.start(outline, &setup, driver.budget)?;

        let mut trials = Vec::new();
        if Setting::all().any(|setting| !ladders[setting].is_empty()) {
            let judges = judges(problem, &setup, interactions)?;
            if judges.is_empty() {
                driver.progress.warn("there are too few entries to choose settings on, so ranking takes its defaults");
            } else {
                (settings, trials) = search(judges, settings, &ladders, driver)?;
            }
            driver.progress.note(&format!("chose {}", as_flags(&settings, modes, roles)));
        }

        driver.progress.begin(&driver.name, None);
        let sample = problem.sample()?;
        let (counts, all) = (sample.counts(), interactions(sample));
        let model = Decomposition::new(&setup, &all, settings)
            .into_model(&setup, &momentum(&setup, &all, settings[Setting::Trend]));
        driver.progress.end();
        let seconds = ("seconds".to_owned(), vec![driver.began.elapsed().as_secs_f64()]);
        let trace = Trace { iterations: vec![trials.len() as u32], columns: vec![seconds] };
        Ok(Estimate::new(model, counts, trace, &summary(&settings, &trials, modes, roles)))
    }
}

impl Ranking {
    fn given(&self, outline: &Outline<'_>, roles: Roles) -> Result<Settings<Option<f64>>> {
        let mut given = Settings::default();
        for &(setting, value) in &self.own {
            if !(0.0..=setting.most()).contains(&value) {
                return Err(Error::usage(format!("--{} is a number from 0 to {}", setting.name(), setting.most())));
            }
            given[setting] = Some(value);
        }
        given[Setting::Rank] = match self.rank.as_deref() {
            None => None,
            Some(&[rank @ 1..=HIGHEST_RANK]) => Some(rank as f64),
            Some(_) => {
                return Err(Error::usage(format!("--method ranking takes one --rank, from 1 to {HIGHEST_RANK}")));
            }
        };
        given[Setting::Ridge] = self.ridge;
        if self.ridge.is_some_and(|ridge| !(1e-3..=1e6).contains(&ridge)) {
            return Err(Error::usage("--method ranking takes a --ridge from 0.001 to 1e6"));
        }
        (given[Setting::UserAlpha], given[Setting::ItemAlpha]) = (self.alpha[roles.user], self.alpha[roles.item]);
        let in_days = [Setting::HalfLife, Setting::Trend].into_iter().find(|&setting| given[setting] > Some(0.0));
        match in_days.filter(|_| Clock::of(outline.modes).is_none()) {
            Some(setting) => Err(Error::usage(format!("--{} needs a dataset with a time mode", setting.name()))),
            None => Ok(given),
        }
    }

    /// The first settings, and the ladders of those that are open and could change anything.
    fn start(&self, outline: &Outline<'_>, setup: &Setup, budget: Budget) -> Result<(Settings, Settings<Vec<f64>>)> {
        let (given, shape, roles) = (self.given(outline, setup.roles)?, outline.shape(), setup.roles);
        let days = Clock::of(outline.modes).map_or(0.0, |clock| shape[clock.mode] as f64 * setup.slice_days);
        let [least, most] = setup.feedback.range;
        // Repeats in further modes add up, so even equal amounts give unequal weights.
        let values_differ = least < most || (!setup.feedback.ratings && shape.len() > 2);
        let (mut start, mut ladders) = (Settings::default(), Settings::<Vec<f64>>::default());
        for setting in Setting::all() {
            let matters = match setting {
                Setting::ValuePower => values_differ,
                Setting::HalfLife | Setting::Trend => days > 0.0 && goes_by_time(outline),
                Setting::UserAlpha => setup.user_features.columns() > 0,
                Setting::ItemAlpha => setup.item_features.columns() > 0,
                _ => true,
            };
            start[setting] = given[setting].unwrap_or(setting.start(setup.feedback.ratings));
            if matters && given[setting].is_none() && !self.plain {
                ladders[setting] = setting.ladder(days);
            }
        }
        let short_side = shape[roles.user].min(shape[roles.item]) as f64;
        ladders[Setting::Rank].retain(|&rank| rank < 2.0 * short_side && budget.holds(bytes(outline, roles, rank)));
        // A flag for a mode with no features would be refused, so it must not be among those that are printed.
        start[Setting::UserAlpha] *= f64::from(setup.user_features.columns() > 0);
        start[Setting::ItemAlpha] *= f64::from(setup.item_features.columns() > 0);
        Ok((start, ladders))
    }
}

/// A judge for each draw of validation entries. Small data gets several, unless the draw goes by time.
fn judges<'a>(
    problem: &Problem<'_>,
    setup: &'a Setup,
    interactions: impl Fn(Sample<'_>) -> Interactions,
) -> Result<Vec<Judge<'a>>> {
    // The cells with no entry are no gaps for validation entries to imitate, however dense the table is.
    let sparse = Outline { count: 0.0, ..problem.outline };
    let draws = (ENOUGH_ENTRIES / problem.outline.count).ceil().min(MOST_DRAWS) as u64;
    let mut judges = Vec::new();
    for draw in 0..if goes_by_time(&sparse) { 1 } else { draws } {
        let mut sample = problem.sample()?;
        let held = interactions(hold_out(&mut sample, &sparse, setup.seed.wrapping_add(draw << 32)));
        judges.extend(Judge::new(setup, interactions(sample), &held));
    }
    Ok(judges)
}

fn goes_by_time(outline: &Outline<'_>) -> bool {
    matches!(outline.split, Split::Time | Split::UserLast)
}

/// The first two modes other than time.
fn roles(outline: &Outline<'_>) -> Result<Roles> {
    match Roles::candidates(outline.modes)[..] {
        [user, item, ..] => Ok(Roles { user, item }),
        _ => Err(Error::usage("--method ranking needs two modes other than time: the users, then the items")),
    }
}

fn set_up(problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Setup> {
    let (outline, roles) = (&problem.outline, roles(&problem.outline)?);
    let features = |mode: usize| {
        let (features, left_out) = outline.side.apart_from_entries(mode);
        if left_out {
            let name = &outline.modes[mode].name;
            driver.progress.note(&format!(
                "ranking leaves out the features of `{name}` that were made from the entries: it fits those itself"
            ));
        }
        features
    };
    let slices =
        outline.modes.iter().find_map(|mode| if let Axis::Time(slices) = mode.axis { Some(slices) } else { None });
    Ok(Setup {
        roles,
        feedback: feedback(outline, problem.statistics),
        slice_days: slices.map(|slices| slices.width_ms / DAY_MS).filter(|&days| days > 0.0).unwrap_or(1.0),
        user_features: features(roles.user),
        item_features: features(roles.item),
        seed: driver.seed,
    })
}

/// Values are ratings if some are negative, or if they lie on a rating scale. Small counts lie on one too, but
/// crowd at its foot.
fn feedback(outline: &Outline<'_>, Statistics { range, mean, .. }: Statistics) -> Feedback {
    let [least, most] = range;
    let on_a_scale = outline.is_rating && !outline.events;
    Feedback { ratings: least < 0.0 || (on_a_scale && mean > least + 0.25 * (most - least)), range, mean }
}

/// The peak bytes of a fit at `rank`.
fn bytes(outline: &Outline<'_>, roles: Roles, rank: f64) -> f64 {
    let [users, items] = [roles.user, roles.item].map(|mode| outline.modes[mode].size as f64);
    let features = users * outline.side.columns(roles.user) as f64 + items * outline.side.columns(roles.item) as f64;
    // An entry as it is read, as an interaction, and in the matrix twice.
    let per_entry = 4.0 * outline.modes.len() as f64 + 8.0 + 12.0 + 16.0;
    // The decomposition holds three bases of the short side, and each thread a few blocks of scores.
    let dense = rank.min(users).min(items) * (24.0 * users.min(items) + 12.0 * items);
    let of_threads = 256.0 * (users + 3.0 * items) * rayon::current_num_threads() as f64;
    outline.entries * per_entry + 48.0 * features + dense + of_threads
}
