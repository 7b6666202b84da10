//! Whether series are of one quantity, and whether a matrix holds variables at all.

use super::layout::{Layout, is_ordered};
use super::record::moments;
use crate::data::{Sheet, known};

/// A few series are alike if their spreads are within the first ratio. Many are if those without the outer tenths are
/// within the second, with no jump of the first. Either way their centres lie within so many spreads of each other.
pub(super) const FEW: usize = 12;
const ALIKE: [f64; 2] = [4.0, 20.0];
const NEAR: f64 = 12.0;

/// A matrix holds series if it is this many times as long as it is wide. It holds variables of different units only if it
/// is at most `NARROW`.
const ELONGATED: usize = 4;
const NARROW: usize = 64;

pub(super) fn are_alike(sheet: &Sheet) -> bool {
    let series = sheet.values.values().chunks(sheet.steps).filter(|series| known(series).count() > 2);
    let (mut centres, mut spreads): (Vec<f64>, Vec<f64>) =
        series.map(|series| moments(known(series))).filter(|own| own.1 > 0.0).unzip();
    [&mut centres, &mut spreads].into_iter().for_each(|numbers| numbers.sort_by(f64::total_cmp));
    let Some(last) = spreads.len().checked_sub(1) else { return true };
    let is_close = match last < FEW {
        true => spreads[last] <= ALIKE[0] * spreads[0],
        false => {
            spreads[last - last / 10] <= ALIKE[1] * spreads[last / 10]
                && spreads[last / 20..].windows(2).all(|pair| pair[1] <= ALIKE[0] * pair[0])
        }
    };
    is_close && centres[last] - centres[0] <= NEAR * spreads[last]
}

/// Whether a matrix is a table that has lost its names, and not a picture.
pub(super) fn is_table(sheet: &Sheet, layout: &Layout, are_alike: bool) -> bool {
    let (width, is_elongated) = (sheet.values.rows(), sheet.steps >= ELONGATED * sheet.values.rows());
    let has_variables =
        (is_elongated && width <= FEW) || !is_ordered(&Sheet { values: sheet.values.transpose(), steps: width });
    has_variables && if are_alike { is_elongated && layout.has_course() } else { width <= NARROW || is_elongated }
}
