//! Values that lie so far from the rest of their series that they are faults, or marks for gaps.

use crate::data::{Sheet, known};

/// A spike is further from the rest than this many times their range. A run of nines need only be so far, and a value
/// whose neighbours rise with it, or whose series is mostly at rest as rain is, must be so far.
const FAR: f64 = 4.0;
const FAR_FOR_A_MARK: f64 = 1.5;
const FAR_FOR_AN_EVENT: f64 = 30.0;

/// The greatest share of a series that is spikes, and that is one mark, unless that is negative.
const MOST: f64 = 0.02;
const MOST_MARKED: f64 = 0.3;

/// Beside fewer different values than this, only a mark is a spike.
const FEWEST_DIFFERENT: usize = 5;

/// The most different spikes that a record lists.
const MOST_LISTED: usize = 8;

/// Makes gaps of the spikes in one `row`. Gives their values, each with its count and its first column.
pub(super) fn remove_spikes(sheet: &mut Sheet, row: usize, has_course: bool) -> Vec<(f64, usize, usize)> {
    let (steps, mut found) = (sheet.steps, Vec::<(f64, usize, usize)>::new());
    for (id, series) in sheet.values.row_mut(row).chunks_mut(steps).enumerate() {
        let Some([least, most]) = rest_of(series, has_course) else { continue };
        for (step, value) in series.iter_mut().enumerate().filter(|(_, value)| **value < least || **value > most) {
            match found.iter().position(|spike| spike.0 == *value) {
                Some(listed) => found[listed].1 += 1,
                None if found.len() < MOST_LISTED => found.push((*value, 1, id * steps + step)),
                None => {}
            }
            *value = f64::NAN;
        }
    }
    found
}

/// The range of what is no spike.
fn rest_of(series: &[f64], has_course: bool) -> Option<[f64; 2]> {
    let mut sorted = Vec::from_iter(known(series));
    sorted.sort_unstable_by(f64::total_cmp);
    let (count, few) = (sorted.len(), 1 + (MOST * sorted.len() as f64) as usize);
    let marked = |run: Option<&[f64]>| {
        run.filter(|run| is_mark(run[0]) && (run[0] < 0.0 || run.len() as f64 <= MOST_MARKED * count as f64))
            .map_or(0, <[f64]>::len)
    };
    let marks = [sorted.chunk_by(f64::eq).next(), sorted.chunk_by(f64::eq).next_back()].map(marked);
    // The rest grows from the middle outwards, for as long as the next value is not far.
    let (mut low, mut high) = (marks[0] + few, count.checked_sub(1 + marks[1] + few)?);
    let is_varied =
        sorted.get(low..=high).filter(|rest| !rest.is_empty())?.chunk_by(f64::eq).count() >= FEWEST_DIFFERENT;
    let is_at_rest = sorted[low] == sorted[(low + high) / 2];
    let is_near = |value: f64, [least, most]: [f64; 2]| {
        let distance = (value - most).max(least - value) / (most - least);
        let has_company = || {
            let pairs = || known(series).zip(known(series).skip(1));
            let is_out = |other: f64| other != value && !(least..=most).contains(&other);
            has_course && pairs().any(|(a, b)| (a == value && is_out(b)) || (b == value && is_out(a)))
        };
        match is_mark(value) {
            true => value == least || distance <= FAR_FOR_A_MARK,
            false if !is_varied => true,
            false => distance <= FAR || (distance <= FAR_FOR_AN_EVENT && (is_at_rest || has_company())),
        }
    };
    loop {
        let rest = [sorted[low], sorted[high]];
        if high + 1 < count && is_near(sorted[high + 1], rest) {
            high += 1;
        } else if low > 0 && is_near(sorted[low - 1], rest) {
            low -= 1;
        } else {
            return Some(rest);
        }
    }
}

/// Whether `value` is a run of nines, such as −999 or 9999.9, or the end of a 16-bit type.
fn is_mark(value: f64) -> bool {
    let size = value.abs();
    let is_nines = || size.to_string().bytes().all(|byte| byte == b'9' || byte == b'.');
    size >= 99.0 && (size % 10.0 >= 9.0 && is_nines() || [32767.0, 32768.0, 65535.0].contains(&size))
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::{Key, Matrix};

    fn spikes(value: impl Fn(usize, f64) -> f64) -> Vec<(f64, usize, usize)> {
        let values = Matrix::from_fn(1, 300, |_, k| value(k, Key::new(k as u64, "values").uniform()));
        remove_spikes(&mut Sheet { values, steps: 300 }, 0, true)
    }

    #[test]
    fn faults_and_marks_are_spikes() {
        assert_eq!(spikes(|k, chance| if k == 70 { 512.0 } else { 40.0 + chance }), [(512.0, 1, 70)]);
        assert_eq!(spikes(|k, chance| if k % 5 == 1 { -999.0 } else { 300.0 * chance }), [(-999.0, 60, 1)]);
        assert_eq!(spikes(|k, chance| if k % 3 > 0 { -9999.0 } else { (3.0 * chance).floor() }), [(-9999.0, 200, 1)]);
    }

    #[test]
    fn storms_floods_and_heavy_tails_are_not() {
        assert_eq!(spikes(|k, chance| if k == 70 { 3.0 } else { (chance - 0.7).max(0.0) }), []);
        assert_eq!(spikes(|k, chance| [9.0, 14.0].get(k.wrapping_sub(70)).copied().unwrap_or(chance)), []);
        assert_eq!(spikes(|_, chance| -chance.ln() / chance.powf(0.2)), []);
    }
}
