//! `tcsi recommend` and `tcsi similar`.

use super::context::Context;
use super::screen::write_rows;
use super::sides::NewIds;
use super::stage::DataAndModel;
use crate::library::Model;
use tcsi_apply::{Recommend, Similar};
use tcsi_artifact::Outputs;
use tcsi_formats::rows::OutputOptions;
use tcsi_messages::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments<Query: clap::Args> {
    #[command(flatten)]
    artifacts: DataAndModel,
    #[command(flatten)]
    query: Query,
    #[command(flatten)]
    new: NewIds,
    #[command(flatten)]
    output: OutputOptions,
}

pub(super) fn recommend(arguments: Arguments<Recommend>, Context { reporter, .. }: &Context) -> Result<()> {
    let (inputs, query, output) = (arguments.artifacts.open()?, arguments.query, arguments.output);
    Outputs::sparing(&inputs).reading(arguments.new.files().chain(&query.history)).claim_rows(&output)?;
    let model = arguments.new.place(Model::with_data_among(&inputs)?, &query.table, reporter)?;
    write_rows(&output, reporter, |write| model.write_lists(&query, write, reporter).map(drop))
}

pub(super) fn similar(arguments: Arguments<Similar>, Context { reporter, .. }: &Context) -> Result<()> {
    let (inputs, query, output) = (arguments.artifacts.open()?, arguments.query, arguments.output);
    Outputs::sparing(&inputs).reading(arguments.new.files()).claim_rows(&output)?;
    let model = arguments.new.place(Model::with_data_among(&inputs)?, &Default::default(), reporter)?;
    write_rows(&output, reporter, |write| model.write_similar(&query, write, reporter))
}
