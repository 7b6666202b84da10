//! What `--by` names: a mode, or an attribute of its ids.

use tcsi_artifact::{Column, Dataset};
use tcsi_formats::table::timestamp_text;
use tcsi_messages::{Error, Result};
use tcsi_model::Mode;

/// The group of the ids that lack the attribute.
const NONE: &str = "(none)";

pub(super) struct Grouping {
    pub(super) name: String,
    pub(super) mode: usize,
    /// Each index with each of its groups.
    pub(super) members: Vec<(u32, String)>,
}

impl Grouping {
    /// Finds `wanted` in any case. `genre` finds `genres`, and `movie.year` the attribute of one mode.
    pub(super) fn find(dataset: &Dataset, wanted: &str) -> Result<Self> {
        let modes = dataset.modes();
        if let Ok(mode) = Mode::find(modes, wanted) {
            return Ok(Self { name: modes[mode].name.clone(), mode, members: (0..).zip(dataset.ids(mode)?).collect() });
        }
        let mut attributes = Vec::new();
        for (mode, Mode { name: owner, .. }) in modes.iter().enumerate() {
            let columns =
                dataset.mode_table(mode)?.columns.into_iter().filter(|(name, _)| name != "index" && name != "id");
            attributes.extend(columns.map(|(name, column)| (format!("{owner}.{name}"), name, mode, column)));
        }
        let is_wanted =
            |name: &str| [name, name.trim_end_matches('s')].iter().any(|name| name.eq_ignore_ascii_case(wanted));
        let found: Vec<_> = attributes.iter().filter(|(full, name, ..)| is_wanted(full) || is_wanted(name)).collect();
        let [(_, name, mode, column)] = found[..] else {
            let known: Vec<&str> = Mode::names(modes).into_iter().chain(attributes.iter().map(|own| &*own.0)).collect();
            let count = if found.is_empty() { "no" } else { "more than one" };
            let known = known.join(", ");
            return Err(Error::usage(format!("--by: {count} mode or attribute is `{wanted}`; there are {known}")));
        };
        let mut members = Vec::new();
        for index in 0..modes[*mode].size {
            let text = text_at(column, index).unwrap_or_default();
            let mut groups: Vec<&str> = text.split('|').map(str::trim).filter(|group| !group.is_empty()).collect();
            groups.extend(groups.is_empty().then_some(NONE));
            // A tag is listed once for each use.
            groups.sort_unstable();
            groups.dedup();
            members.extend(groups.into_iter().map(|group| (index as u32, group.to_owned())));
        }
        Ok(Self { name: name.clone(), mode: *mode, members })
    }
}

fn text_at(column: &Column, index: usize) -> Option<String> {
    match column {
        Column::Text(texts) => texts.get(index)?.clone(),
        Column::Integer(numbers) => numbers.get(index)?.map(|number| number.to_string()),
        Column::Number(numbers) => numbers.get(index).filter(|number| !number.is_nan()).map(f64::to_string),
        Column::Time(times) => times.get(index).copied().map(timestamp_text),
        Column::Index(numbers) => numbers.get(index).map(u32::to_string),
        Column::Single(numbers) => numbers.get(index).map(f32::to_string),
        Column::Flag(flags) => flags.get(index).map(bool::to_string),
    }
}
