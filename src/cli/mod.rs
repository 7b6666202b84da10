//! Flags, progress and exit status.

mod complete;
mod completions;
mod eval;
mod features;
mod fill;
mod ingest;
mod inspect;
mod lists;
mod predict;
mod run;
mod sides;
mod solve;
mod synth;

mod context;
mod reporter;
mod screen;
mod stage;
mod text;

use std::env;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::Mutex;

use clap::{ArgMatches, CommandFactory, FromArgMatches};

use crate::pipeline::command_name;
use context::Context;
use reporter::{LogFormat, Reporter};
use tcsi_apply::{Recommend, Similar};
use tcsi_messages::{Error, Progress, Result};

/// The exit status after a bug: `EX_SOFTWARE` of sysexits.h.
const INTERNAL_ERROR: u8 = 70;

const AFTER_HELP: &str = "\
Try it:
  tcsi run demo

Exit status: 0 done, 2 wrong usage, 3 bad input, 4 I/O fault (worth a retry), 5 the solver failed, \
6 the RMSE is above --max-rmse, 70 a bug in tcsi.";

/// Tensor completion with side information
#[derive(Debug, clap::Parser)]
#[command(name = "tcsi", bin_name = "tcsi", version, max_term_width = 120, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How many threads to use; it changes no result [default: one for each core]
    #[arg(long, global = true, value_name = "N", env = "TCSI_THREADS", hide_env_values = true)]
    #[arg(help_heading = "Global options", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Report only warnings and errors
    #[arg(long, short, global = true, help_heading = "Global options")]
    quiet: bool,
    /// The form of what goes to standard error: text, or a JSON object a line
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", help_heading = "Global options")]
    log_format: LogFormat,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Fill the gaps in an array or a table, and write it back in its own form
    ///
    /// It reads the file, fits the method that suits it, and changes only the gaps. A table that is plainly wide or
    /// plainly long needs no flag. The stages are cached, so the same command again only writes the file.
    Complete(Box<complete::Arguments>),
    /// Read ratings, a table or a cube into a dataset
    Ingest(Box<ingest::Arguments>),
    /// Turn side information about one mode into features
    Features(Box<features::Arguments>),
    /// Fit a model to a dataset and its features
    Solve(Box<solve::Arguments>),
    /// Score a model on the dataset's test entries
    Eval(Box<eval::Arguments>),
    /// Predict the cells that a table lists
    Predict(Box<predict::Arguments>),
    /// List the best unseen items for one id or for all
    Recommend(Box<lists::Arguments<Recommend>>),
    /// List the ids that are most like a given one
    Similar(Box<lists::Arguments<Similar>>),
    /// Write the completed cube or table, or draw a band
    ///
    /// Training entries keep their values; every other cell gets the model's. Wavelengths, scales,
    /// coordinates and map information are carried over to ENVI, TIFF and netCDF. A table is wide if it
    /// was ingested wide, and otherwise long.
    Fill(Box<fill::Arguments>),
    /// Show what an artifact holds and how it was made
    Inspect(inspect::Arguments),
    /// Generate synthetic data
    Synth(Box<synth::Arguments>),
    /// Run a pipeline of stages, skipping those that are up to date
    Run(run::Arguments),
    /// Print a script that completes tcsi's commands and flags in a shell
    ///
    /// For bash: source <(tcsi completions bash)
    Completions(completions::Arguments),
}

/// Runs the `tcsi` command on this process's arguments.
pub fn run_command_line() -> ExitCode {
    run_command(env::args_os()).into()
}

/// Runs the `tcsi` command on `arguments`, of which the first is the program's name, and gives its exit status. It
/// takes over the process's panic hook and thread pool, so call it once.
pub fn run_command(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let words: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let parse = |matches: ArgMatches| Ok((Cli::from_arg_matches(&matches)?, command_name(&matches)));
    let (cli, command) = match Cli::command().try_get_matches_from(&words).and_then(parse) {
        Ok(parsed) => parsed,
        Err(error) => return report_usage(&error, &words),
    };
    let context = Context { command, reporter: Reporter::new(cli.log_format, cli.quiet) };
    let (status, message) =
        match catching_panics(|| start_threads(cli.threads).and_then(|()| cli.command.run(&context))) {
            Ok(Ok(())) => {
                context.reporter.end();
                return 0;
            }
            // The reader has all that it wants, as `head` does.
            Ok(Err(Error::Io { source, .. })) if source.kind() == ErrorKind::BrokenPipe => return 0,
            Ok(Err(error)) => (error.exit_status(), error.to_string()),
            Err(panic) => (INTERNAL_ERROR, format!("a bug in tcsi {}: {panic}", env!("CARGO_PKG_VERSION"))),
        };
    context.reporter.fail(status, &message);
    status
}

impl Command {
    fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Complete(arguments) => complete::run(&arguments, context),
            Self::Ingest(arguments) => ingest::run(*arguments, context),
            Self::Features(arguments) => features::run(*arguments, context),
            Self::Solve(arguments) => solve::run(*arguments, context),
            Self::Eval(arguments) => eval::run(*arguments, context),
            Self::Predict(arguments) => predict::run(*arguments, context),
            Self::Recommend(arguments) => lists::recommend(*arguments, context),
            Self::Similar(arguments) => lists::similar(*arguments, context),
            Self::Fill(arguments) => fill::run(*arguments, context),
            Self::Inspect(arguments) => inspect::run(&arguments),
            Self::Synth(arguments) => synth::run(*arguments, context),
            Self::Run(arguments) => run::run(arguments, context),
            Self::Completions(arguments) => completions::run(&arguments, Cli::command()),
        }
    }
}

/// Prints help, the version or a usage error.
fn report_usage(error: &clap::Error, words: &[OsString]) -> u8 {
    // The flags did not parse, so the format is looked up by hand.
    let wants_json = words.iter().any(|word| word == "--log-format=json")
        || words.windows(2).any(|pair| pair[0] == "--log-format" && pair[1] == "json");
    let status = error.exit_code() as u8;
    if wants_json && error.use_stderr() {
        Reporter::new(LogFormat::Json, false).fail(status, error.to_string().trim_start_matches("error: ").trim_end());
    } else {
        let _ = error.print();
    }
    status
}

fn start_threads(threads: Option<u16>) -> Result<()> {
    let Some(threads) = threads else { return Ok(()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
    pool.map_err(|error| Error::usage(format!("cannot start {threads} threads: {error}; lower --threads")))
}

/// Turns a panic on any thread into one line, unless the user asked for a backtrace.
fn catching_panics<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    let print_backtrace = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if let Ok(mut last) = LAST_PANIC.lock() {
            *last = panic.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
        }
        if env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0") {
            print_backtrace(panic);
        }
    }));
    panic::catch_unwind(AssertUnwindSafe(work))
        .map_err(|_| LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// clap checks this only in a debug build of itself, which the profiles switch off.
    #[test]
    fn no_command_has_two_arguments_of_one_name() {
        let mut root = Cli::command();
        root.build();
        let mut pending = vec![&root];
        while let Some(command) = pending.pop() {
            let mut names = HashSet::new();
            for argument in command.get_arguments() {
                let long = argument.get_long().map(|long| format!("--{long}"));
                let short = argument.get_short().map(|short| format!("-{short}"));
                for name in [Some(argument.get_id().to_string()), long, short].into_iter().flatten() {
                    assert!(names.insert(name.clone()), "`{}` has {name} twice", command.get_name());
                }
            }
            pending.extend(command.get_subcommands());
        }
    }

    #[test]
    fn a_panic_on_a_worker_thread_becomes_one_line() {
        let line = catching_panics(|| rayon::join(|| (), || panic!("first\nsecond"))).map(drop).unwrap_err();
        drop(panic::take_hook());
        assert!(line.contains("src/cli/mod.rs") && line.ends_with("first second"), "{line}");
    }
}
