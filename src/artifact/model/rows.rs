//! The numbers of a rule for new rows. Each cluster has a row for its mean, and then the rows of its precision.

use crate::{Artifact, Draft, Frame};
use tcsi_messages::{Error, Result};
use tcsi_model::{RowRule, Variable, Variables};
use tcsi_tensor::Matrix;

const FILE: &str = "clusters.parquet";

pub(super) fn write(rule: &RowRule, draft: &Draft) -> Result<()> {
    let clusters = || rule.parts.iter().flat_map(|part| &part.clusters);
    let numbers: Vec<f64> = clusters().flat_map(|own| own.mean.iter().chain(own.precision.values())).copied().collect();
    let channels = rule.parts[0].coding.len();
    Frame::default().with_matrix(&Matrix::new(numbers.len() / channels, channels, numbers)).write(&draft.file(FILE)?)
}

/// Completes the `rule` that the manifest outlines.
pub(super) fn read(artifact: &Artifact, mut rule: RowRule, variables: Option<&Variables>) -> Result<RowRule> {
    let each = variables.map_or(&[][..], |own| &own.each);
    let channels: usize = each.iter().map(Variable::channels).sum();
    if channels == 0 || rule.parts.iter().any(|part| part.coding.len() != channels || part.weights.len() != each.len())
    {
        return Err(Error::input(&artifact.path, "its manifest's rule for rows is not one for its variables"));
    }
    let count: usize = rule.parts.iter().map(|part| part.clusters.len()).sum();
    let numbers = Frame::read(&artifact.file(FILE)?)?.matrix(count * (channels + 1), channels)?;
    let blocks = numbers.values().chunks((channels + 1) * channels);
    for (cluster, block) in rule.parts.iter_mut().flat_map(|part| &mut part.clusters).zip(blocks) {
        let (mean, precision) = block.split_at(channels);
        (cluster.mean, cluster.precision) = (mean.to_vec(), Matrix::new(channels, channels, precision.to_vec()));
    }
    Ok(rule)
}
