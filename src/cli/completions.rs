//! `tcsi completions`.

use clap::Command;
use clap_complete::Shell;

use super::text;
use tcsi_messages::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub(super) fn run(arguments: &Arguments, mut command: Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "tcsi", &mut script);
    text::print(script)
}
