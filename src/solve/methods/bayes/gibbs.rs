//! The sampler as a solver: a step is a sweep, and the state keeps what the model will be made of.

use serde::{Deserialize, Serialize};

use super::average::Average;
use super::chain::Chain;
use super::diagnostic::Probes;
use super::sampler::Sampler;
use crate::artifact::Draw;
use crate::random::Key;
use crate::solve::run::{Solver, Status, Step};

pub(super) struct Gibbs<'a> {
    pub(super) sampler: Sampler<'a>,
    pub(super) probes: Probes,
    pub(super) key: Key,
    pub(super) sweeps: usize,
    /// How many draws to keep.
    pub(super) draws: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    sweep: usize,
    chain: Chain,
    pub(super) average: Average,
    pub(super) draws: Vec<Draw>,
    /// The probes' fitted values in each sweep after the burn-in.
    pub(super) probed: Vec<Vec<f64>>,
}

impl State {
    pub(super) fn new(chain: Chain) -> Self {
        Self { sweep: 0, chain, average: Average::default(), draws: Vec::new(), probed: Vec::new() }
    }
}

impl Gibbs<'_> {
    /// The first sweeps, which are dropped.
    pub(super) fn burn_in(&self) -> usize {
        self.sweeps / 10
    }
}

impl Solver for Gibbs<'_> {
    type State = State;

    fn step(&self, mut state: State) -> Step<State> {
        state.sweep += 1;
        self.sampler.sweep(&mut state.chain, state.sweep, self.key.child(state.sweep as u64));
        if state.sweep > self.burn_in() {
            let chain = &state.chain;
            state.average.add(chain, &self.sampler.counts);
            state.probed.push(self.probes.fitted(chain));
            // The draws that are kept are spread evenly, and the last sweep is one of them.
            if (state.sweep - self.burn_in()) * self.draws / (self.sweeps - self.burn_in()) > state.draws.len() {
                state.draws.push(Draw::new(&chain.core, chain.modes.iter().map(|mode| &mode.rows), &chain.pairs));
            }
        }
        Step::Taken(state)
    }

    fn status(&self, state: &State) -> Status {
        let squared_error = state.chain.squared_error;
        Status {
            cost: 0.5 * squared_error,
            train_rmse: (squared_error / self.sampler.observed.count).sqrt(),
            gradient_norm: None,
        }
    }
}
