//! How a table holds links: as a list of edges, or as a matrix with or without its ids.

use foldhash::HashSet;

use crate::id_match::IdMatch;
use tcsi_formats::table::{TableReader, quoted};
use tcsi_messages::{Error, Result};

/// The most ids in a similarity matrix, which is held whole.
const LARGEST_MATRIX: usize = 8192;

/// A wider table is not taken for an edge list unless its columns are named by flags.
const WIDEST_EDGE_LIST: usize = 5;

/// The flags that name an edge list's columns.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
pub(crate) struct EdgeColumns {
    /// The two columns that hold an edge's ids, by name or number [default: the first two]
    #[arg(long, value_name = "COL,COL", value_delimiter = ',')]
    pub(crate) ends: Vec<String>,

    /// The column of the edges' weights [default: the one named `weight`, or the third of three]
    #[arg(long, value_name = "COL")]
    pub(crate) weight: Option<String>,

    /// Give every edge the same weight
    #[arg(long, conflicts_with = "weight")]
    pub(crate) unweighted: bool,
}

pub(crate) enum LinkForm {
    Edges {
        ends: [usize; 2],
        weight: Option<usize>,
    },
    /// A matrix with ids in its header and in its first column.
    Labelled,
    /// A square of numbers, whose rows and columns both have these ids.
    Square {
        ids: Vec<String>,
        /// Whether the table's first row is those ids, and whether the table names them at all.
        starts_with_ids: bool,
        is_named: bool,
    },
}

/// As much of a table as tells whether it is a square of numbers.
struct Glance {
    first_row: Vec<String>,
    first_column: Vec<String>,
    /// The numbers of a table that is narrow enough for an edge list.
    numbers: Vec<Option<f64>>,
    /// Whether every row after the first starts and ends with a number.
    is_numeric: bool,
}

impl LinkForm {
    pub(crate) fn of(table: &TableReader, flags: &EdgeColumns, id_match: &IdMatch) -> Result<Self> {
        let names = table.names();
        let named = match &flags.weight {
            Some(name) => Some(table.column(name)?),
            None => table.find("weight")?,
        };
        let others: Vec<usize> = (0..names.len()).filter(|&column| Some(column) != named).collect();
        let known = names.iter().skip(1).filter(|name| table.has_header() && id_match.knows(name)).count();
        let square = if flags.ends.is_empty() { Self::square(table, id_match)? } else { None };
        let fits = |form: Self, size: usize| {
            let cause =
                format!("a matrix holds at most {LARGEST_MATRIX} ids; list each id's nearest neighbours as edges");
            if size > LARGEST_MATRIX { Err(Error::input(table.path(), cause)) } else { Ok(form) }
        };
        let ends = match (&flags.ends[..], square) {
            ([from, to], _) => [table.column(from)?, table.column(to)?],
            ([_, ..], _) => return Err(Error::usage("--ends takes two columns, such as `--ends source,target`")),
            (_, Some(square)) => return fits(square, names.len()),
            _ if known > 1 => return fits(Self::Labelled, known),
            _ if (2..=WIDEST_EDGE_LIST).contains(&others.len()) => [others[0], others[1]],
            _ => {
                let cause = "is neither an edge list (name its two columns of ids with --ends) nor a matrix, \
                             square or with the mode's ids in its first column and its header (see --header)";
                return Err(Error::input(table.path(), cause));
            }
        };
        let third = (0..3).find(|column| names.len() == 3 && !ends.contains(column));
        Ok(Self::Edges { ends, weight: named.or(third).filter(|_| !flags.unweighted) })
    }

    /// The form of `table`, if it is a square of numbers with no column of ids.
    pub(super) fn square(table: &TableReader, id_match: &IdMatch) -> Result<Option<Self>> {
        let (names, has_header) = (table.names(), table.has_header());
        let Some(Glance { first_row, first_column, numbers, is_numeric: true }) = Glance::of(table) else {
            return Ok(None);
        };
        // A delimiter may end each line.
        let is_trailed = names.len() > WIDEST_EDGE_LIST && first_row.last() == Some(&String::new());
        let names = &names[..names.len() - usize::from(is_trailed && first_column.len() + 1 == names.len())];
        let are_ids = |fields: &[String]| {
            let known = fields.iter().filter(|field| id_match.knows(field)).count();
            known > 1
                && 2 * known > fields.len().min(id_match.size())
                && HashSet::from_iter(fields).len() == fields.len()
        };
        let (heads, below) = if has_header { (names, &first_column[..]) } else { (&first_row[..], &first_column[1..]) };
        let is_symmetric = |numbers: &[Option<f64>]| {
            (0..numbers.len()).all(|k| numbers[k] == numbers[k % names.len() * names.len() + k / names.len()])
        };
        // New ids may be numbers, under a corner such as `id`.
        let has_corner = !id_match.knows(&heads[0]) && below.iter().all(|field| field.parse::<u64>().is_ok());
        if below.len() == names.len() && are_ids(heads) && !are_ids(below) && !has_corner {
            let skipped = if has_header { 0 } else { numbers.len().min(names.len()) };
            let square = Self::Square { ids: heads.to_vec(), starts_with_ids: !has_header, is_named: true };
            return Ok((heads[0].parse::<f64>().is_err() || is_symmetric(&numbers[skipped..])).then_some(square));
        }
        // A program that has no names for the columns counts them, as in `V1`, `V2`.
        let stem = |name: &'_ String| name.trim_end_matches(|letter: char| letter.is_ascii_digit()).to_owned();
        let are_counted = names.iter().all(|name| stem(name) == stem(&names[0]) && stem(name) != *name);
        if first_column.len() != names.len() || !are_counted || are_ids(&first_column) || !is_symmetric(&numbers) {
            return Ok(None);
        }
        Ok(Some(Self::Square {
            ids: ids_in_order(table, names.len(), id_match)?,
            starts_with_ids: false,
            is_named: false,
        }))
    }
}

impl Glance {
    /// `None` for a table with too few rows for a square, or too many.
    fn of(table: &TableReader) -> Option<Self> {
        let width = table.names().len();
        let mut glance =
            Self { first_row: Vec::new(), first_column: Vec::new(), numbers: Vec::new(), is_numeric: true };
        // A fault ends the reading. A real one is met again when the links are read.
        let read = table.for_each_row(|row| {
            if glance.first_column.is_empty() {
                glance.first_row = (0..width).map(|column| row.text(column).to_owned()).collect();
            } else {
                glance.is_numeric &= row.number(0).is_ok() && row.number(width - 1).is_ok();
            }
            glance.first_column.push(row.text(0).to_owned());
            if width <= WIDEST_EDGE_LIST {
                glance.numbers.extend((0..width).map(|column| row.number(column).ok().flatten()));
            }
            if glance.first_column.len() > width + 1 { Err(row.fault("is beyond a square")) } else { Ok(()) }
        });
        (read.is_ok() && width > 1 && glance.first_column.len() + 1 >= width).then_some(glance)
    }
}

/// The ids of a matrix that names none: the mode's in their order or, if it is larger and they count its rows, its rows' numbers.
fn ids_in_order(table: &TableReader, size: usize, id_match: &IdMatch) -> Result<Vec<String>> {
    let own = id_match.own_ids();
    if own.len() == size {
        return Ok(own.into_iter().map(str::to_owned).collect());
    }
    let counted_from =
        |first: usize| -> Vec<String> { (first..first + size).map(|number| number.to_string()).collect() };
    let mut fitting = [0, 1]
        .map(counted_from)
        .into_iter()
        .filter(|ids| ids.iter().filter(|id| id_match.knows(id)).count() == own.len());
    match (fitting.next(), fitting.next()) {
        (Some(ids), None) => Ok(ids),
        _ => Err(Error::input(
            table.path(),
            format!(
                "is a matrix of {size} × {size} with no ids, and the mode has {}, such as {}; put the ids in its header",
                own.len(),
                quoted(own[0])
            ),
        )),
    }
}
