//! What stands in for `mpi.rs` in a build without MPI. No `World` can exist there, so every communicator
//! has one process and sends nothing.

use tcsi_messages::{Error, Result};

pub enum World {}

impl World {
    pub fn join() -> Result<Self> {
        Err(Error::usage(
            "--mpi: this tcsi was built without MPI. Install Open MPI and libclang (Debian: libopenmpi-dev, openmpi-bin, \
             libclang-dev), then build with `cargo install --locked --path . --features mpi`",
        ))
    }

    pub(super) fn place(&self) -> (usize, usize) {
        match *self {}
    }

    pub fn abort(&self, _status: u8) -> ! {
        match *self {}
    }
}

const ALONE: &str = "without MPI a communicator has one process";

pub(super) fn sum(_: &mut [f64]) {
    unreachable!("{ALONE}")
}

pub(super) fn broadcast(_: Vec<u8>) -> Vec<u8> {
    unreachable!("{ALONE}")
}

pub(super) fn send_to_leader(_: &[u8]) {
    unreachable!("{ALONE}")
}

pub(super) fn receive(_: usize) -> Vec<u8> {
    unreachable!("{ALONE}")
}
