//! Where an artifact keeps a table of one mode.

use std::fmt::Write;

use tcsi_model::Mode;

/// The path of the table of `mode` in `folder`. A name comes from the user's file, so whatever in it could be part of a
/// path is percent-encoded.
pub(crate) fn file_of(mode: &Mode, folder: &str) -> String {
    let mut path = format!("{folder}/");
    for character in mode.name.chars() {
        if character.is_control() || r#"/\:*?"<>|%"#.contains(character) {
            let _ = write!(path, "%{:02X}", u32::from(character));
        } else {
            path.push(character);
        }
    }
    path + ".parquet"
}
