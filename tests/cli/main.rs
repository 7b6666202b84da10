//! Black-box tests of the `tcsi` command, linked into one executable.

mod baselines;
mod complete;
mod cubes;
mod eval;
mod features;
mod library;
mod new_ids;
mod pipelines;
mod ranking;
mod sandbox;
mod solve;
mod synth;
mod tables;
mod tutorials;
mod variables;
