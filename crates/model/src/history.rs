//! The entries of users whom a model need not know.

use indexmap::IndexMap;

use crate::{Curve, List, Roles, Transform};
use tcsi_messages::{Error, Result};
use tcsi_tensor::ORDERS;

pub struct History {
    pub roles: Roles,
    /// Each user's entries, one for each cell.
    pub users: IndexMap<String, Vec<PastEntry>>,
}

#[derive(Debug, Clone, Copy)]
pub struct PastEntry {
    /// An index for each mode but the user's.
    pub cell: [u32; *ORDERS.end()],
    /// The number of the time slice, counted on beyond the data's.
    pub time: f64,
    pub value: f64,
}

impl History {
    /// Each user's items. The user is known by their position here.
    pub fn seen(&self) -> Vec<List> {
        let list = |(user, events): (u32, &Vec<PastEntry>)| {
            let mut items: Vec<u32> = events.iter().map(|event| event.cell[self.roles.item]).collect();
            items.sort_unstable();
            items.dedup();
            List { user, items }
        };
        (0..).zip(self.users.values()).map(list).collect()
    }

    /// A model's `own` transform for these users. If each user has a unit of their own, a new one's comes from their values.
    pub(crate) fn transform(&self, own: &Transform) -> Result<Transform> {
        let mut transform = own.clone();
        let curve = Transform { scales: None, ..transform };
        let negative =
            self.users.values().flatten().find(|event| event.value < 0.0).filter(|_| curve.curve != Curve::None);
        if let Some(PastEntry { value, .. }) = negative {
            return Err(Error::usage(format!(
                "the history has the value {value}, and this model's --transform {} takes none below 0",
                curve.curve
            )));
        }
        if let Some(scales) = transform.scales.as_mut().filter(|scales| scales.mode == self.roles.user) {
            let mean = |numbers: &[f64]| numbers.iter().sum::<f64>() / numbers.len() as f64;
            let usual = (mean(&scales.centres), mean(&scales.spreads));
            let unit = |events: &Vec<PastEntry>| {
                let values: Vec<f64> = events.iter().map(|event| curve.apply(event.value, 0)).collect();
                let centre = mean(&values);
                let spread = mean(&values.iter().map(|value| (value - centre).powi(2)).collect::<Vec<_>>()).sqrt();
                (
                    if values.is_empty() || usual.0 == 0.0 { usual.0 } else { centre },
                    if spread > 0.0 { spread } else { usual.1 },
                )
            };
            (scales.centres, scales.spreads) = self.users.values().map(unit).unzip();
        }
        Ok(transform)
    }
}
