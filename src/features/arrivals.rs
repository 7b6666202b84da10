//! The file of `--new`: side information that came after the fit, encoded as the model's own was.

use std::path::Path;

use super::encoding::Coder;
use super::faults::Faults;
use super::graph::{EdgeColumns, LinkForm, Links};
use super::id_match::IdMatch;
use tcsi_formats::table::{TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Arrivals, Encoder, Encoding, Mode, Model, SourceColumn, SourceTable};
use tcsi_tensor::Sparse;

/// Reads the table at `path` as each kind of the side information of `mode` whose columns it has, or else as its graph.
pub fn read_arrivals(
    model: &Model,
    mode: usize,
    (path, reading): (&Path, &TableOptions),
    progress: &dyn Progress,
) -> Result<Arrivals> {
    let encoders: Vec<&Encoder> = model.placement_for(mode)?.descriptions.iter().map(|own| &own.encoder).collect();
    let sources = || encoders.iter().map(|encoder| &encoder.table);
    // A row or two would not show whether the first is a header, so the file is taken to be like the fit's.
    let header = Some(reading.held.is_some() || sources().any(|source| source.has_header));
    let missing = sources().flat_map(|source| &source.missing).chain(&reading.missing).cloned().collect();
    let table = &TableReader::open(path, &TableOptions { header, missing, ..reading.clone() })?;

    let (own, mut id_match) = (&model.modes()[mode], IdMatch::new(model.ids[mode].clone(), true));
    let mut rows: Vec<Option<Sparse>> = encoders
        .iter()
        .map(|encoder| as_attributes(table, encoder, own, &mut id_match, progress))
        .collect::<Result<_>>()?;
    if rows.iter().all(Option::is_none) {
        let graph = (0..encoders.len()).filter(|&number| encoders[number].encoding.is_graph());
        let Some(number) = graph.min_by_key(|&number| !is_like(table, &encoders[number].table, &id_match)) else {
            return Err(unfit(table, &encoders, &own.name));
        };
        rows[number] = Some(as_links(table, encoders[number], &mut id_match)?);
    }
    let named = id_match.named();
    if named.is_empty() {
        return Err(Error::input(table.path(), "names no id"));
    }
    Ok(Arrivals { mode, named, rows, new_ids: id_match.into_new_ids() })
}

/// Where `table` has a `column` of the fit's file: under its name or, if that file had no header, in its place.
fn find(table: &TableReader, source: &SourceTable, column: &SourceColumn) -> Result<Option<usize>> {
    match source.has_header {
        true => table.find(&column.name),
        false => Ok((table.names().len() == source.width).then_some(column.position)),
    }
}

fn columns(table: &TableReader, source: &SourceTable) -> Result<Vec<Option<usize>>> {
    source.columns.iter().map(|column| find(table, source, column)).collect()
}

/// The rows by an `encoder` of text, attributes or coordinates, if `table` has any of its columns.
fn as_attributes(
    table: &TableReader,
    Encoder { table: source, encoding }: &Encoder,
    mode: &Mode,
    id_match: &mut IdMatch,
    progress: &dyn Progress,
) -> Result<Option<Sparse>> {
    let (Some(id), columns) = (&source.id, columns(table, source)?) else { return Ok(None) };
    if !columns.is_empty() && columns.iter().all(Option::is_none) {
        return Ok(None);
    }
    let first = (!columns.contains(&Some(0))).then_some(0);
    let found = find(table, source, id)?.or(table.find(&mode.column)?).or(table.find(&mode.name)?).or(first);
    let id =
        found.ok_or_else(|| Error::input(table.path(), format!("has no column of ids, such as `{}`", mode.column)))?;
    for (column, _) in source.columns.iter().zip(&columns).filter(|(_, found)| found.is_none()) {
        let (file, name) = (table.path().display(), quoted(&column.name));
        progress.warn(&format!("{file} has no column {name}, so its ids are placed without that"));
    }
    let mut faults = Faults::fatal();
    let rows = Coder::new(encoding, id, columns).rows(table, id_match, &mut faults)?;
    faults.report(progress);
    Ok(Some(rows))
}

/// Whether `table` has the columns of the edge list of `source`, or is a matrix as that was.
fn is_like(table: &TableReader, source: &SourceTable, id_match: &IdMatch) -> bool {
    match source.columns.is_empty() {
        true => table.names().iter().any(|name| id_match.knows(name)),
        false => columns(table, source).is_ok_and(|found| found.iter().all(Option::is_some)),
    }
}

fn as_links(
    table: &TableReader,
    Encoder { table: source, encoding }: &Encoder,
    id_match: &mut IdMatch,
) -> Result<Sparse> {
    let (Encoding::Similarities { unit } | Encoding::Links { unit }) = *encoding else {
        unreachable!("it is a graph's")
    };
    let flags = EdgeColumns { ends: Vec::new(), weight: None, unweighted: source.columns.len() == 2 };
    let form = match columns(table, source)?[..] {
        [Some(from), Some(to)] => LinkForm::Edges { ends: [from, to], weight: None },
        [Some(from), Some(to), weight @ Some(_)] => LinkForm::Edges { ends: [from, to], weight },
        _ => LinkForm::of(table, &flags, id_match)?,
    };
    if let LinkForm::Edges { ends, weight } = form {
        if table.has_header() && ends.iter().any(|&column| id_match.knows(&table.names()[column])) {
            return Err(Error::input(table.path(), "starts with an edge; give it a header, such as `from,to`"));
        }
        if weight.is_none() && !flags.unweighted {
            return Err(Error::input(table.path(), "has no column `weight`, and the model's links have weights"));
        }
    }
    let links = Links::read(table, &form, id_match, &mut Faults::fatal())?;
    if id_match.named().first().is_none_or(|&first| !id_match.is_own(first)) {
        return Err(Error::input(table.path(), "links no id to one that the model knows; they must be spelled alike"));
    }
    Ok(links.matrix(id_match.size(), unit))
}

fn unfit(table: &TableReader, encoders: &[&Encoder], mode: &str) -> Error {
    let columns = encoders.iter().flat_map(|encoder| &encoder.table.columns);
    let names: Vec<String> = columns.take(20).map(|column| quoted(&column.name)).collect();
    let cause = match encoders.iter().find(|encoder| encoder.table.id.is_some()) {
        None => format!(
            "cannot be encoded: the model's features of `{mode}` came from no table, or from an earlier release"
        ),
        Some(Encoder { table: source, .. }) if !source.has_header => {
            format!("does not have the {} columns of the file that described `{mode}`", source.width)
        }
        Some(_) => format!("has none of the columns that describe `{mode}` in its header: {}", names.join(", ")),
    };
    Error::input(table.path(), cause)
}
