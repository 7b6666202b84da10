//! The few MPI calls that a communicator needs.

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};

use tcsi_messages::{Error, Result};

/// The most items in one message; MPI counts them in 32 bits.
const MESSAGE: usize = 1 << 26;

/// This process's membership of an MPI job. Dropping it waits for the others to finish.
pub struct World(Universe);

impl World {
    pub fn join() -> Result<Self> {
        // Rayon's threads never call MPI.
        let joined = mpi::initialize_with_threading(mpi::Threading::Funneled);
        joined
            .map(|(universe, _)| Self(universe))
            .ok_or_else(|| Error::usage("--mpi: this process has already used MPI"))
    }

    /// This process's number, and how many there are.
    pub(super) fn place(&self) -> (usize, usize) {
        (self.0.world().rank() as usize, self.0.world().size() as usize)
    }

    /// Ends every process of the job.
    pub fn abort(&self, status: u8) -> ! {
        self.0.world().abort(status.into())
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // After a panic the others would wait for this process for ever. 70 is the status of a bug.
        if std::thread::panicking() {
            self.abort(70);
        }
    }
}

pub(super) fn sum(numbers: &mut [f64]) {
    for part in numbers.chunks_mut(MESSAGE) {
        let own = part.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], part, SystemOperation::sum());
    }
}

pub(super) fn broadcast(mut bytes: Vec<u8>) -> Vec<u8> {
    let world = SimpleCommunicator::world();
    let mut length = bytes.len() as u64;
    world.process_at_rank(0).broadcast_into(&mut length);
    bytes.resize(length as usize, 0);
    bytes.chunks_mut(MESSAGE).for_each(|part| world.process_at_rank(0).broadcast_into(part));
    bytes
}

pub(super) fn send_to_leader(bytes: &[u8]) {
    let world = SimpleCommunicator::world();
    world.process_at_rank(0).send(&(bytes.len() as u64));
    bytes.chunks(MESSAGE).for_each(|part| world.process_at_rank(0).send(part));
}

pub(super) fn receive(process: usize) -> Vec<u8> {
    let world = SimpleCommunicator::world();
    let sender = world.process_at_rank(process as i32);
    let mut bytes = vec![0; sender.receive::<u64>().0 as usize];
    for part in bytes.chunks_mut(MESSAGE) {
        sender.receive_into(part);
    }
    bytes
}
