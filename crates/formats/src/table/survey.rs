//! Learns from a table's first rows how each column writes its numbers and times.

use super::body::{BATCH, Body, TableFormat};
use super::cell::Cell;
use super::heading::{Heading, Notation};
use super::options::{Decimal, TimeFormat};
use super::{TableOptions, number, time};
use tcsi_messages::Result;

/// The rows and the cells that are looked at, at most.
const ROWS: usize = 2000;
const CELLS: usize = 200_000;

/// What one column's values have shown.
#[derive(Default, Clone)]
struct Evidence {
    point: bool,
    comma: bool,
    unit: Option<&'static str>,
    /// The size of the largest number.
    largest: Option<f64>,
    /// A number that is not `yyyymmdd`.
    plain_number: bool,
    order: Option<TimeFormat>,
    /// A date that fits either order.
    open_order: bool,
}

impl Evidence {
    fn add(&mut self, cell: &Cell<'_>) {
        let number = match cell {
            Cell::Integer(integer) => *integer as f64,
            Cell::Number(number) => *number,
            Cell::Text(text) => {
                let (bare, unit) = number::without_unit(text);
                self.unit = self.unit.or(unit.filter(|_| number::looks_numeric(text)));
                let Ok(number) = number::parse(&bare, None) else { return self.add_date(text) };
                let mark = number::mark_shown(&bare);
                self.point |= mark == Some(Decimal::Point);
                self.comma |= mark == Some(Decimal::Comma);
                number
            }
            _ => return,
        };
        if number.is_finite() {
            self.largest = Some(self.largest.unwrap_or(0.0).max(number.abs()));
            self.plain_number |= number.fract() != 0.0 || time::compact_date(number as i64).is_none();
        }
    }

    /// Notes what `text` shows of the order of day and month, if it is a date.
    fn add_date(&mut self, text: &str) {
        self.order = self.order.or_else(|| time::order_shown(text));
        let is_numeric_date = time::from_date(text, Some(TimeFormat::DayFirst)).is_ok()
            && text.bytes().take(3).any(|byte| !byte.is_ascii_digit());
        self.open_order |= is_numeric_date && !text.bytes().take(6).any(|byte| byte.is_ascii_alphabetic());
    }

    fn decimal(&self) -> Option<Decimal> {
        (self.point != self.comma).then_some(if self.point { Decimal::Point } else { Decimal::Comma })
    }

    fn time(&self) -> Option<TimeFormat> {
        let unit = |largest| if self.plain_number { time::unit_of(largest) } else { TimeFormat::YearFirst };
        self.order.or(self.largest.map(unit))
    }
}

pub(super) fn notations(body: &Body, heading: &Heading, options: &TableOptions) -> Result<Vec<Notation>> {
    let width = heading.names.len();
    let mut columns = vec![Evidence::default(); width];
    let wanted = ROWS.min(CELLS.div_ceil(width.max(1)));
    let goes_on = body.for_first_rows(heading, &heading.every_column(), wanted, |row| {
        let given = columns.iter_mut().enumerate().filter(|&(column, _)| !row.is_marked_missing(column));
        given.for_each(|(column, evidence)| evidence.add(&row.cell(column)));
    })?;
    if options.time_format.is_none() && goes_on {
        search_for_date_orders(body, heading, &mut columns)?;
    }
    // A column that does not show its decimal mark takes that of the others, if they agree.
    let (point, comma) = (columns.iter().any(|column| column.point), columns.iter().any(|column| column.comma));
    let shared = Evidence { point, comma, ..Evidence::default() }.decimal();
    let notation = |(position, column): (usize, &Evidence)| Notation {
        unit: column.unit,
        period: if let TableFormat::Columnar(columnar) = &body.format { columnar.period(position) } else { None },
        decimal: body.decimal(position).or(options.decimal).or(column.decimal()).or(shared),
        time: options.time_format.or(column.time()),
        is_time_given: options.time_format.is_some(),
    };
    Ok(columns.iter().enumerate().map(notation).collect())
}

/// Reads on until a day above 12 turns up, which in a table sorted by time can take a while.
fn search_for_date_orders(body: &Body, heading: &Heading, columns: &mut [Evidence]) -> Result<()> {
    let mut open: Vec<usize> =
        (0..columns.len()).filter(|&k| columns[k].open_order && columns[k].order.is_none()).collect();
    body.with_blocks(heading, &open.clone(), BATCH, |blocks| {
        while !open.is_empty()
            && let Some(block) = blocks.next()
        {
            block?.for_each_row(|row| {
                open.retain(|&column| {
                    columns[column].order = time::order_shown(row.text(column));
                    columns[column].order.is_none()
                });
                Ok(())
            })?;
        }
        Ok(())
    })
}
