//! The flags of `tcsi complete`.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use crate::cli::sides::mode_and_file;
use crate::library::Options;
use tcsi_apply::Limits;
use tcsi_ingest::{AnyFile, Flags, flags_of};
use tcsi_solve::Solve;

/// The flags of `solve` that are handed on.
const SOLVING: [&str; 5] = ["method", "transform", "seed", "max-memory", "max-seconds"];

#[derive(Debug, Args)]
pub(in crate::cli) struct Arguments {
    /// The file to write: for an array .npy, .tif, .hdr, .png or .nc, and for a table .csv or .parquet
    #[arg(short, long, value_name = "FILLED")]
    pub(super) output: PathBuf,
    /// Also write each cell's standard deviation, in the same form. That of a known value is 0
    #[arg(long, value_name = "FILE")]
    pub(super) sd: Option<PathBuf>,
    /// Also write 1 where a value was filled and 0 elsewhere, in the same form
    #[arg(long, value_name = "FILE")]
    pub(super) filled: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
    /// A table of attributes or coordinates, or a graph, for the ids of a mode; may be repeated
    #[arg(long, value_name = "MODE=FILE", value_parser = mode_and_file)]
    pub(super) features: Vec<(String, PathBuf)>,
    /// Leave missing the cells of an array that are missing all along this mode, such as land
    #[arg(long, value_name = "MODE")]
    keep_missing: Option<String>,
    /// The folder for the dataset, the model and the report [default: work/complete-<the file's name>]
    #[arg(long, value_name = "DIR")]
    work: Option<PathBuf>,
    /// Run the stages even if they are up to date
    #[arg(long)]
    pub(super) force: bool,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    pub(super) source: AnyFile,
}

impl Arguments {
    /// The flags that say how to fit and what to fill.
    pub(super) fn options(&self) -> Options {
        let options =
            self.solving.0.pairs().fold(Options::new(), |options, (flag, value)| options.with(flag, value.display()));
        let options = self.limits.max_gap.iter().fold(options, |options, extent| options.with("max-gap", extent));
        let options = options.with("inside", self.limits.inside);
        self.keep_missing.iter().fold(options, |options, mode| options.with("keep-missing", mode))
    }

    pub(super) fn work(&self) -> PathBuf {
        self.work.clone().unwrap_or_else(|| {
            let name = self.source.path().file_name().unwrap_or_default().to_string_lossy();
            let name = name.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "-");
            Path::new("work").join(format!("complete-{}", &name[..name.floor_char_boundary(200)]))
        })
    }
}

#[derive(Debug)]
struct Solving(Flags);

impl Solving {
    fn flags() -> Vec<Arg> {
        let mut flags = flags_of::<Solve>();
        flags.retain(|flag| flag.get_long().is_some_and(|name| SOLVING.contains(&name)));
        flags
    }
}

impl Args for Solving {
    fn augment_args(command: Command) -> Command {
        let described = |flag: Arg| match flag.get_long() {
            Some("method") => flag.help("The method [default: auto]"),
            Some("seed") => flag.help("The seed of every random choice"),
            _ => flag,
        };
        Flags::offer(command, Self::flags().into_iter().map(described).collect(), "Solving")
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Solving {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(Flags::given(matches, &Self::flags())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
