//! What a pass does at the bottom of the tree. `forward` and `backward` have the passes' own loops.

use crate::lanes::Lanes;

pub(super) trait Leaves<L: Lanes> {
    /// Whether `visit` writes adjoints.
    const BACKWARD: bool = false;

    /// Visits the next fibers, which have these `states`, and gives the sum of their squared residuals.
    fn visit(&mut self, lanes: L, states: &[L::Vector], adjoints: &mut [L::Vector]) -> f64;
}
