//! Reads an edge list or a similarity matrix as a symmetric sparse matrix.

use super::options::GraphOptions;
use crate::id_match::IdMatch;
use crate::target::Target;
use tcsi_formats::table::{Row, TableReader, quoted};
use tcsi_messages::{Error, Result};
use tcsi_tensor::Sparse;

/// The most ids in a similarity matrix, which is held whole.
const LARGEST_MATRIX: usize = 8192;

/// A wider table is not taken for an edge list unless its columns are named by flags.
const WIDEST_EDGE_LIST: usize = 5;

pub(super) enum LinkForm {
    Edges {
        ends: [usize; 2],
        weight: Option<usize>,
    },
    /// (column, index) for each column whose id the mode has.
    Matrix(Vec<(usize, u32)>),
}

/// The links, scaled to at most 1. A pair that is given twice, in either order, takes the larger weight.
pub(super) fn read(options: &GraphOptions, target: &mut Target<'_>) -> Result<(Sparse, LinkForm)> {
    let mut id_match = IdMatch::of(target)?;
    let table = &id_match.open(&options.from, &options.reading)?;
    let layout = LinkForm::of(table, options, &mut id_match)?;
    if let LinkForm::Edges { ends, weight } = layout {
        let [from, to] = ends.map(|column| quoted(&table.names()[column]));
        let weight = weight.map_or("nothing".to_owned(), |column| quoted(&table.names()[column]));
        target.progress.note(&format!("reading edges between the columns {from} and {to}, weighted by {weight}"));
    }
    let (mut links, mut negative, mut missing) = (Vec::new(), 0, 0);
    let mut add = |from: u32, to: u32, weight: Option<f64>| match weight {
        None => missing += 1,
        Some(weight) if weight > 0.0 => links.push((from, to, weight)),
        Some(weight) => negative += usize::from(weight < 0.0),
    };
    table.for_each_row(|row| {
        match &layout {
            LinkForm::Edges { ends, weight } => {
                if let [Some(from), Some(to)] = ends.map(|column| id_match.meet(row.text(column))) {
                    add(from, to, weight.map_or(Ok(Some(1.0)), |column| edge_weight(row, column))?);
                }
            }
            LinkForm::Matrix(columns) => {
                if let Some(from) = id_match.meet(row.text(0)) {
                    for &(column, to) in columns {
                        add(from, to, row.number(column)?);
                    }
                }
            }
        }
        Ok(())
    })?;
    id_match.report(target, table.path(), "--ends")?;
    for (kind, count) in [("negative", negative), ("missing", missing)].into_iter().filter(|&(_, count)| count > 0) {
        target.progress.warn(&format!("{}: {count} weights are {kind}, and make no link", table.path().display()));
        target.count(&format!("{kind}-weights"), count);
    }
    if links.is_empty() {
        let cause = "no row links two of the mode's ids with a positive weight; see --ends, --weight and --unweighted";
        return Err(Error::input(table.path(), cause));
    }

    let largest = links.iter().fold(0.0, |largest: f64, link| largest.max(link.2));
    let scaled = links.iter().map(|&(from, to, weight)| (from, to, ((weight / largest) as f32).max(f32::MIN_POSITIVE)));
    let both_ways = scaled.flat_map(|(from, to, weight)| [(from, to, weight), (to, from, weight)]);
    let adjacency = Sparse::new([target.mode.size; 2], both_ways, f32::max);
    target.count("links", adjacency.triplets().filter(|(from, to, _)| from < to).count());
    Ok((adjacency, layout))
}

fn edge_weight(row: &Row<'_>, column: usize) -> Result<Option<f64>> {
    row.number(column).map_err(|_| row.fault_in(column, "is no weight; see --weight, --unweighted and --decimal"))
}

impl LinkForm {
    fn of(table: &TableReader, options: &GraphOptions, id_match: &mut IdMatch) -> Result<Self> {
        let names = table.names();
        let named = match &options.weight {
            Some(name) => Some(table.column(name)?),
            None => table.find("weight")?,
        };
        let others: Vec<usize> = (0..names.len()).filter(|&column| Some(column) != named).collect();
        let ends = match &options.ends[..] {
            [from, to] => [table.column(from)?, table.column(to)?],
            [_, ..] => return Err(Error::usage("--ends takes two columns, such as `--ends source,target`")),
            [] if table.has_header() && names.iter().skip(1).filter(|name| id_match.knows(name)).count() > 1 => {
                return Self::matrix(table, id_match);
            }
            [] if (2..=WIDEST_EDGE_LIST).contains(&others.len()) => [others[0], others[1]],
            [] => {
                let cause = "is neither an edge list (name its two columns of ids with --ends) nor a matrix \
                             with the mode's ids in its first column and its header (see --header)";
                return Err(Error::input(table.path(), cause));
            }
        };
        let third = (0..3).find(|column| names.len() == 3 && !ends.contains(column));
        Ok(Self::Edges { ends, weight: named.or(third).filter(|_| !options.unweighted) })
    }

    fn matrix(table: &TableReader, id_match: &mut IdMatch) -> Result<Self> {
        let header = table.names().iter().enumerate().skip(1);
        let columns: Vec<(usize, u32)> = header.filter_map(|(column, id)| Some((column, id_match.meet(id)?))).collect();
        if columns.len() > LARGEST_MATRIX {
            let cause =
                format!("a matrix holds at most {LARGEST_MATRIX} ids; list each id's nearest neighbours as edges");
            return Err(Error::input(table.path(), cause));
        }
        Ok(Self::Matrix(columns))
    }
}
