//! `tcsi synth`.

use super::context::Context;
use super::stage::{EachWith, Output};
use crate::error::Result;
use crate::pipeline::Step;
use crate::synth::Synth;

pub(super) type Arguments = EachWith<Synth, Output>;

pub(super) fn run(EachWith { stage, shared: output }: Arguments, context: &Context) -> Result<()> {
    output.make_and_pass_on(Step::Synth(Box::new(stage)), Vec::new(), context)
}
