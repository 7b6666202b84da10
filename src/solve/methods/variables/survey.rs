//! A tensor as variables: their values side by side, and a record for each.

use super::layout::{Context, Layout, is_ordered};
use super::likeness::{FEW, are_alike, is_table};
use super::record::{Leeway, describe, likeliest_curve};
use super::spikes::remove_spikes;
use crate::data::{Problem, Sheet, median};
use crate::run::Driver;
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_model::{Clock, Curve, Origin, Scales, Spike, Transform, Variable, VariableKind, Variables};

/// A larger tensor is not taken apart unless the method needs it.
const MOST_CELLS: f64 = (1 << 25) as f64;

/// Whole numbers are given a channel for each class only while that makes at most this many in all.
const MOST_CHANNELS: usize = 64;

/// The spread of a variable that shows none, as a share of its value.
const UNKNOWN_SPREAD: f64 = 0.1;

/// The peak bytes for each cell of a channel.
pub(super) const CELL_BYTES: f64 = 400.0;

/// The parts that a method blends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    All,
    Autoregression,
}

pub(crate) struct Survey {
    pub(super) layout: Layout,
    /// A row for each variable, without its spikes.
    pub(super) sheet: Sheet,
    pub(crate) variables: Variables,
    /// For each step, whether a value is due. One is not on a holiday, nor in a record that has no value at all.
    pub(super) is_due: Vec<bool>,
    /// The curve that the user has named.
    pub(super) given: Option<Curve>,
    /// The parts that fill each variable. With none, another method fits the tensor whole.
    pub(crate) choice: Option<Choice>,
}

impl Survey {
    /// The variables of `problem`, if it has any, for a method that can blend the parts of `choice`.
    pub(crate) fn of(
        problem: &Problem<'_>,
        context: Context<'_>,
        choice: Option<Choice>,
        driver: &Driver<'_>,
    ) -> Result<Option<Self>> {
        let (summary, cells, needs_series) =
            (context.summary, problem.outline.cells(), choice == Some(Choice::Autoregression));
        let (is_cube, is_declared) = (summary.origin == Origin::Cube, !summary.declared.is_empty());
        let is_wanted = choice.is_some() || (summary.wide.is_some() && !problem.outline.is_rating) || is_declared;
        let is_suited = problem.outline.is_dense() || is_declared || needs_series;
        if summary.events || !is_wanted || !is_suited || (is_cube && is_declared && summary.modes.len() > 2) {
            return Ok(None);
        }
        if !needs_series && (cells > MOST_CELLS || !driver.budget.holds(CELL_BYTES * cells)) {
            if summary.origin == Origin::Table && choice.is_some() {
                driver.warn(&format!(
                    "the table's {} cells are too many to fill each variable in its own terms, so they are fitted as one \
                     quantity; if they are not one, complete the table in parts",
                    grouped(cells as u64)
                ));
            }
            return Ok(None);
        }
        let Some(mut layout) = Layout::suggested(problem, summary, needs_series)? else { return Ok(None) };
        let (mut sheet, clock) = (layout.read(problem)?, Clock::of(&summary.modes));
        if clock.is_none() && !is_ordered(&sheet) {
            layout = layout.without_course();
            sheet = if summary.modes.len() == 2 { sheet } else { layout.read(problem)? };
        }
        let is_array = is_cube && !needs_series;
        // The bands of a raster have records, but only kriging knows that it has two directions.
        let choice =
            choice.filter(|_| if needs_series { layout.is_long() } else { !is_array || summary.modes.len() == 2 });
        let spikes: Vec<_> = (0..sheet.values.rows())
            .map(|row| choice.map(|_| remove_spikes(&mut sheet, row, layout.has_course())))
            .collect();
        let are_alike = are_alike(&sheet);
        if is_array && summary.modes.len() == 2 && !is_declared && !is_table(&sheet, &layout, are_alike) {
            return Ok(None);
        }

        let mut each = records(&sheet, &layout, context, are_alike, choice.is_some())?;
        let places = layout.places(each.len());
        for (row, (variable, spikes)) in each.iter_mut().zip(spikes).enumerate() {
            let cell = |column: usize| places.field.cells([places.of(row, column)].into_iter()).cell(0).collect();
            let spike = |(value, count, column)| Spike { value, count, cell: cell(column) };
            variable.spikes = spikes.into_iter().flatten().map(spike).collect();
        }
        let is_plain = |own: &Variable| own.channels() == 0 || (own.is_number() && own.kind != VariableKind::Total);
        let are_alike = are_alike && each.iter().all(is_plain);
        let mut is_due = vec![false; sheet.steps];
        match clock.zip(context.due) {
            Some((clock, times)) => times.iter().for_each(|&time| is_due[clock.tick(time)] = true),
            None if clock.is_none() && layout.has_course() => is_due.fill(true),
            None => (0..).zip(sheet.values.values()).for_each(|(k, value)| is_due[k % sheet.steps] |= !value.is_nan()),
        }
        let variables = Variables { mode: Some(layout.mode), course: layout.course.clone(), are_alike, each };
        let mut survey = Self { layout, sheet, variables, is_due, given: context.curve, choice };
        if choice.is_some() {
            survey.choose_curves();
        }
        Ok(Some(survey))
    }

    /// The variables that take part in the fit, each with its position.
    pub(super) fn live(&self) -> impl Iterator<Item = (usize, &Variable)> + Clone {
        self.variables.each.iter().enumerate().filter(|(_, variable)| variable.channels() > 0)
    }

    pub(super) fn channels(&self) -> usize {
        self.live().map(|(_, variable)| variable.channels()).sum()
    }

    /// What the model's cells are stored under: a unit for each variable, unless they are alike.
    pub(crate) fn transform(&self) -> Transform {
        let (centres, spreads) = self.variables.each.iter().map(|own| (own.centre, own.spread)).unzip();
        let scales = (!self.variables.are_alike).then_some(Scales { mode: self.layout.mode, centres, spreads });
        Transform { scales, ..Transform::default() }
    }

    /// Tells what the user might not expect.
    pub(crate) fn tell(&self, progress: &dyn Progress) {
        for Variable { name, kind, spikes, .. } in &self.variables.each {
            if let Some(Spike { value, .. }) = spikes.first() {
                let count = grouped(spikes.iter().map(|spike| spike.count as u64).sum());
                progress.note(&format!("`{name}` has spikes, such as {value}, which are left out of the fit: {count}"));
            }
            if self.choice.is_none() && matches!(kind, VariableKind::Category | VariableKind::Angle) {
                progress.warn(&format!("this method takes the {kind} `{name}` for a number; --method auto does not"));
            }
        }
    }

    /// Series that are alike get one curve, so that they stay in proportion.
    fn choose_curves(&mut self) {
        let may_curve =
            |own: &Variable| own.is_number() && own.kind != VariableKind::Total && own.bounds[0] >= Some(0.0);
        let of_variable = |(row, own): (usize, &Variable)| match self.given {
            _ if !may_curve(own) => Curve::None,
            Some(curve) => curve,
            None => likeliest_curve(&self.sheet, row, self.layout.has_course()),
        };
        let curves: Vec<Curve> = self.variables.each.iter().enumerate().map(of_variable).collect();
        let votes = |curve: &Curve| self.live().filter(|&(row, _)| curves[row] == *curve).count();
        let common =
            [Curve::Log, Curve::Sqrt, Curve::None].into_iter().max_by_key(votes).filter(|_| self.variables.are_alike);
        for (variable, curve) in self.variables.each.iter_mut().zip(curves).filter(|(own, _)| may_curve(own)) {
            variable.curve = common.unwrap_or(curve);
        }
    }
}

fn records(
    sheet: &Sheet,
    layout: &Layout,
    context: Context<'_>,
    are_alike: bool,
    is_blended: bool,
) -> Result<Vec<Variable>> {
    let (count, mut each) = (sheet.values.rows(), Vec::new());
    let mut spare = if is_blended && !(are_alike && count > FEW) { MOST_CHANNELS.saturating_sub(count) } else { 0 };
    for row in 0..count {
        let name = context.ids.get(layout.mode).map_or_else(|| row.to_string(), |ids| ids[row].clone());
        let declared = context.summary.declared.iter().find(|own| own.index.is_none_or(|index| index == row));
        let leeway =
            Leeway { has_course: layout.has_course(), is_one_of_many: are_alike || !is_blended, spare_channels: spare };
        let variable = describe(name, sheet, row, declared, leeway).map_err(Error::usage)?;
        spare = spare.saturating_sub(variable.channels().saturating_sub(1));
        each.push(variable);
    }
    // Those that show no spread get the usual one, if that is in their unit.
    let usual = |pick: fn(&Variable) -> f64| median(each.iter().filter(|own| own.spread > 0.0).map(pick));
    let (centre, spread) = (usual(|own| own.centre).unwrap_or(0.0), usual(|own| own.spread).unwrap_or(1.0));
    for variable in each.iter_mut().filter(|own| own.spread == 0.0) {
        let has_own = !are_alike && variable.centre != 0.0;
        variable.spread = if has_own { UNKNOWN_SPREAD * variable.centre.abs() } else { spread };
        variable.centre = if variable.kind == VariableKind::Empty { centre } else { variable.centre };
    }
    Ok(each)
}
