//! The channels as an array of one quantity, for the blend of krigings and Tucker models.

use super::coding::{Coding, Style};
use super::survey::Survey;
use super::tasks::Task;
use crate::auto::{Competitor, competitors};
use crate::communicator::Communicator;
use crate::data::{Outline, Problem, Sheet, median};
use crate::kriging::Kriging;
use crate::method::Estimate;
use crate::run::Driver;
use tcsi_messages::Result;
use tcsi_tensor::Entries;

/// A low rank tells little of fewer series than this: if they differ, if they are alike, and if their gaps are `LONG`.
const FEWEST_FOR_A_RANK: [usize; 3] = [32, 8, 4];
const LONG: f64 = 12.0;

/// Past this many entries, Tucker models of series that differ would take most of the time, for little.
const MOST_MIXED_ENTRIES: usize = 200_000;

pub(super) struct Kriged {
    /// For the real gaps, and for each fold.
    pub(super) answers: Vec<Vec<f64>>,
    pub(super) tried: Vec<Vec<Vec<f64>>>,
}

/// What the blend says of itself. Then its answers, and perhaps those of its sampler alone.
pub(super) fn krige(
    survey: &Survey,
    (coding, style): (&Coding, Style),
    (gaps, folds): (&Task, &[Task]),
    problem: &Problem<'_>,
    driver: &Driver<'_>,
) -> Result<(Estimate<()>, Vec<Kriged>)> {
    let (whole, mode) = (coding.encode(survey, gaps), survey.layout.mode);
    let (rows, columns) = (whole.values.rows(), whole.values.columns());
    let places = survey.layout.places(rows);
    let position = |cell: usize| places.of(cell / columns, cell % columns);
    // The cells that `is_wanted`, in the order of their positions.
    let cells = |is_wanted: &dyn Fn(usize) -> bool| {
        let mut cells: Vec<usize> = (0..rows * columns).filter(|&cell| is_wanted(cell)).collect();
        cells.sort_by_cached_key(|&cell| position(cell));
        cells
    };
    let is_known = |sheet: &Sheet, cell: usize| !sheet.values.values()[cell].is_nan();
    let known = cells(&|cell| is_known(&whole, cell));
    let values = known.iter().map(|&cell| whole.values.values()[cell]).collect();
    let entries = Entries { cells: places.field.cells(known.iter().map(|&cell| position(cell))), values };
    let sheets: Vec<Sheet> = folds.iter().map(|fold| coding.encode(survey, fold)).collect();
    let hidden: Vec<Vec<usize>> =
        sheets.iter().map(|own| cells(&|cell| is_known(&whole, cell) && !is_known(own, cell))).collect();

    let (mut modes, owners) = (problem.outline.modes.to_vec(), coding.rows());
    let is_one_to_one = owners.iter().copied().eq(0..modes[mode].size as u32);
    let side = (!is_one_to_one).then(|| problem.outline.side.of_rows(mode, &owners));
    modes[mode].size = rows;
    let outline = Outline {
        modes: &modes,
        side: side.as_ref().unwrap_or(problem.outline.side),
        is_rating: false,
        ..problem.outline
    };
    let positions: Vec<Vec<usize>> =
        hidden.iter().map(|cells| cells.iter().map(|&cell| position(cell)).collect()).collect();
    let runs = gaps.cases.iter().flatten().filter(|case| case.is_due).map(|case| f64::from(case.run));
    let are_long = median(runs).is_some_and(|run| run >= LONG);
    let has_rivals =
        rows * whole.ids() >= FEWEST_FOR_A_RANK[if are_long { 2 } else { usize::from(survey.variables.are_alike) }];
    let has_rivals = has_rivals && (survey.variables.are_alike || entries.len() <= MOST_MIXED_ENTRIES);
    let kriging = Kriging { keeps_values: style != Style::Raw, ..Kriging::default() };
    let own = Problem::of_entries(outline, &entries, Communicator::ALONE)?;
    let (estimate, competitors) = competitors(&kriging, &own, driver, &positions, has_rivals)?;

    let kriged = |Competitor { units, values, predictions }| {
        let (mut filled, values) = (whole.clone(), units.restore(values.values));
        let lacking = filled.values.values_mut().iter_mut().enumerate().filter(|(_, value)| value.is_nan());
        lacking.for_each(|(cell, value)| *value = values[position(cell)]);
        let mut predictions = units.restore(predictions).into_iter();
        let of_fold = |((fold, sheet), hidden): ((&Task, &Sheet), &Vec<usize>)| {
            // Only a running total reads the rest: the steps of the real gaps beside the hidden ones.
            let mut sheet = sheet.clone().interpolated();
            hidden.iter().zip(&mut predictions).for_each(|(&cell, value)| sheet.values.values_mut()[cell] = value);
            coding.answers(survey, fold, sheet)
        };
        let tried = folds.iter().zip(&sheets).zip(&hidden).map(of_fold).collect();
        Kriged { answers: coding.answers(survey, gaps, filled), tried }
    };
    Ok((estimate, competitors.into_iter().map(kriged).collect()))
}
