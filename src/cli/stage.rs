//! What the commands that make artifacts share: their flags, and the paths that pass down a shell pipe.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use clap::{ArgMatches, Args, Command, FromArgMatches, Subcommand};

use super::context::Context;
use super::text;
use crate::pipeline::{Step, Task};
use tcsi_artifact::{Artifact, Inputs};
use tcsi_messages::{AtPath, Error, Result};

/// More bytes than this on standard input are data, not a list of artifacts.
const MOST_PIPED: u64 = 1 << 20;

#[derive(Debug, Args)]
pub(super) struct OutputFolder {
    /// The folder to write. It replaces an artifact or an empty folder, and nothing else
    #[arg(short, long, value_name = "DIR", help_heading = None)]
    out: PathBuf,
    /// Run even if the folder already holds this result
    #[arg(long, help_heading = None)]
    force: bool,
}

impl OutputFolder {
    pub(super) fn new(out: PathBuf, force: bool) -> Self {
        Self { out, force }
    }

    /// Makes the artifact, unless it is up to date.
    pub(super) fn make(self, step: Step, inputs: Vec<PathBuf>, context: &Context) -> Result<Artifact> {
        let Self { out, force } = self;
        let name = out.display().to_string();
        if name.contains(['\n', '\r']) || name == "-" {
            return Err(Error::usage("-o names a folder, which can be neither `-` nor hold a line break"));
        }
        Task { name, command: context.command.clone(), step, inputs, out }.execute(force, &context.reporter)
    }

    /// Makes the artifact, and prints its path after those of `inputs` for the next command in a pipe.
    pub(super) fn make_and_pass_on(self, step: Step, inputs: Vec<PathBuf>, context: &Context) -> Result<()> {
        let made = self.make(step, inputs.clone(), context)?;
        let lines = inputs.iter().chain([&made.path]).flat_map(|path| [path.as_os_str().as_encoded_bytes(), b"\n"]);
        text::print(lines.collect::<Vec<_>>().concat())
    }
}

#[derive(Debug, Args)]
pub(super) struct DataAndModel {
    /// The dataset and the model, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
}

impl DataAndModel {
    pub(super) fn paths(self) -> Result<Vec<PathBuf>> {
        given_or_piped(self.artifacts, "a dataset and a model")
    }

    pub(super) fn open(self) -> Result<Inputs> {
        Inputs::open(&self.paths()?)
    }
}

/// The paths that the user named, or else those on standard input, one a line.
pub(super) fn given_or_piped(given: Vec<PathBuf>, wanted: &str) -> Result<Vec<PathBuf>> {
    if !given.is_empty() {
        return Ok(given);
    }
    if io::stdin().is_terminal() {
        return Err(Error::usage(format!("name {wanted}, or pipe in the output of the command before")));
    }
    let mut bytes = Vec::new();
    io::stdin().take(MOST_PIPED).read_to_end(&mut bytes).reading("standard input")?;
    if bytes.len() as u64 == MOST_PIPED || bytes.contains(&0) {
        return Err(Error::input("standard input", format!("expected the path of {wanted}, one a line, not data")));
    }
    let lines = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).split(|&byte| byte == b'\n');
    let lines = lines.map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    let paths: Vec<PathBuf> = lines.filter(|line| !line.trim_ascii().is_empty()).map(path_from).collect();
    if paths.is_empty() {
        return Err(Error::usage(format!(
            "name {wanted}: nothing came on standard input. In a pipe, that means that the command before failed"
        )));
    }
    Ok(paths)
}

#[cfg(unix)]
fn path_from(bytes: &[u8]) -> PathBuf {
    Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes)).to_owned()
}

#[cfg(not(unix))]
fn path_from(bytes: &[u8]) -> PathBuf {
    Path::new(&*String::from_utf8_lossy(bytes)).to_owned()
}

/// A choice among the subcommands `S`, each of which also takes the arguments `A`.
#[derive(Debug)]
pub(super) struct EachWith<S, A> {
    pub(super) stage: S,
    pub(super) shared: A,
}

impl<S: Subcommand, A: Args> Args for EachWith<S, A> {
    fn augment_args(command: Command) -> Command {
        let choices = S::augment_subcommands(command).mut_subcommands(A::augment_args);
        choices.subcommand_required(true).arg_required_else_help(true)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Subcommand, A: Args> FromArgMatches for EachWith<S, A> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let chosen = matches.subcommand().map_or(matches, |(_, chosen)| chosen);
        Ok(Self { stage: S::from_arg_matches(matches)?, shared: A::from_arg_matches(chosen)? })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
