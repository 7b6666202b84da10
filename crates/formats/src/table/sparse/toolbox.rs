//! A `.tns` file that starts with its order and its shape. The Tensor Toolbox puts `sptensor` above those, and the
//! number of entries below them.

use super::lines::{Converted, Declared, check_count, for_each_line, mode_header, whole_numbers};
use crate::table::TableFile;
use crate::table::delimited::Head;
use tcsi_messages::Result;

pub(super) struct Preamble {
    lines: u64,
    shape: Vec<u64>,
    count: Option<u64>,
}

fn is_content(line: &str) -> bool {
    !line.is_empty() && !line.starts_with('#')
}

impl Preamble {
    pub(super) fn of(head: &Head) -> Option<Self> {
        let mut lines = head.text.lines().map(str::trim).zip(1..).filter(|(line, _)| is_content(line)).peekable();
        let is_named = lines.next_if(|(line, _)| *line == "sptensor").is_some();
        let order: usize = lines.next()?.0.parse().ok().filter(|&order| order >= 2)?;
        let (shape, shape_line) = lines.next()?;
        let shape = whole_numbers(shape).filter(|shape| shape.len() == order)?;
        let counted = lines.next_if(|(line, _)| line.parse::<u64>().is_ok());
        let (count, last) = counted.map_or((None, shape_line), |(line, number)| (line.parse().ok(), number));
        let has_entry = lines.next().is_some_and(|(line, _)| line.split_whitespace().count() == order + 1);
        (is_named || has_entry).then_some(Self { lines: last, shape, count })
    }

    pub(super) fn convert(self, source: &TableFile, head: &Head) -> Result<Converted> {
        let Self { lines, shape, count } = self;
        source.converted(|write| {
            let mut found = 0;
            for_each_line(source, head, |line| match line.number {
                1 => write(&mode_header(shape.len())),
                number if number <= lines || !is_content(line.text) => write(""),
                _ => {
                    let (cell, value) = line.entry(&shape, true)?;
                    found += 1;
                    write(&cell.iter().map(|index| format!("{index},")).chain([value.into()]).collect::<String>())
                }
            })?;
            check_count(source, count.unwrap_or(found), found)?;
            Ok(Some(Declared { first: 1, shape, has_values: true }))
        })
    }
}
