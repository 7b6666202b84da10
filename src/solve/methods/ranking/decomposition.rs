//! The matrix that some settings give, its leading components, and the scales of its scores.
//!
//! With X the weights of the interactions, and u and v its sums by row and by column,
//!
//! ```text
//! A = diag(u)^−a · X · diag(v)^−b
//! ```
//!
//! The users' features join A as further columns, and the items' as further rows.

use super::interactions::Interactions;
use super::settings::{Setting, Settings};
use tcsi_model::{Feedback, RankingModel, RankingSummary, Readout, Roles, Weighting};
use tcsi_tensor::{Entry, Filter, Gains, Key, Matrix, Sparse};

/// `--ridge` is a multiple of the eigenvalue of this number, or of an earlier one if the matrix is small.
const REFERENCE: usize = 64;

/// An item's share of recent entries is shrunk towards the usual one as if by this many recent entries.
const TREND_PRIOR: f64 = 1.0;

/// What is the same in every fit of one solve.
pub(super) struct Setup {
    pub(super) roles: Roles,
    pub(super) feedback: Feedback,
    /// The width of a time slice, or 1 if there is no time.
    pub(super) slice_days: f64,
    /// A row for each id: its centred features, if it has any.
    pub(super) user_features: Matrix,
    pub(super) item_features: Matrix,
    pub(super) seed: u64,
}

pub(super) struct Decomposition {
    pub(super) settings: Settings,
    pub(super) filter: Filter,
    weighting: Weighting,
    /// v.
    item_sums: Vec<f64>,
    /// v^−b, and 0 for an item with no entry.
    column_scales: Vec<f32>,
    users: usize,
}

impl Decomposition {
    /// Decomposes the matrix of `interactions`, of which there is at least one.
    pub(super) fn new(setup: &Setup, interactions: &Interactions, settings: Settings) -> Self {
        let weighting = Weighting {
            feedback: setup.feedback,
            value_power: settings[Setting::ValuePower],
            half_life: settings[Setting::HalfLife] / setup.slice_days,
            user_damping: settings[Setting::UserDamping],
        };
        let (users, items) = (interactions.users(), setup.item_features.rows());
        let mut matrix = Sparse::with_capacity(items, interactions.len());
        (0..users).for_each(|user| matrix.push_row(weighting.weights(interactions.of(user))));
        let item_sums = column_sums(&matrix, |weight| weight);
        let column_scales = powers(&item_sums, -settings[Setting::ItemDamping]);
        (0..users).for_each(|user| weighting.damp(matrix.row_mut(user), &column_scales));
        let matrix = with_features(matrix, setup, &settings);
        let filter = Filter::of(matrix, settings[Setting::Rank] as usize, Key::new(setup.seed, "ranking"));
        Self { settings, filter, weighting, item_sums, column_scales, users }
    }

    /// λ.
    fn cutoff(&self, settings: &Settings) -> f64 {
        let (eigenvalues, short_side) = (self.filter.eigenvalues(), self.users.min(self.item_sums.len()));
        settings[Setting::Ridge] * eigenvalues[REFERENCE.min(short_side / 4).clamp(1, eigenvalues.len()) - 1]
    }

    pub(super) fn gains(&self, settings: &Settings) -> Gains {
        self.filter.gains(self.cutoff(settings), settings[Setting::Tail])
    }

    /// An item's scale is v^(b · restore) · √m and its popularity v · m / users, where m is its `momentum`.
    pub(super) fn readout(&self, settings: &Settings, momentum: &[f64]) -> Readout {
        let mut scales = powers(&self.item_sums, settings[Setting::ItemDamping] * settings[Setting::Restore]);
        scales.iter_mut().zip(momentum).for_each(|(scale, momentum)| *scale *= momentum.sqrt() as f32);
        let popularity =
            self.item_sums.iter().zip(momentum).map(|(sum, momentum)| (sum * momentum / self.users as f64) as f32);
        Readout::new(scales, popularity.collect(), settings[Setting::Popularity] as f32)
    }

    pub(super) fn into_model(self, setup: &Setup, momentum: &[f64]) -> RankingModel {
        let readout = self.readout(&self.settings, momentum);
        let summary = RankingSummary {
            user: setup.roles.user,
            item: setup.roles.item,
            relevant: setup.feedback.relevant(),
            weighting: self.weighting,
            cutoff: self.cutoff(&self.settings),
            tail: self.settings[Setting::Tail],
            saturation: self.settings[Setting::Saturation],
            prior: readout.prior,
        };
        RankingModel::new(summary, self.filter, self.column_scales, readout)
    }
}

/// Each item's share of recent interactions, over its share of all. Recency halves every `--trend` days.
pub(super) fn momentum(setup: &Setup, interactions: &Interactions, days: f64) -> Vec<f64> {
    let items = setup.item_features.rows();
    if days == 0.0 {
        return vec![1.0; items];
    }
    let latest = interactions.iter().fold(0.0, |latest, interaction| interaction.time.max(latest));
    let (mut recent, mut all) = (vec![0.0; items], vec![0.0; items]);
    for interaction in interactions.iter() {
        recent[interaction.item as usize] += (f64::from(interaction.time - latest) * setup.slice_days / days).exp2();
        all[interaction.item as usize] += 1.0;
    }
    let usual = recent.iter().sum::<f64>() / interactions.len() as f64;
    recent.iter().zip(all).map(|(recent, all)| (recent + TREND_PRIOR) / (usual * all + TREND_PRIOR)).collect()
}

fn column_sums(matrix: &Sparse, term: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; matrix.columns()];
    matrix.triplets().for_each(|(_, column, value)| sums[column as usize] += term(value.into()));
    sums
}

fn powers(sums: &[f64], power: f64) -> Vec<f32> {
    sums.iter().map(|&sum| if sum > 0.0 { sum.powf(power) as f32 } else { 0.0 }).collect()
}

/// Adds each mode's features, scaled so that their squared norm is α times the matrix's. An item's features are
/// in proportion to its column's length, so that they drown no rare item's entries.
fn with_features(matrix: Sparse, setup: &Setup, settings: &Settings) -> Sparse {
    let [user_alpha, item_alpha] = [Setting::UserAlpha, Setting::ItemAlpha].map(|alpha| settings[alpha]);
    if user_alpha == 0.0 && item_alpha == 0.0 {
        return matrix;
    }
    let squares = column_sums(&matrix, |value| value * value);
    let scaled = |features: Matrix, alpha: f64| match features.dot(&features) {
        norm if alpha > 0.0 && norm > 0.0 => {
            features.scaled((alpha.min(1e6) * squares.iter().sum::<f64>() / norm).sqrt())
        }
        _ => Matrix::zeros(features.rows(), 0),
    };
    let lengths: Vec<f64> = squares.iter().map(|square| square.sqrt()).collect();
    let columns = scaled(setup.user_features.clone(), user_alpha);
    let rows = scaled(setup.item_features.clone().scaled_rows(&lengths), item_alpha).transpose();
    let entries = |first: usize, values: &[f64]| -> Vec<Entry> {
        let entries = (first as u32..).zip(values).map(|(column, &value)| Entry { column, value: value as f32 });
        entries.filter(|entry| entry.value != 0.0).collect()
    };
    let (items, room) = (matrix.columns(), matrix.len() + columns.values().len() + rows.values().len());
    let mut joined = Sparse::with_capacity(items + columns.columns(), room);
    (0..matrix.rows())
        .for_each(|user| joined.push_row(matrix.row(user).iter().copied().chain(entries(items, columns.row(user)))));
    (0..rows.rows()).for_each(|feature| joined.push_row(entries(0, rows.row(feature))));
    joined
}
