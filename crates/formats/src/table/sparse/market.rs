//! Matrix Market: a banner, comments, a line of sizes, and then entries by coordinate or column by column.

use super::lines::{Converted, Declared, check_count, for_each_line};
use crate::table::delimited::Head;
use crate::table::{TableFile, quoted};
use tcsi_messages::{Error, Result};

const BANNER: &str = "%%matrixmarket";

pub(super) fn is_market(head: &Head) -> bool {
    head.text.get(..BANNER.len()).is_some_and(|start| start.eq_ignore_ascii_case(BANNER))
}

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

struct Market<'a> {
    source: &'a TableFile,
    head: &'a Head,
    is_dense: bool,
    has_values: bool,
    symmetry: Symmetry,
}

pub(super) fn convert(source: &TableFile, head: &Head) -> Result<Converted> {
    let banner = head.text.lines().next().unwrap_or_default().to_lowercase();
    let unread =
        || Error::input(source.name(), format!("{} is not read: only matrices of real numbers are", quoted(&banner)));
    let words: Vec<&str> = banner.split_whitespace().collect();
    let [_, "matrix", form @ ("coordinate" | "array"), field, symmetry] = words[..] else { return Err(unread()) };
    if !["real", "double", "integer", "unsigned-integer", "pattern"].contains(&field) {
        return Err(unread());
    }
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        _ => return Err(unread()),
    };
    let market = Market { source, head, is_dense: form == "array", has_values: field != "pattern", symmetry };
    source.converted(|write| {
        // Entries keep their lines, so that later messages point rightly. The mirrored ones come after them.
        write("row,column,value")?;
        let shape = market.for_each(|entry| {
            write(&entry.map_or(String::new(), |([row, column], value)| format!("{row},{column},{value}")))
        })?;
        if symmetry != Symmetry::General {
            let sign = if symmetry == Symmetry::Skew { -1.0 } else { 1.0 };
            market.for_each(|entry| match entry {
                Some(([row, column], value)) if row != column => {
                    write(&format!("{column},{row},{:?}", sign * value.parse().unwrap_or(f64::NAN)))
                }
                _ => Ok(()),
            })?;
        }
        Ok(Some(Declared { first: 1, shape, has_values: market.has_values }))
    })
}

impl Market<'_> {
    /// Visits the entry, if any, on each line below the banner, and gives the shape.
    fn for_each(&self, mut visit: impl FnMut(Option<([u64; 2], &str)>) -> Result<()>) -> Result<Vec<u64>> {
        // A dense symmetric matrix stores its lower triangle, and a skew one leaves out the diagonal too.
        let top = |column: u64| {
            if self.symmetry == Symmetry::General { 1 } else { column + u64::from(self.symmetry == Symmetry::Skew) }
        };
        let (mut sizes, mut count, mut next) = (Vec::new(), 0, [top(1), 1]);
        for_each_line(self.source, self.head, |line| match line.text {
            _ if line.number == 1 => Ok(()),
            text if text.is_empty() || text.starts_with('%') => visit(None),
            _ if sizes.is_empty() => {
                sizes = line.whole_numbers(3 - usize::from(self.is_dense), "the line of sizes")?;
                if self.symmetry != Symmetry::General && sizes[0] != sizes[1] {
                    return Err(line.fault("a symmetric matrix must be square"));
                }
                visit(None)
            }
            _ => {
                let (cell, value) = line.entry(if self.is_dense { &[] } else { &sizes[..2] }, self.has_values)?;
                let cell = cell.try_into().unwrap_or(next);
                next = if next[0] < sizes[0] { [next[0] + 1, next[1]] } else { [top(next[1] + 1), next[1] + 1] };
                count += 1;
                visit(Some((cell, value)))
            }
        })?;
        let declared = match (&sizes[..], self.symmetry) {
            (&[_, _, count], _) => count,
            (&[rows, columns], Symmetry::General) => rows.saturating_mul(columns),
            (&[rows, _], Symmetry::Symmetric) => rows.saturating_mul(rows.saturating_add(1)) / 2,
            (&[rows, _], Symmetry::Skew) => rows.saturating_mul(rows.saturating_sub(1)) / 2,
            _ => return Err(Error::input(self.source.name(), "has no line of sizes")),
        };
        check_count(self.source, declared, count)?;
        Ok(sizes[..2].to_vec())
    }
}
