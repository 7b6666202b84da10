//! Reads an edge list or a similarity matrix, and makes symmetric sparse matrices of it.

use super::form::LinkForm;
use crate::faults::Faults;
use crate::id_match::IdMatch;
use tcsi_formats::table::{Row, TableReader};
use tcsi_messages::Result;
use tcsi_tensor::Sparse;

#[derive(Default)]
pub(crate) struct Links {
    /// Two indices and a positive weight.
    all: Vec<(u32, u32, f64)>,
    /// The weights between the mode's own ids that make no link.
    pub(super) negative: usize,
    pub(super) missing: usize,
}

impl Links {
    /// Of a matrix, it leaves out the similarities between two new ids, which nothing needs.
    pub(crate) fn read(
        table: &TableReader,
        form: &LinkForm,
        id_match: &mut IdMatch,
        faults: &mut Faults,
    ) -> Result<Self> {
        let (first, heads) = match form {
            LinkForm::Edges { .. } => (0, &[][..]),
            LinkForm::Labelled => (1, &table.names()[1..]),
            LinkForm::Square { ids, .. } => (0, &ids[..]),
        };
        let columns: Vec<(usize, u32)> =
            (first..).zip(heads).filter_map(|(column, id)| Some((column, id_match.admit(id)?))).collect();
        let (mut links, mut rows) = (Self::default(), 0usize);
        table.for_each_row(|row| {
            rows += 1;
            let from = match *form {
                LinkForm::Edges { ends, weight } => {
                    let [Some(from), Some(to)] = ends.map(|column| id_match.admit(row.text(column))) else {
                        return Ok(());
                    };
                    let weight = weight.map_or(Ok(Some(1.0)), |column| edge_weight(row, column));
                    return links.add([from, to], weight, id_match, faults);
                }
                LinkForm::Labelled => id_match.admit(row.text(0)),
                LinkForm::Square { starts_with_ids, .. } => {
                    (rows - 1).checked_sub(starts_with_ids.into()).and_then(|place| id_match.admit(&heads[place]))
                }
            };
            let Some(from) = from else { return Ok(()) };
            let mut needed = columns.iter().filter(|&&(_, to)| from == to || id_match.is_own(from.min(to)));
            needed.try_for_each(|&(column, to)| links.add([from, to], row.number(column), id_match, faults))
        })?;
        Ok(links)
    }

    fn add(
        &mut self,
        [from, to]: [u32; 2],
        weight: Result<Option<f64>>,
        id_match: &IdMatch,
        faults: &mut Faults,
    ) -> Result<()> {
        let is_own = id_match.is_own(from.max(to));
        match if is_own { weight? } else { faults.check(weight)?.flatten() } {
            Some(weight) if weight > 0.0 => self.all.push((from, to, weight)),
            Some(weight) => self.negative += usize::from(is_own && weight < 0.0),
            None => self.missing += usize::from(is_own),
        }
        Ok(())
    }

    /// Those among the first `size` ids.
    pub(super) fn among(&self, size: usize) -> impl Iterator<Item = (u32, u32, f64)> + Clone {
        self.all.iter().copied().filter(move |&(from, to, _)| (from.max(to) as usize) < size)
    }

    /// Those as multiples of `unit`. A pair that is given twice, in either order, takes the larger weight.
    pub(crate) fn matrix(&self, size: usize, unit: f64) -> Sparse {
        let scaled = self
            .among(size)
            .map(|(from, to, weight)| (from, to, ((weight / unit) as f32).clamp(f32::MIN_POSITIVE, f32::MAX)));
        Sparse::new([size; 2], scaled.flat_map(|(from, to, weight)| [(from, to, weight), (to, from, weight)]), f32::max)
    }
}

fn edge_weight(row: &Row<'_>, column: usize) -> Result<Option<f64>> {
    row.number(column).map_err(|_| row.fault_in(column, "is no weight; see --weight, --unweighted and --decimal"))
}
