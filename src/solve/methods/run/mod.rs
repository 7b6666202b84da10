//! How any method runs: the loop, its checkpoints and its memory.

mod checkpoint;
mod driver;
mod memory;

pub(super) use checkpoint::Checkpoint;
pub(super) use driver::{
    Descent, Driver, Finished, Limits, Patience, Run, RunSummary, Solver, Status, StepOutcome, Stop, trace_table,
};
pub(super) use memory::{Budget, tucker_bytes};
