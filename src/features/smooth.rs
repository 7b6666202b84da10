//! Features for an ordered mode: the slowest waves of the discrete cosine transform.

use super::target::{Extracted, Target, TargetOptions, dimension};
use tcsi_messages::Result;
use tcsi_model::{Axis, Features};

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-smooth")]
pub struct SmoothOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) target: TargetOptions,

    /// The number of cosines [default: 16 for time, else half of the mode's size, at most 100]
    #[arg(long, value_name = "K", value_parser = dimension())]
    dim: Option<usize>,
}

impl SmoothOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        let size = target.mode.size;
        let Some(places) = places(target)? else {
            return Ok(Extracted::Nothing("has no order: its ids are not all numbers".to_owned()));
        };
        let usual = (size / 2).min(if target.mode.is_time() { 16 } else { 100 });
        let count = self.dim.unwrap_or(usual).min(size - 1);
        target.check_room(count, "--dim")?;

        Ok(Extracted::Features(Features::cosines(target.position, &places, count)))
    }
}

/// Each index's place in the mode's order. Labels have one only if they are numbers.
fn places(target: &Target<'_>) -> Result<Option<Vec<usize>>> {
    let mut places: Vec<usize> = (0..target.mode.size).collect();
    if target.mode.axis == Axis::Labels {
        let ids = target.dataset.ids(target.position)?;
        let numbers: Option<Vec<f64>> = ids.iter().map(|id| id.parse().ok().filter(|x: &f64| !x.is_nan())).collect();
        let Some(numbers) = numbers else { return Ok(None) };
        target.progress.note(&format!("mode `{}` is taken in the numeric order of its ids", target.mode.name));
        let mut order = places.clone();
        order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        order.into_iter().enumerate().for_each(|(place, index)| places[index] = place);
    }
    Ok(Some(places))
}
