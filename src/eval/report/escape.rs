//! Users' text inside HTML and SVG.

use std::fmt::{self, Write};

use tcsi_messages::printable;

/// Displays as HTML that shows the text, and means nothing more.
pub(super) struct Text<'a>(pub(super) &'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        printable(self.0).chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(formatter, "&#{};", u32::from(character)),
            _ => formatter.write_char(character),
        })
    }
}
