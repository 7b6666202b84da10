//! What the user says of an array's bands.

use tcsi_messages::{Error, Result};
use tcsi_model::{Declaration, Mode, VariableKind};

#[derive(Debug, Clone, Default, clap::Args, serde::Serialize)]
pub struct Bands {
    /// A band, or a column of a matrix, that holds classes: its number from 0, or `all`; may be repeated [default: guessed]
    #[arg(long, value_name = "BAND", help_heading = "Variables")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    categorical: Vec<String>,
}

impl Bands {
    /// The bands are the indices of the shortest of the `modes`.
    pub(super) fn declared(&self, modes: &[Mode]) -> Result<Vec<Declaration>> {
        let bands = modes.iter().map(|mode| mode.size).min().unwrap_or(0);
        let declaration = |name: &String| {
            let index = match name.parse() {
                _ if modes.len() > 3 => return Err(Error::usage("--categorical takes an array of two or three modes")),
                Ok(band) if band < bands => Some(band),
                _ if name == "all" => None,
                _ => {
                    return Err(Error::usage(format!(
                        "--categorical takes `all` or a band below {bands}, not `{name}`"
                    )));
                }
            };
            Ok(Declaration { index, kind: VariableKind::Category, words: Vec::new() })
        };
        self.categorical.iter().map(declaration).collect()
    }
}
