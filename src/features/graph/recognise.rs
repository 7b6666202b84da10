//! Tells a file of links from one of attributes.

use std::path::Path;

use foldhash::HashSet;

use super::form::LinkForm;
use crate::id_match::IdMatch;
use tcsi_formats::table::{TableOptions, TableReader};
use tcsi_messages::Result;

/// How the first two columns of an edge list tend to start.
const END_NAMES: [[&str; 2]; 4] = [["from", "to"], ["source", "target"], ["src", "dst"], ["origin", "dest"]];

/// Whether the table at `path` links `ids` to each other, as a matrix or as a list of edges.
pub fn is_graph(path: &Path, ids: &[String]) -> Result<bool> {
    holds_links(&TableReader::open(path, &TableOptions { may_be_wide: true, ..TableOptions::default() })?, ids)
}

/// The same for a table that is open.
pub fn holds_links(table: &TableReader, ids: &[String]) -> Result<bool> {
    // A square that does not fit the ids is a matrix all the same, and `graph` says what it lacks.
    if !matches!(LinkForm::square(table, &IdMatch::new(ids.to_vec(), false)), Ok(None)) {
        return Ok(true);
    }
    let ids: HashSet<&str> = ids.iter().map(String::as_str).collect();
    let names = table.names();
    let known = names.iter().skip(1).filter(|name| ids.contains(name.as_str())).count();
    let is_matrix = table.has_header() && known > 1 && 2 * known >= ids.len().min(names.len());
    if is_matrix || names.len() < 2 {
        return Ok(is_matrix);
    }
    let (mut rows, mut links, mut ends) = (0, 0, [HashSet::default(), HashSet::default()]);
    table.for_each_row(|row| {
        rows += 1;
        if let [Some(&from), Some(&to)] = [0, 1].map(|column| ids.get(row.text(column))) {
            links += 1;
            ends.iter_mut().zip([from, to]).for_each(|(seen, id)| _ = seen.insert(id));
        }
        Ok(())
    })?;
    let are_ends = |ends: &[&str; 2]| ends.iter().zip(names).all(|(end, name)| name.to_lowercase().starts_with(end));
    // Small whole numbers, such as a zone, pass for ids too. But attributes list each id once, with few such values.
    let is_unlike_attributes =
        ends[0].len() < links || (!table.has_header() && names.len() < 4 && 2 * ends[1].len() > links);
    Ok(2 * links > rows && (is_unlike_attributes || END_NAMES.iter().any(are_ends)))
}
