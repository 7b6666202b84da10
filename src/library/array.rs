//! A dense array in memory.

use foldhash::HashSet;

use super::id_type::IdType;
use super::table::Table;
use tcsi_formats::cube::describe;
use tcsi_formats::table::quoted;
use tcsi_ingest::ModeLabels;
use tcsi_messages::{Error, Result};

/// A dense array in which NaN is a gap, read as an npy file of it would be.
#[derive(Debug, Clone)]
pub struct Array {
    pub(super) name: String,
    pub(super) shape: Vec<usize>,
    pub(super) values: Vec<f64>,
    pub(super) dimensions: Vec<ModeLabels>,
    pub(super) id_types: Vec<IdType>,
}

impl Array {
    /// The array of these `values`, the last index running fastest. Messages call it `name`.
    pub fn new(name: &str, shape: &[usize], values: Vec<f64>) -> Result<Self> {
        if shape.iter().try_fold(1usize, |cells, &size| cells.checked_mul(size)) != Some(values.len()) {
            return Err(Error::input(
                name,
                format!("{} values do not make an array of {}", values.len(), describe(shape)),
            ));
        }
        let (dimensions, id_types) = (vec![ModeLabels::default(); shape.len()], vec![IdType::Integer; shape.len()]);
        Ok(Self { name: name.to_owned(), shape: shape.to_vec(), values, dimensions, id_types })
    }

    /// Names the mode of `axis`, counted from 0. The first column of `labels` takes the place of its positions as ids.
    pub fn mode(mut self, axis: usize, name: &str, labels: Option<&Table>) -> Result<Self> {
        let size = *self.shape.get(axis).ok_or_else(|| Error::input(&self.name, format!("has no axis {axis}")))?;
        self.dimensions[axis].name = Some(name.to_owned());
        let Some(labels) = labels else { return Ok(self) };
        let (_, kind, ids) = labels.ids()?;
        if ids.len() != size {
            return Err(Error::input(labels.path(), format!("has {} labels for {size} positions", ids.len())));
        }
        let mut seen = HashSet::default();
        if let Some(id) = ids.iter().find(|&id| !seen.insert(id)) {
            return Err(Error::input(labels.path(), format!("has the label {} twice", quoted(id))));
        }
        (self.dimensions[axis].ids, self.id_types[axis]) = (Some(ids), IdType::of(kind));
        Ok(self)
    }
}
