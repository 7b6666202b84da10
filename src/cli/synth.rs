//! `tcsi synth`.

use super::context::Context;
use super::stage::{EachWith, OutputFolder};
use crate::pipeline::Step;
use tcsi_messages::Result;
use tcsi_synth::Synth;

pub(super) type Arguments = EachWith<Synth, OutputFolder>;

pub(super) fn run(EachWith { stage, shared: output }: Arguments, context: &Context) -> Result<()> {
    output.make_and_pass_on(Step::Synth(Box::new(stage)), Vec::new(), context)
}
