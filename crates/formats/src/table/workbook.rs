//! A sheet of an xlsx workbook as CSV, a line for each row, so that it is read like any other table.

use std::io::{self, BufReader};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::cell::{Cell, TYPED};
use super::time::{DAY_MS, midnight};
use super::{TableFile, quoted};
use crate::archive::expansion_limit;
use crate::guard::guarded;
use tcsi_messages::{AtPath, Error, Result};

/// The size of a sheet, as the format limits it.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;

type Workbook = Xlsx<BufReader<std::fs::File>>;

/// The sheet `wanted`, or else the only one with a table in it.
pub(super) fn sheet_as_csv(source: &TableFile, wanted: Option<&str>) -> Result<String> {
    let path = source.name();
    // The workbook's decoder trusts the archive, so the archive is checked first.
    let mut zip = source.zip()?;
    for name in zip.names() {
        io::copy(&mut zip.member(&name)?, &mut io::sink()).reading(path)?;
    }
    let file = source.file()?;
    let limit = expansion_limit(file.metadata().reading(path)?.len()) as usize;
    let mut workbook = guarded(path, "xlsx", || Workbook::new(BufReader::new(file)))?;
    let sheets = workbook.sheets_metadata().to_vec();
    let list = |names: Vec<&String>| names.into_iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    let mut read = |name: &str| {
        let grid = guarded(path, "xlsx", || SheetCells::read(&mut workbook, name, limit))?;
        grid.ok_or_else(|| Error::input(path, format!("sheet {} expands far beyond the file's size", quoted(name))))
    };

    if let Some(wanted) = wanted {
        let named = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        let sheet = named.or_else(|| sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?)).ok_or_else(|| {
            let names = list(sheets.iter().map(|sheet| &sheet.name).collect());
            Error::input(path, format!("has no sheet {}; the sheets are {names}", quoted(wanted)))
        })?;
        return Ok(read(&sheet.name)?.into_csv());
    }
    let (mut tables, mut chosen) = (Vec::new(), None);
    let visible = sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    for sheet in visible.filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let grid = read(&sheet.name)?;
        if grid.is_table() {
            tables.push(&sheet.name);
        }
        if grid.is_table() || chosen.is_none() {
            chosen = Some(grid);
        }
    }
    if tables.len() > 1 {
        return Err(Error::input(path, format!("has tables in the sheets {}; choose one with --sheet", list(tables))));
    }
    Ok(chosen.map(SheetCells::into_csv).unwrap_or_default())
}

#[derive(Default)]
struct SheetCells {
    rows: Vec<SheetRow>,
    /// The first and the last column that hold a value.
    columns: Option<(u32, u32)>,
}

/// A row from column A to its last value.
#[derive(Default, Clone)]
struct SheetRow {
    text: String,
    commas: u32,
    filled: u32,
}

impl SheetCells {
    /// `None` if its text would be longer than `limit`.
    fn read(workbook: &mut Workbook, name: &str, limit: usize) -> Result<Option<Self>, XlsxError> {
        let (mut grid, mut length) = (Self::default(), 0);
        let day_zero = if workbook.has_1904_epoch() { midnight(1904, 1, 1) } else { midnight(1899, 12, 30) };
        let mut cells = workbook.worksheet_cells_reader(name)?;
        while let Some(cell) = cells.next_cell()? {
            let ((row, column), text) =
                (cell.get_position(), cell_text(cell.get_value(), day_zero.unwrap_or_default()));
            if text.is_empty() {
                continue;
            }
            if row >= ROWS || column >= COLUMNS {
                return Err(XlsxError::Unexpected("a cell lies outside the sheet"));
            }
            let (first, last) = grid.columns.map_or((column, column), |(a, b)| (a.min(column), b.max(column)));
            grid.columns = Some((first, last));
            grid.rows.resize(grid.rows.len().max(row as usize + 1), SheetRow::default());
            length += text.len() + 2;
            if length + grid.rows.len() * last as usize > limit {
                return Ok(None);
            }
            let line = &mut grid.rows[row as usize];
            if line.filled > 0 && column <= line.commas {
                return Err(XlsxError::Unexpected("a row's cells are out of order"));
            }
            line.text.extend((line.commas..column).map(|_| ','));
            line.text.extend(["\"", &text.replace('"', "\"\"").replace(['\r', '\n'], " "), "\""]);
            (line.commas, line.filled) = (column, line.filled + 1);
        }
        Ok(Some(grid))
    }

    /// Notes, by contrast, fill a column or a row.
    fn is_table(&self) -> bool {
        self.rows.iter().filter(|line| line.filled > 1).count() > 1
    }

    fn into_csv(self) -> String {
        let (first, last) = self.columns.unwrap_or_default();
        let mut csv = String::new();
        for line in self.rows {
            if line.filled > 0 {
                csv.push_str(&line.text[first as usize..]);
                csv.extend((line.commas..last).map(|_| ','));
            }
            csv.push('\n');
        }
        csv
    }
}

/// Dates count their days from `day_zero`.
fn cell_text(value: &DataRef<'_>, day_zero: i64) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(integer) => integer.to_string(),
        DataRef::Float(number) if number.fract() != 0.0 => format!("{number}{TYPED}"),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => u8::from(*flag).to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(time) if !time.is_datetime() => cell_text(&DataRef::Float(time.as_f64()), day_zero),
        // Excel has no dates before its day zero, but other programs write them.
        DataRef::DateTime(time) if time.as_f64() < 0.0 => {
            Cell::Date(day_zero.saturating_add((time.as_f64() * DAY_MS as f64).round() as i64)).to_string()
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
            let clock = 1000 * (3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second));
            let day = midnight(year.into(), month.into(), day.into());
            day.map_or(Cell::Number(time.as_f64()), |day| Cell::Date(day + clock + i64::from(millisecond))).to_string()
        }
    }
}
