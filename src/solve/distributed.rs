//! One solve on the processes of an MPI job.
//!
//! Rank 0 runs the command as a single process would: it alone looks at the cache, reports and
//! writes. When it comes to solve, it sends the inputs' paths, and the other ranks join in.

use std::time::Duration;

use super::options::Solve;
use super::stage::Call;
use tcsi_artifact::Inputs;
use tcsi_messages::{Result, Silent};
use tcsi_methods::{Communicator, World};

/// How long a rank waits before it reports an error. A fault that all ranks meet is then reported
/// once, by rank 0, whose abort ends the wait.
const DEFERENCE: Duration = Duration::from_secs(2);
const DEFERENCE_PER_DOUBLING: Duration = Duration::from_millis(500);

impl Solve {
    /// Calls `lead` with these options on rank 0, and serves it on the others. An error on any rank
    /// is given to `report`, and ends them all.
    pub fn on_ranks(mut self, lead: impl FnOnce(Self) -> Result<()>, report: impl FnOnce(u8, &str)) -> Result<()> {
        let world = World::join()?;
        let communicator = Communicator::of(&world);
        self.communicator = communicator;
        let outcome = if communicator.leads() {
            lead(self).map(|()| drop(communicator.follow(Call::None)))
        } else {
            self.serve()
        };
        let Err(error) = outcome else { return Ok(()) };
        if !communicator.leads() {
            std::thread::sleep(DEFERENCE + DEFERENCE_PER_DOUBLING.mul_f64((communicator.process as f64).log2()));
        }
        let place = if communicator.leads() { String::new() } else { format!("rank {}: ", communicator.process) };
        report(error.exit_status(), &format!("{place}{error}"));
        world.abort(error.exit_status())
    }

    fn serve(&self) -> Result<()> {
        while let Some(paths) = self.communicator.follow(Call::None) {
            // Rank 0 checks the files' hashes, so that the others read only their own entries.
            self.of_inputs(&Inputs::open(&paths)?.trusted(), None, &Silent)?;
        }
        Ok(())
    }
}
