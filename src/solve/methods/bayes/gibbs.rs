//! The sampler as a solver: a step is a sweep, and the state keeps what the model will be made of.

use serde::{Deserialize, Serialize};

use super::average::Average;
use super::chain::Chain;
use super::diagnostic::{Probes, typical_r_hat};
use super::sampler::Sampler;
use crate::run::{Solver, Status, StepOutcome};
use tcsi_model::Draw;
use tcsi_tensor::Key;

/// The R̂ at which a chain may stop.
const SETTLED: f64 = 1.02;

pub(super) struct Gibbs<'a> {
    pub(super) sampler: Sampler<'a>,
    pub(super) probes: Probes,
    pub(super) key: Key,
    /// The sweeps that are run in any case, and whether the chain stops after them once it has settled.
    pub(super) fewest: usize,
    pub(super) may_stop: bool,
    /// How many draws to keep.
    pub(super) draws: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct GibbsState {
    sweep: usize,
    chain: Chain,
    pub(super) average: Average,
    pub(super) draws: Vec<Draw>,
    /// The probes' fitted values in each sweep after the burn-in.
    pub(super) probed: Vec<Vec<f64>>,
}

impl GibbsState {
    pub(super) fn new(chain: Chain) -> Self {
        Self { sweep: 0, chain, average: Average::default(), draws: Vec::new(), probed: Vec::new() }
    }
}

impl Gibbs<'_> {
    /// The first sweeps, which are dropped.
    pub(super) fn burn_in(&self) -> usize {
        self.fewest / 10
    }
}

impl Solver for Gibbs<'_> {
    type State = GibbsState;

    fn step(&self, mut state: GibbsState) -> StepOutcome<GibbsState> {
        state.sweep += 1;
        self.sampler.sweep(&mut state.chain, state.sweep, self.key.child(state.sweep as u64));
        if state.sweep > self.burn_in() {
            let chain = &state.chain;
            state.average.add(chain, &self.sampler.counts);
            state.probed.push(self.probes.fitted(chain));
            // The draws that are kept are spread evenly. In a chain that runs on, they take the place of the oldest.
            let due = |sweep: usize| (sweep - self.burn_in()) * self.draws / (self.fewest - self.burn_in());
            if due(state.sweep) > due(state.sweep - 1) {
                state.draws.drain(..state.draws.len().saturating_sub(self.draws - 1));
                state.draws.push(Draw::new(&chain.core, chain.modes.iter().map(|mode| &mode.rows), &chain.pairs));
            }
        }
        StepOutcome::Taken(state)
    }

    fn has_settled(&self, state: &GibbsState) -> bool {
        let is_due = self.may_stop && state.sweep >= self.fewest && state.sweep.is_multiple_of(10);
        is_due && typical_r_hat(&state.probed).is_none_or(|r_hat| r_hat <= SETTLED)
    }

    fn status(&self, state: &GibbsState) -> Status {
        Status::new(0.5 * state.chain.squared_error, state.chain.squared_error, self.sampler.observed.count)
    }
}
