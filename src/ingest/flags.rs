//! Flags that one command takes on behalf of another. They are the other's own clap definitions, and are handed on as
//! words, so that the two never drift apart.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::Resettable;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command};
use indexmap::IndexMap;

/// The values of the flags that were given, by long name. A switch has none.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Flags(IndexMap<String, Vec<PathBuf>>);

/// The flags of `A`.
pub fn flags_of<A: Args>() -> Vec<Arg> {
    A::augment_args(Command::new("")).get_arguments().filter(|flag| flag.get_long().is_some()).cloned().collect()
}

impl Flags {
    /// Adds those of `flags` that `command` lacks, under `heading` unless they have their own. Defaults and conflicts
    /// are left to the command that gets them.
    pub fn offer(command: Command, flags: Vec<Arg>, heading: &'static str) -> Command {
        flags.into_iter().fold(command, |command, flag| {
            if command.get_arguments().any(|own| own.get_long() == flag.get_long()) {
                return command;
            }
            let flag = if flag.get_action().takes_values() { flag.default_value(Resettable::Reset) } else { flag };
            let flag = if flag.get_help_heading().is_some() { flag } else { flag.help_heading(heading) };
            let order = command.get_arguments().count();
            let flag = flag.required(false).conflicts_with(Resettable::Reset).requires(Resettable::Reset);
            command.arg(flag.display_order(order))
        })
    }

    /// Those of `flags` that the user gave.
    pub fn given(matches: &ArgMatches, flags: &[Arg]) -> Self {
        let given = flags.iter().filter_map(|flag| {
            let id = flag.get_id().as_str();
            let values = matches.try_get_raw(id).ok()??.filter(|_| flag.get_action().takes_values());
            let entry = (flag.get_long()?.to_owned(), values.map(PathBuf::from).collect());
            (matches.value_source(id) == Some(ValueSource::CommandLine)).then_some(entry)
        });
        Self(given.collect())
    }

    /// Each flag with each of its values.
    pub fn pairs(&self) -> impl Iterator<Item = (&str, &PathBuf)> {
        self.0.iter().flat_map(|(name, values)| values.iter().map(move |value| (name.as_str(), value)))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// The values of those among `flags` that name a file.
    pub fn files(&mut self, flags: &[Arg]) -> Vec<&mut PathBuf> {
        let names_file = |name: &str| {
            let value_names = flags.iter().find(|flag| flag.get_long() == Some(name)).and_then(Arg::get_value_names);
            value_names.is_some_and(|names| names.iter().any(|name| name == "FILE"))
        };
        self.0.iter_mut().filter(|(name, _)| names_file(name)).flat_map(|(_, values)| values).collect()
    }

    /// A value is joined to its flag by `=`, so that none is taken for a flag.
    pub(crate) fn words(&self) -> Vec<OsString> {
        let mut words = Vec::new();
        for (name, values) in &self.0 {
            words.extend(values.is_empty().then(|| format!("--{name}").into()));
            let joined = |value: &PathBuf| OsString::from_iter([format!("--{name}=").as_ref(), value.as_os_str()]);
            words.extend(values.iter().map(joined));
        }
        words
    }
}
