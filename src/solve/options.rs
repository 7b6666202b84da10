//! The flags of `solve`.

use super::catalogue::MethodName;
use super::flags::{MethodFlags, not_negative};
use tcsi_methods::Communicator;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Solve {
    /// The method
    #[arg(long, value_enum, default_value = "cgsi")]
    pub method: MethodName,
    #[command(flatten)]
    #[serde(flatten)]
    pub flags: MethodFlags,
    /// Seconds between the checkpoints from which the same command resumes
    #[arg(long, value_name = "S", default_value_t = 30.0, value_parser = not_negative)]
    #[serde(skip)]
    pub(super) checkpoint_every: f64,
    /// Refuse a problem that needs more gigabytes than this in one process [default: the memory available]
    #[arg(long, value_name = "GB", value_parser = not_negative)]
    #[serde(skip)]
    pub max_memory: Option<f64>,
    #[arg(skip = Communicator::ALONE)]
    #[serde(skip)]
    pub(super) communicator: Communicator,
}

impl Solve {
    /// A solve by `method` in this process, with nothing set.
    pub fn new(method: MethodName) -> Self {
        let (flags, communicator) = (MethodFlags::default(), Communicator::ALONE);
        Self { method, flags, checkpoint_every: f64::INFINITY, max_memory: None, communicator }
    }
}
