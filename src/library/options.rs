//! The commands' flags, for work on data in memory.

use clap::{Arg, ArgAction, ArgMatches, Args, Command};
use indexmap::IndexMap;

use crate::pipeline::complaint;
use tcsi_ingest::flags_of;
use tcsi_messages::{Error, Result};

/// The flags that say how a table's fields are read.
pub(super) const READING: [&str; 3] = ["time-format", "decimal", "missing"];

/// Flags of the `tcsi` command, named as in a pipeline file. The method that takes them says which it knows.
#[derive(Debug, Clone, Default)]
pub struct Options(IndexMap<String, Vec<String>>);

impl Options {
    /// No flags.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives `--flag=value`. Call it again for a further value of the same flag. A switch takes `true` or `false`.
    pub fn with(mut self, flag: &str, value: impl ToString) -> Self {
        self.0.entry(flag.to_owned()).or_default().push(value.to_string());
        self
    }

    pub(super) fn has(&self, flag: &str) -> bool {
        self.0.contains_key(flag)
    }

    /// These options, with `value` for `flag` unless that is given.
    pub(super) fn or(&self, flag: &str, value: &str) -> Self {
        if self.has(flag) { self.clone() } else { self.clone().with(flag, value) }
    }

    pub(super) fn without(&self, flag: &str) -> Self {
        Self(self.0.clone().into_iter().filter(|(own, _)| own != flag).collect())
    }

    /// Refuses any flag that is not `known`.
    pub(super) fn check(&self, known: &[String]) -> Result<()> {
        match self.0.keys().find(|flag| !known.contains(flag)) {
            Some(flag) => {
                Err(Error::usage(format!("there is no option `{flag}`; the options are {}", known.join(", "))))
            }
            None => Ok(()),
        }
    }

    /// Those of the flags that `A` has, and its `path` if it takes one.
    pub(crate) fn parse<A: Args>(&self, path: Option<&str>) -> Result<A> {
        let matches = self.matches(A::augment_args(Command::new("tcsi")), path)?;
        A::from_arg_matches(&matches).map_err(|error| refusal(&error))
    }

    fn matches(&self, command: Command, path: Option<&str>) -> Result<ArgMatches> {
        let words =
            self.words(&command)?.into_iter().chain(path.into_iter().flat_map(|path| ["--", path]).map(Into::into));
        command.no_binary_name(true).try_get_matches_from(words).map_err(|error| refusal(&error))
    }

    /// Those of the flags that `command` has, as on a command line.
    pub(super) fn words(&self, command: &Command) -> Result<Vec<String>> {
        let mut words = Vec::new();
        for (name, values) in &self.0 {
            let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(name)) else { continue };
            match (flag.get_action(), values.join(",").as_str()) {
                (ArgAction::Append, _) => words.extend(values.iter().map(|value| format!("--{name}={value}"))),
                (ArgAction::Set, value) => words.push(format!("--{name}={value}")),
                (_, "true") => words.push(format!("--{name}")),
                (_, "false") => {}
                (_, value) => return Err(Error::usage(format!("--{name} is true or false, not `{value}`"))),
            }
        }
        Ok(words)
    }
}

/// The names of the flags of `A`, but for those in `except`.
pub(super) fn names_of<A: Args>(except: &[&str]) -> Vec<String> {
    flags_of::<A>().iter().filter_map(Arg::get_long).filter(|name| !except.contains(name)).map(Into::into).collect()
}

pub(super) fn refusal(error: &clap::Error) -> Error {
    Error::usage(complaint(error).trim_end())
}
