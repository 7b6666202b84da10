//! How a tensor is best looked at: as pictures, as series, or both.

use tcsi_artifact::Dataset;
use tcsi_formats::table::is_time_name;
use tcsi_model::{Axis, Clock, Mode, Model, Origin};

/// The fewest places that make a series of an ordered mode, and of time.
const LONG: usize = 24;
const LONG_TIME: usize = 8;

/// A picture's longer side is at most this many times its shorter one.
const WIDEST: usize = 8;

/// A mode of at most this many indices holds colours.
const COLOURS: usize = 4;

#[derive(Debug, Default, PartialEq)]
pub(super) struct View {
    /// The modes of a picture's rows and columns.
    pub(super) plane: Option<[usize; 2]>,
    /// The modes that a series runs along, the slowest first, such as days and then slots. Empty if there is none.
    pub(super) along: Vec<usize>,
}

impl View {
    pub(super) fn of(dataset: &Dataset, model: &Model) -> Self {
        // Kriging looks at the values. Without it, only the file says which modes are ordered.
        let found = model.summary.fit.get("ordered").and_then(|names| names.as_sequence());
        let is_ordered = |mode: &Mode| match found {
            Some(names) => names.iter().any(|name| name.as_str() == Some(&mode.name)),
            None => mode.axis != Axis::Labels,
        };
        let (modes, summary) = (dataset.modes(), &dataset.summary);
        let is_cube = summary.origin == Origin::Cube;
        let mut view = Self::new(modes, &modes.iter().map(is_ordered).collect::<Vec<_>>(), is_cube);
        let variables = model.summary.variables.as_ref().filter(|own| own.are_validated() && modes.len() == 2);
        if let Some(mode) = variables.and_then(|own| own.mode).filter(|_| Clock::of(modes).is_none()) {
            // A table's variables are drawn down its rows, even if those are records.
            view = Self { plane: None, along: vec![1 - mode] };
        }
        // Ratings have times too, but no user rates one movie again and again.
        let others = (0..modes.len()).filter(|mode| !view.along.contains(mode));
        if others.map(|mode| modes[mode].size as f64).product::<f64>() > summary.train as f64 / 2.0 {
            view.along.clear();
        }
        if is_cube && view.along.is_empty() {
            view.plane.get_or_insert([0, 1]);
        }
        view
    }

    fn new(modes: &[Mode], is_ordered: &[bool], is_cube: bool) -> Self {
        let size = |mode: usize| modes[mode].size;
        if let Some(clock) = Clock::of(modes) {
            let along: Vec<usize> = [clock.mode].into_iter().chain(clock.part).collect();
            let is_long = along.iter().map(|&mode| size(mode)).product::<usize>() >= LONG_TIME;
            return if is_long { Self { plane: None, along } } else { Self::default() };
        }
        let is_picture = |&[rows, columns]: &[usize; 2]| {
            let (least, most) = (size(rows).min(size(columns)), size(rows).max(size(columns)));
            is_cube && is_ordered[rows] && is_ordered[columns] && least > COLOURS && most <= WIDEST * least
        };
        let plane = match modes.len() {
            3 if size(0) <= COLOURS || is_time_name(&modes[0].column) => Some([1, 2]).filter(is_picture),
            2 | 3 => Some([0, 1]).filter(is_picture),
            order => {
                let pairs = (1..order).rev().map(|mode| [mode - 1, mode]);
                pairs.filter(is_picture).max_by_key(|&[rows, columns]| size(rows) * size(columns))
            }
        };
        let is_free = |mode: &usize| plane.is_none_or(|plane| !plane.contains(mode));
        let long = (0..modes.len()).filter(is_free).filter(|&mode| is_ordered[mode] && size(mode) >= LONG);
        let along = match long.max_by_key(|&mode| size(mode)) {
            // Stations × days × slots.
            Some(2) if is_cube && plane.is_none() && modes.len() == 3 => vec![1, 2],
            longest => Vec::from_iter(longest),
        };
        Self { plane, along }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pictures_get_a_plane_and_sensors_get_series() {
        let check = |shape: &[usize], ordered: &[usize], plane, along: &[usize]| {
            let modes: Vec<Mode> = shape.iter().map(|&size| Mode::new("m".into(), size, Axis::Ordered)).collect();
            let is_ordered: Vec<bool> = (0..shape.len()).map(|mode| ordered.contains(&mode)).collect();
            assert_eq!(View::new(&modes, &is_ordered, true), View { plane, along: along.into() }, "{shape:?}");
        };
        check(&[200, 300, 3], &[0, 1], Some([0, 1]), &[]);
        check(&[3, 200, 300], &[1, 2], Some([1, 2]), &[]);
        check(&[90, 90, 200], &[0, 1, 2], Some([0, 1]), &[2]);
        check(&[30, 120, 160, 3], &[0, 1, 2], Some([1, 2]), &[0]);
        check(&[60, 20, 96], &[1, 2], None, &[1, 2]);
        check(&[5000, 30], &[0, 1], None, &[0]);
        check(&[40, 100], &[1], None, &[1]);
    }
}
