//! Features from links between ids: coordinates in which linked ids lie close together.

mod diffusion;
mod form;
mod links;
mod options;
mod recognise;
mod spectral;

pub(super) use self::form::{EdgeColumns, LinkForm};
pub(super) use self::links::Links;
pub(super) use self::options::GraphOptions;
pub use self::recognise::{holds_links, is_graph};
use super::encoding::source_table;
use super::faults::Faults;
use super::id_match::IdMatch;
use super::target::{Extracted, Target};
use tcsi_formats::table::{TableReader, quoted};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Description, Encoder, Encoding, SourceTable};
use tcsi_tensor::{Key, Sparse};

/// Weights are similarities, which a kernel can compare, if they differ and this share of the pairs has one.
const DENSE: f64 = 0.25;

impl GraphOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        let (size, mut id_match, mut faults) = (target.mode.size, IdMatch::of(target)?, Faults::default());
        target.check_room(self.dim.min(size), "--dim")?;
        let table = &id_match.open(&self.from, &self.reading)?;
        let form = LinkForm::of(table, &self.edges, &id_match)?;
        tell(table, &form, target.progress);
        let links = Links::read(table, &form, &mut id_match, &mut faults)?;
        id_match.report(target, table.path(), "--ends")?;
        faults.report(target.progress);
        for (kind, count) in
            [("negative", links.negative), ("missing", links.missing)].into_iter().filter(|own| own.1 > 0)
        {
            target.progress.warn(&format!("{}: {count} weights are {kind}, and make no link", table.path().display()));
            target.count(&format!("{kind}-weights"), count);
        }
        let Some(unit) = links.among(size).map(|(.., weight)| weight).reduce(f64::max) else {
            let cause =
                "no row links two of the mode's ids with a positive weight; see --ends, --weight and --unweighted";
            return Err(Error::input(table.path(), cause));
        };
        let adjacency = links.matrix(size, unit);
        target.count("links", adjacency.triplets().filter(|(from, to, _)| from < to).count());

        let encoding =
            if are_similarities(&adjacency) { Encoding::Similarities { unit } } else { Encoding::Links { unit } };
        let (encoder, rows) =
            (Encoder { table: self.source(table, &form), encoding }, links.matrix(id_match.size(), unit));
        drop(links);
        target.describe(id_match.into_new_ids(), vec![Description { encoder, rows }]);
        let diffused = match form {
            LinkForm::Edges { .. } => None,
            _ => diffusion::map(&adjacency, self.dim),
        };
        let key = Key::new(self.seed, "features graph");
        Ok(target.spanning(&diffused.unwrap_or_else(|| spectral::embedding(&adjacency, self.dim, key))))
    }

    /// A later matrix has to name its ids, whether or not this one does.
    fn source(&self, table: &TableReader, form: &LinkForm) -> SourceTable {
        let source = |columns: &[usize]| source_table(table, None, columns, &self.reading.missing);
        match *form {
            LinkForm::Edges { ends, weight } => source(&Vec::from_iter(ends.into_iter().chain(weight))),
            _ => SourceTable { has_header: true, ..source(&[]) },
        }
    }
}

/// Says what was assumed.
fn tell(table: &TableReader, form: &LinkForm, progress: &dyn Progress) {
    let name = |column: usize| quoted(&table.names()[column]);
    match form {
        &LinkForm::Edges { ends: [from, to], weight } => {
            let (from, to, weight) = (name(from), name(to), weight.map_or("nothing".to_owned(), name));
            progress.note(&format!("reading edges between the columns {from} and {to}, weighted by {weight}"));
        }
        LinkForm::Square { ids, is_named: false, .. } => {
            let (file, first) =
                (table.path().display(), Vec::from_iter(ids.iter().take(3).map(|id| quoted(id))).join(", "));
            let message = format!("{file} names no ids, so its rows and columns are taken in their order: {first}, …");
            // Numbers have one order, and names may well have been listed in another.
            if ids.iter().all(|id| id.parse::<u64>().is_ok()) {
                progress.note(&message)
            } else {
                progress.warn(&message)
            }
        }
        _ => {}
    }
}

fn are_similarities(adjacency: &Sparse) -> bool {
    let weights = || adjacency.triplets().filter(|(from, to, _)| from != to).map(|(.., weight)| weight);
    let (linked, first) =
        ((0..adjacency.rows()).filter(|&row| !adjacency.row(row).is_empty()).count() as f64, weights().next());
    weights().count() as f64 >= DENSE * linked * (linked - 1.0) && weights().any(|weight| Some(weight) != first)
}
