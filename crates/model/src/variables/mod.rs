//! The variables of a table: columns of values, or bands, each with a kind and a unit of its own.
//!
//! A series is one variable at one combination of ids. An array of one quantity has no records.

mod record;
mod rows;

use serde::{Deserialize, Serialize};

pub use self::record::{Declaration, Spike, Turn, Variable, VariableKind};
pub use self::rows::{Cluster, Conditional, RowPart, RowRule};
use tcsi_messages::{TextTable, figure};
use tcsi_tensor::Cells;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Variables {
    /// The mode that has an index for each. With none, the whole tensor is one variable.
    pub mode: Option<usize>,
    /// The modes that a series runs along, the slowest first. Records, which have no order, have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub course: Vec<usize>,
    /// Whether they seem to be one quantity, such as one kind of sensor in many places.
    pub are_alike: bool,
    pub each: Vec<Variable>,
}

impl Variables {
    /// The variable of the `k`-th of `cells`, unless that is a new id.
    #[inline]
    pub fn of(&self, cells: &Cells, k: usize) -> Option<&Variable> {
        self.each.get(self.mode.map_or(0, |mode| cells.indices[mode][k] as usize))
    }

    /// Replaces each of the `values` of `cells` by what `change` makes of it for its variable.
    pub fn adjust(&self, cells: &Cells, values: &mut [f64], change: fn(&Variable, f64) -> f64) {
        for (k, value) in values.iter_mut().enumerate() {
            *value = self.of(cells, k).map_or(*value, |variable| change(variable, *value));
        }
    }

    /// Whether any has been validated on its own.
    pub fn are_validated(&self) -> bool {
        self.each.iter().any(|variable| variable.expected.is_some())
    }

    /// The kind, the blend and the expected error of the first `most`.
    pub fn table(&self, most: usize) -> TextTable {
        let plain = match self.each.iter().filter(|variable| variable.blend.contains_key("neighbours")).count() {
            0 if self.course.is_empty() => "mean or mode",
            0 => "linear",
            voted if voted == self.each.len() => "nearest",
            _ => "nearest or linear",
        };
        let mut table = TextTable::new(3, ["variable", "kind", "filled by", "expected RMSE", plain]);
        for variable in self.each.iter().take(most) {
            let error = |rmse: Option<f64>| match rmse {
                Some(rmse) if variable.kind == VariableKind::Category => format!("{:.0}% wrong", 100.0 * rmse * rmse),
                _ => figure(rmse),
            };
            let expected = variable.expected;
            let errors = [expected.map(|own| own.rmse), expected.and_then(|own| own.interpolation_rmse)].map(error);
            table.push([variable.name.clone(), variable.kind.to_string(), variable.source()].into_iter().chain(errors));
        }
        table
    }
}
