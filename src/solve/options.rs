//! The flags of `solve`.

use super::catalogue::MethodName;
use super::communicator::Communicator;
use super::request::{Request, not_negative};

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Solve {
    /// The method
    #[arg(long, value_enum, default_value = "cgsi")]
    pub(super) method: MethodName,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) request: Request,
    /// Seconds between the checkpoints from which the same command resumes
    #[arg(long, value_name = "S", default_value_t = 30.0, value_parser = not_negative)]
    #[serde(skip)]
    pub(super) checkpoint_every: f64,
    /// Refuse a problem that needs more gigabytes than this in one process [default: the memory available]
    #[arg(long, value_name = "GB", value_parser = not_negative)]
    #[serde(skip)]
    pub(super) max_memory: Option<f64>,
    #[arg(skip = Communicator::ALONE)]
    #[serde(skip)]
    pub(super) communicator: Communicator,
}
