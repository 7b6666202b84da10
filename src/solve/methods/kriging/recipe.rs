//! The settings of one kriging, and the array that they make of the data.

use serde::{Deserialize, Serialize};

use super::rounds::{LONGEST_MATRIX, ModeBasis, Rounds};
use super::variances::Decay;
use tcsi_model::{Curve, Mode, Scales, Transform};
use tcsi_tensor::{Cosines, Field, Key, Matrix, bridges, dot};

/// Where a mode's basis comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum BasisKind {
    Cosines,
    /// The principal axes of the estimate.
    Learned,
    /// The principal axes of the features' likeness.
    Features,
    /// Those of the estimate, drawn towards those of the features.
    Guided,
}

/// What is done for each index of a mode before kriging.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Levelling {
    None,
    /// Its mean is removed.
    Centre(usize),
    /// It is also divided by its spread.
    Scale(usize),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct KrigingRecipe {
    pub roles: Vec<BasisKind>,
    /// A mode that is folded, and the lengths of its cycles from the shortest: hours in a day, then days in a week.
    /// Its role goes to the count of the longest cycles.
    pub cycles: Option<(usize, Vec<usize>)>,
    pub curve: Curve,
    pub levelling: Levelling,
}

/// How an array's cells lie in the one that is solved, which is folded, padded to fast lengths, and
/// has its longest learned mode first and its longest other mode last.
pub(super) struct Folding {
    shape: Vec<usize>,
    /// For each of the array's modes, how far each index leads into the solved array.
    pub(super) offsets: Vec<Vec<usize>>,
    /// For each mode of the solved array, the array's mode and its role.
    parts: Vec<(usize, BasisKind, Decay)>,
}

impl Folding {
    pub(super) fn new(recipe: &KrigingRecipe, shape: &[usize], is_ordered: &[bool]) -> Self {
        // A part's index is (the mode's index / step) % size.
        let mut parts = Vec::new();
        for (mode, (&size, &role)) in shape.iter().zip(&recipe.roles).enumerate() {
            let mut step = 1;
            for &length in recipe.cycles.iter().filter(|(folded, _)| *folded == mode).flat_map(|(_, lengths)| lengths) {
                parts.push((mode, BasisKind::Cosines, step, length));
                step *= length;
            }
            parts.push((mode, role, step, size.div_ceil(step)));
        }
        parts.sort_by_key(
            |&(_, role, _, size)| if role == BasisKind::Cosines { size as isize } else { -(size as isize) },
        );
        let padded = |&(_, role, _, size): &(usize, BasisKind, usize, usize)| {
            if role == BasisKind::Cosines && size > LONGEST_MATRIX { Cosines::fast_length(size) } else { size }
        };
        let solved: Vec<usize> = parts.iter().map(padded).collect();
        let mut offsets: Vec<Vec<usize>> = shape.iter().map(|&size| vec![0; size]).collect();
        for (k, &(mode, _, step, size)) in parts.iter().enumerate() {
            let stride: usize = solved[k + 1..].iter().product();
            offsets[mode].iter_mut().enumerate().for_each(|(index, offset)| *offset += index / step % size * stride);
        }
        let decay = |mode: usize, role| match role {
            BasisKind::Cosines if is_ordered[mode] => Decay::Smooth,
            BasisKind::Cosines => Decay::Exchangeable,
            _ => Decay::Principal,
        };
        let parts = parts.iter().map(|&(mode, role, ..)| (mode, role, decay(mode, role))).collect();
        Self { shape: solved, offsets, parts }
    }

    /// The rounds that krige `array` once it is transformed. `features` has a row for each of its indices.
    pub(super) fn rounds(
        &self,
        mut array: Field,
        transform: &Transform,
        features: &[Option<Matrix>],
        steps: usize,
        key: Key,
    ) -> Rounds {
        transform.apply_to_field(&mut array);
        let mut values = Field::filled(&self.shape, f32::NAN);
        values.scatter(&self.offsets, &array);
        let side = |&(mode, role, decay): &(usize, BasisKind, Decay)| {
            let used = features[mode].as_ref().filter(|_| matches!(role, BasisKind::Features | BasisKind::Guided));
            let is_learned = matches!(role, BasisKind::Learned | BasisKind::Guided);
            ModeBasis { decay, is_learned, kernel: used.map(likeness) }
        };
        Rounds::new(values, self.parts.iter().map(side).collect(), steps, key)
    }
}

/// e^(−d/d̄), where d is the distance between two rows of `features` and d̄ its mean.
fn likeness(features: &Matrix) -> Matrix {
    let size = features.rows();
    let product = |a: usize, b: usize| dot(features.row(a), features.row(b));
    let distances =
        Matrix::from_fn(size, size, |a, b| (product(a, a) + product(b, b) - 2.0 * product(a, b)).max(0.0).sqrt());
    let typical = (distances.values().iter().sum::<f64>() / (size * size) as f64).max(f64::MIN_POSITIVE);
    Matrix::from_fn(size, size, |a, b| (-distances[(a, b)] / typical).exp())
}

impl KrigingRecipe {
    /// How many indices of `mode` make one of its longest cycles; 1 if it is not folded.
    pub(super) fn step(&self, mode: usize) -> usize {
        self.cycles.iter().filter(|(folded, _)| *folded == mode).flat_map(|(_, lengths)| lengths).product()
    }

    /// The curve alone. A logarithm is taken of the values plus a tenth of their mean, since they may be zero.
    pub fn curved(&self, array: &Field) -> Transform {
        let mean = || array.sum(|_, value| if value.is_nan() { 0.0 } else { value }) / array.count() as f64;
        Transform::of_curve(self.curve, if self.curve == Curve::Log { 0.1 * mean() } else { 0.0 })
    }

    /// The transform that leaves `array` with a mean of 0 and a variance of 1.
    pub(super) fn transform(&self, array: &Field, is_ordered: &[bool]) -> Transform {
        let mode = match self.levelling {
            Levelling::None => 0,
            Levelling::Centre(mode) | Levelling::Scale(mode) => mode,
        };
        let total = |sums: &[f64]| sums.iter().sum::<f64>();
        let counts = array.sum_by_index(mode, |_, _| 1.0);
        let count = total(&counts).max(1.0);
        let curve = self.curved(array);
        let sums = array.sum_by_index(mode, |_, value| curve.apply(value, 0));
        let mean = total(&sums) / count;
        let own_mean =
            |(sum, &count): (&f64, &f64)| (count > 0.0 && self.levelling != Levelling::None).then(|| sum / count);
        let centres = with_gaps_bridged(sums.iter().zip(&counts).map(own_mean).collect(), is_ordered[mode], mean);
        let squares = array.sum_by_index(mode, |index, value| (curve.apply(value, 0) - centres[index]).powi(2));
        let variance = (total(&squares) / count).max(1e-20);
        // An index's spread counts the common one as one more entry, so that it is never zero.
        let own_spread = |(square, &count): (&f64, &f64)| {
            (count > 0.0 && self.levelling == Levelling::Scale(mode))
                .then(|| ((square + variance) / (count + 1.0)).sqrt())
        };
        let spreads =
            with_gaps_bridged(squares.iter().zip(&counts).map(own_spread).collect(), is_ordered[mode], variance.sqrt());
        Transform { scales: Some(Scales { mode, centres, spreads }), ..curve }
    }

    /// The settings in a few words.
    pub fn describe(&self, modes: &[Mode]) -> String {
        let mut words = Vec::new();
        for (role, Mode { name, .. }) in self.roles.iter().zip(modes) {
            words.extend(match role {
                BasisKind::Cosines => None,
                BasisKind::Learned => Some(format!("{name} learned")),
                BasisKind::Features => Some(format!("{name} from features")),
                BasisKind::Guided => Some(format!("{name} learned with features")),
            });
        }
        if words.is_empty() {
            words.push("all cosines".to_owned());
        }
        if let Some((mode, lengths)) = &self.cycles {
            let lengths: Vec<String> = lengths.iter().map(usize::to_string).collect();
            words.push(format!("{} folded by {}", modes[*mode].name, lengths.join(" and ")));
        }
        words.extend(match self.levelling {
            Levelling::None => None,
            Levelling::Centre(mode) => Some(format!("each {} centred", modes[mode].name)),
            Levelling::Scale(mode) => Some(format!("each {} scaled", modes[mode].name)),
        });
        words.extend((self.curve != Curve::None).then(|| self.curve.to_string()));
        words.join(", ")
    }
}

/// The numbers, with an absent one taken from its neighbours if they are ordered, or else as `usual`.
fn with_gaps_bridged(numbers: Vec<Option<f64>>, is_ordered: bool, usual: f64) -> Vec<f64> {
    let bridges = bridges(numbers.iter().map(Option::is_some));
    let bridged = |&(before, after, share): &(usize, usize, f64)| {
        Some((1.0 - share) * numbers[before]? + share * numbers[after]?)
    };
    let filled = numbers.iter().zip(&bridges).map(|(own, bridge)| own.or(bridged(bridge).filter(|_| is_ordered)));
    filled.map(|number| number.unwrap_or(usual)).collect()
}
