//! `tcsi fill`.

use clap::{ArgMatches, Args, Command, FromArgMatches};

use super::context::Context;
use super::stage::DataAndModel;
use tcsi_apply::{Fill, fill_table, is_table_name};
use tcsi_formats::table::Filling;
use tcsi_ingest::{Flags, flags_of};
use tcsi_messages::{Error, Result};

#[derive(Debug, Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    artifacts: DataAndModel,
    #[command(flatten)]
    options: FillFlags,
}

/// An array's flags, and which of them were given: a table takes only some.
#[derive(Debug)]
struct FillFlags(Fill, Flags);

pub(super) fn run(arguments: Arguments, context: &Context) -> Result<()> {
    let (inputs, FillFlags(fill, given)) = (arguments.artifacts.open()?, arguments.options);
    if !is_table_name(fill.output()) {
        return fill.run(&inputs, &context.reporter).map(drop);
    }
    if let Some(name) = given.names().find(|name| !["output", "sd"].contains(name)) {
        return Err(Error::usage(format!("--{name} is for arrays, and {} is a table", fill.output().display())));
    }
    let estimate = if given.names().any(|name| name == "sd") { Filling::Deviations } else { Filling::Values };
    fill_table(&inputs, fill.output(), estimate, &context.reporter)
}

impl Args for FillFlags {
    fn augment_args(command: Command) -> Command {
        Fill::augment_args(command).mut_arg("output", |flag| {
            let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
            flag.help(format!("{help}; .csv or .parquet for a table"))
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for FillFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(Fill::from_arg_matches(matches)?, Flags::given(matches, &flags_of::<Fill>())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
