//! `tcsi predict`.

use std::path::PathBuf;

use super::context::Context;
use super::screen::write_rows;
use super::sides::NewIds;
use super::stage::given_or_piped;
use crate::library::Model;
use tcsi_artifact::{Inputs, Outputs};
use tcsi_formats::rows::OutputOptions;
use tcsi_formats::table::{TableOptions, TableReader};
use tcsi_messages::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The model [default: the paths on standard input]
    #[arg(value_name = "MODEL")]
    artifacts: Vec<PathBuf>,
    /// A table with a column for each mode, named after the mode or as in the ingested file; - is
    /// standard input
    #[arg(long, value_name = "FILE")]
    cells: PathBuf,
    #[command(flatten)]
    new: NewIds,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    table: TableOptions,
}

pub(super) fn run(Arguments { artifacts, cells, new, output, table }: Arguments, context: &Context) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a model")?)?;
    Outputs::sparing(&inputs).reading(new.files().chain([&cells])).claim_rows(&output)?;
    let model = new.place(Model::among(&inputs)?, &table, &context.reporter)?;
    let cells = TableReader::open(&cells, &table)?;
    write_rows(&output, &context.reporter, |write| model.write_values(&cells, write, &context.reporter))
}
