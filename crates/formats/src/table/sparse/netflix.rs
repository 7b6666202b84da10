//! The layout of the Netflix Prize: a line `17:` for each movie, and then its lines of user, rating and date.

use super::lines::{Converted, for_each_line};
use crate::table::delimited::Head;
use crate::table::{TableFile, number};
use tcsi_messages::Result;

fn movie(line: &str) -> Option<&str> {
    line.trim().strip_suffix(':').filter(|id| number::digits(id).is_some())
}

/// The header, if `head` is in this layout. The sets to predict have no rating.
pub(super) fn header(head: &Head) -> Option<&'static str> {
    let mut lines = head.text.lines();
    movie(lines.next()?)?;
    let fields: Vec<&str> = lines.find(|line| movie(line).is_none())?.trim().split(',').collect();
    number::digits(fields[0])?;
    ["user,movie", "user,date,movie", "user,rating,date,movie"].get(fields.len() - 1).copied()
}

pub(super) fn convert(source: &TableFile, head: &Head, header: &str) -> Result<Converted> {
    source.converted(|write| {
        let mut current = String::new();
        for_each_line(source, head, |line| match movie(line.text) {
            Some(id) => {
                id.clone_into(&mut current);
                write(if line.number == 1 { header } else { "" })
            }
            None if line.text.is_empty() => write(""),
            None => write(&format!("{},{current}", line.text)),
        })?;
        Ok(None)
    })
}
