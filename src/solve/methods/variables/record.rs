//! One variable's record, from its values and its name.

use std::f64::consts::TAU;

use crate::data::{Sheet, known, median};
use tcsi_model::{Curve, Declaration, Turn, Variable, VariableKind};
use tcsi_tensor::root_mean_square;

/// The most classes of a category that is named as one; of whole numbers with holes between them, as codes have; and
/// of whole numbers in a row. Each of the last two must come so many times on average.
const MOST_DECLARED: usize = 256;
const MOST_CODES: usize = 12;
const MOST_IN_A_ROW: usize = 7;
const REPEATS: usize = 5;

/// A series is a running total if it has risen this often, and has fallen at most once for so many rises.
const FEWEST_RISES: usize = 12;
const RISES_PER_FALL: usize = 200;

/// Fewer equal values in a series than this are no constant: in general, and among sensors of one kind.
const FEWEST_CONSTANT: [usize; 2] = [2, 8];

/// An extreme is a bound if at least this many values and this share of all have it, and more than have the next one.
const AT_A_BOUND: (usize, f64) = (4, 0.02);

/// A curve must raise the log-likelihood by this much for each value.
const CURVE_GAIN: f64 = 0.02;

/// Words in the name of a direction.
const DIRECTIONS: [&str; 16] = [
    "direction",
    "dir",
    "wd",
    "wdir",
    "winddir",
    "winddirection",
    "wdr",
    "drct",
    "dd",
    "mwd",
    "bearing",
    "heading",
    "azimuth",
    "aspect",
    "angle",
    "phase",
];

/// What the table as a whole allows a variable to be.
#[derive(Clone, Copy)]
pub(super) struct Leeway {
    pub(super) has_course: bool,
    pub(super) is_one_of_many: bool,
    pub(super) spare_channels: usize,
}

/// The record of one `row` of `sheet`. Its spread is 0 if the values show none.
pub(super) fn describe(
    name: String,
    sheet: &Sheet,
    row: usize,
    declared: Option<&Declaration>,
    leeway: Leeway,
) -> Result<Variable, String> {
    let mut sorted = Vec::from_iter(known(sheet.values.row(row)));
    sorted.sort_unstable_by(f64::total_cmp);
    let words = declared.map_or(Vec::new(), |own| own.words.clone());
    let (Some(&least), Some(&most)) = (sorted.first(), sorted.last()) else {
        return Ok(Variable { name, kind: VariableKind::Empty, words, ..Variable::default() });
    };
    let each =
        Vec::from_iter(sheet.series(row).filter(|own| known(own).next().is_some()).map(|own| moments(known(own))));
    let centre = median(each.iter().map(|own| own.0)).unwrap_or(least);
    let spread = median(each.iter().map(|own| own.1).filter(|&spread| spread > 0.0)).unwrap_or(0.0);
    let plain = Variable { name, centre, spread, decimals: decimals(&sorted), words, ..Variable::default() };
    let is_trusted = sorted.len() / each.len() >= FEWEST_CONSTANT[usize::from(leeway.is_one_of_many)];
    if spread == 0.0 && (is_trusted || least == most && declared.is_some()) {
        return Ok(Variable { kind: VariableKind::Constant, bounds: [Some(least), Some(most)], ..plain });
    }

    let (is_whole, declared) = (plain.decimals == Some(0), declared.map(|own| own.kind));
    let classes: Vec<f64> = sorted.chunk_by(f64::eq).map(|same| same[0]).take(MOST_DECLARED + 1).collect();
    let category =
        |classes| Variable { kind: VariableKind::Category, centre: 0.0, spread: 1.0, classes, ..plain.clone() };
    if declared == Some(VariableKind::Category) {
        return match classes.len() {
            ..=MOST_DECLARED => Ok(category(classes)),
            _ => Err(format!(
                "`{}` has more than {MOST_DECLARED} different values, the most for --categorical",
                plain.name
            )),
        };
    }
    let turn = turn_of([least, most], is_whole);
    let is_round = most - least > turn.length / 2.0 && least >= turn.start && most <= turn.start + 1.002 * turn.length;
    if declared == Some(VariableKind::Angle) || (is_round && is_direction(&plain.name)) {
        return Ok(Variable { kind: VariableKind::Angle, turn: Some(turn), spread: turn.length / 4.0, ..plain });
    }
    let bounded = Variable { bounds: bounds(&sorted), ..plain.clone() };
    if leeway.has_course && is_total(sheet, row) {
        return Ok(Variable { kind: VariableKind::Total, ..bounded });
    }
    let is_few =
        |most: usize| is_whole && classes.len() <= most.min(sorted.len() / REPEATS).min(leeway.spare_channels + 1);
    let span = most - least + 1.0;
    // Codes such as 10, 20 and 90 leave most of their span unused, and none of them is a rarity.
    let are_codes =
        span > 2.5 * classes.len() as f64 && sorted.chunk_by(f64::eq).filter(|same| same.len() == 1).count() <= 1;
    Ok(match classes.len() {
        2 if is_few(2) => category(classes),
        _ if is_few(MOST_CODES) && are_codes => category(classes),
        _ if is_few(MOST_IN_A_ROW) && span == classes.len() as f64 => {
            Variable { kind: VariableKind::Count, classes, ..bounded }
        }
        _ => Variable { kind: if is_whole { VariableKind::Count } else { VariableKind::Amount }, ..bounded },
    })
}

/// The mean and the standard deviation of some `values`, which may be far from 0.
pub(super) fn moments(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let (first, count) = (values.clone().next().unwrap_or(0.0), values.clone().count().max(1) as f64);
    let offset: f64 = values.clone().map(|value| (value - first) / count).sum();
    let spread = root_mean_square(values.map(|value| value - first - offset));
    (first + offset, if spread.is_normal() { spread } else { 0.0 })
}

fn decimals(values: &[f64]) -> Option<u8> {
    (0..=15).find(|&decimals| {
        let unit = 10f64.powi(decimals.into());
        values
            .iter()
            .all(|&value| (decimals == 0 || (value * unit).abs() < 1e15) && (value * unit).round() / unit == value)
    })
}

fn bounds(sorted: &[f64]) -> [Option<f64>; 2] {
    let runs = || sorted.chunk_by(f64::eq);
    let shared = |mut from_an_end: Box<dyn Iterator<Item = &[f64]> + '_>| {
        let (first, next) = (from_an_end.next()?, from_an_end.next()?);
        let is_common = first.len() >= AT_A_BOUND.0 && first.len() as f64 >= AT_A_BOUND.1 * sorted.len() as f64;
        (is_common && first.len() > 2 * next.len()).then_some(first[0])
    };
    let (least, most) = (sorted[0], sorted[sorted.len() - 1]);
    let is_a_whole = least >= 0.0 && (most == 1.0 || most == 100.0);
    [
        shared(Box::new(runs())).or((least >= 0.0).then_some(0.0)),
        shared(Box::new(runs().rev())).or(is_a_whole.then_some(most)).or((most <= 0.0).then_some(0.0)),
    ]
}

/// Degrees, unless the values are as small as radians.
fn turn_of([least, most]: [f64; 2], is_whole: bool) -> Turn {
    let length = if !is_whole && least.abs().max(most) <= 1.002 * TAU { TAU } else { 360.0 };
    Turn { start: if least < 0.0 { -length / 2.0 } else { 0.0 }, length }
}

fn is_direction(name: &str) -> bool {
    let mut spaced = String::new();
    for (letter, before) in name.chars().zip(" ".chars().chain(name.chars())) {
        spaced.extend((letter.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.push(letter.to_ascii_lowercase());
    }
    spaced.split(|letter: char| !letter.is_alphabetic()).any(|word| DIRECTIONS.contains(&word))
}

fn is_total(sheet: &Sheet, row: usize) -> bool {
    let pairs = || sheet.series(row).flat_map(|series| known(series).zip(known(series).skip(1)));
    let (rises, falls) = (pairs().filter(|(a, b)| b > a).count(), pairs().filter(|(a, b)| b < a).count());
    rises >= FEWEST_RISES && falls * RISES_PER_FALL <= rises
}

/// What is added before a logarithm is taken of `values`, which are not negative.
pub(super) fn shift_of(values: &[f64]) -> f64 {
    if known(values).all(|value| value > 0.0) {
        0.0
    } else {
        0.3 * median(known(values).filter(|&value| value > 0.0)).unwrap_or(1.0)
    }
}

/// The curve under which the changes of series, or the values of records, are most like Gaussian noise (Box and Cox, 1964).
pub(super) fn likeliest_curve(sheet: &Sheet, row: usize, has_course: bool) -> Curve {
    let (shift, count) = (shift_of(sheet.values.row(row)), known(sheet.values.row(row)).count() as f64);
    let likelihood = |curve: fn(f64) -> f64, slope: fn(f64) -> f64| {
        let of_series = |series: &[f64]| {
            let curved = || known(series).map(|value| curve(value + shift));
            let (_, spread) = if has_course {
                moments(curved().zip(curved().skip(1)).map(|(a, b)| b - a))
            } else {
                moments(curved())
            };
            known(series).map(|value| (slope(value + shift) / spread).ln()).sum::<f64>()
        };
        let varies = |series: &&[f64]| known(series).count() > 4 && moments(known(series)).1 > 0.0;
        sheet.series(row).filter(varies).map(of_series).sum::<f64>() / count
    };
    let candidates = [
        (Curve::Log, likelihood(f64::ln, f64::recip)),
        (Curve::Sqrt, likelihood(f64::sqrt, |value| 0.5 / value.sqrt())),
        (Curve::None, likelihood(|value| value, |_| 1.0) + CURVE_GAIN),
    ];
    candidates.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Curve::None, |best| best.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use VariableKind::*;
    use tcsi_tensor::{Key, Matrix};

    fn record(name: &str, value: impl Fn(f64, f64) -> f64) -> Variable {
        let values = Matrix::from_fn(1, 200, |_, k| value(k as f64, Key::new(k as u64, "values").uniform()));
        let leeway = Leeway { has_course: true, is_one_of_many: false, spare_channels: 20 };
        describe(name.to_owned(), &Sheet { values, steps: 200 }, 0, None, leeway).unwrap()
    }

    #[test]
    fn each_kind_is_known_by_its_values() {
        assert_eq!(record("x", |_, _| f64::NAN).kind, Empty);
        assert_eq!(record("x", |_, _| 7.0).kind, Constant);
        assert_eq!(record("x", |_, chance| [10.0, 20.0, 90.0][(3.0 * chance) as usize]).kind, Category);
        assert_eq!(record("x", |_, chance| (50.0 * chance).floor()).kind, Count);
        assert_eq!(record("x", |step, chance| step + chance).kind, Total);
        let kinds = ["WindDir_10m", "wd (deg)", "directors"].map(|name| record(name, |_, chance| 360.0 * chance).kind);
        assert_eq!(kinds, [Angle, Angle, Amount]);
        assert_eq!(record("solar_angle", |_, chance| 90.0 * chance).kind, Amount);
    }

    #[test]
    fn bounds_are_zero_and_extremes_that_many_share() {
        let capped = record("x", |_, chance| (900.0 * chance).round().min(800.0) / 10.0);
        assert_eq!((capped.bounds, capped.decimals), ([Some(0.0), Some(80.0)], Some(1)));
        let free = record("x", |_, chance| chance - 0.5);
        assert_eq!((free.bounds, free.decimals), ([None; 2], None));
    }
}
