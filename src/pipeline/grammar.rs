//! From a stage's command and options to a [`Step`], by the definitions that parse the command line.

use std::ffi::OsString;

use clap::error::ContextKind;
use clap::{Arg, ArgAction, Command, FromArgMatches, Subcommand};

use super::file::{Content, Node, Pair, WrittenAt};
use super::{Step, command_name};
use tcsi_messages::{Error, Result};

/// The option that holds a command's one positional argument, whatever its help calls it.
const PATH: &str = "path";

pub(crate) struct Grammar(Command);

impl Grammar {
    pub(crate) fn new() -> Self {
        let root = Command::new("tcsi").no_binary_name(true).disable_help_flag(true).disable_help_subcommand(true);
        let mut root = Step::augment_subcommands(root).subcommand_required(true);
        root.build();
        Self(root)
    }

    /// Each command that makes an artifact, by its words.
    pub(super) fn commands(&self) -> Vec<(String, &Command)> {
        let mut commands = Vec::new();
        for command in self.0.get_subcommands() {
            let name = command.get_name();
            commands.extend(command.get_subcommands().map(|leaf| (format!("{name} {}", leaf.get_name()), leaf)));
            commands.extend((!command.has_subcommands()).then(|| (name.to_owned(), command)));
        }
        commands
    }

    /// The words of the command line that a stage stands for. A value is always joined to its flag by
    /// `=`, or follows `--`, so that none is taken for a flag.
    pub(super) fn words(&self, command: &Node, options: &[Pair]) -> Result<Vec<String>> {
        let (name, definition) = self.command(command)?;
        let (mut words, mut paths) = (Vec::from_iter(name.split(' ').map(str::to_owned)), Vec::new());
        for Pair { key, origin, value } in options {
            let Some(argument) = definition.get_arguments().find(|argument| option_name(argument) == key) else {
                let known = definition.get_arguments().map(option_name);
                return Err(origin.unknown("option", key, known));
            };
            if !argument.get_action().takes_values() {
                words.extend((!value.is_unset() && value.flag()?).then(|| format!("--{key}")));
            } else if argument.is_positional() {
                paths.extend(values(argument, value));
            } else {
                words.extend(values(argument, value).into_iter().map(|value| format!("--{key}={value}")));
            }
        }
        Ok([words, vec!["--".to_owned()], paths].concat())
    }

    /// Parses a command line, and gives the command's name too.
    pub(crate) fn parse(&mut self, words: &[impl Into<OsString> + Clone]) -> Result<(String, Step), clap::Error> {
        let matches = self.0.try_get_matches_from_mut(words.iter().cloned())?;
        Ok((command_name(&matches), Step::from_arg_matches(&matches)?))
    }

    /// Restates clap's complaint about a stage in the file's terms, at the line of the option at fault.
    pub(super) fn fault(&self, error: &clap::Error, command: &Node, options: &[Pair], stage: &WrittenAt) -> Error {
        let mut message = complaint(error);
        let blamed = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
        let mut origin = stage;
        for argument in self.command(command).into_iter().flat_map(|(_, command)| command.get_arguments()) {
            let (shown, name) = (argument.to_string(), option_name(argument));
            if let Some(field) = options.iter().find(|field| shown == blamed && field.key == name) {
                origin = if field.value.is_unset() { &field.origin } else { &field.value.origin };
            }
            message = message.replace(&format!("'{shown}'"), &format!("`{name}`"));
            message = message.replace(&format!(" {shown} "), &format!(" `{name}` "));
        }
        origin.fault(message.trim_end().replace("required arguments", "required options"))
    }

    fn command(&self, command: &Node) -> Result<(String, &Command)> {
        let wanted = command.text()?.split_whitespace().collect::<Vec<_>>().join(" ");
        let known = self.commands();
        let found = known.iter().find(|(name, _)| *name == wanted).cloned();
        found.ok_or_else(|| command.origin.unknown("command", &wanted, known.iter().map(|(name, _)| name)))
    }
}

/// The first paragraph of clap's message, without its advice on usage. A space follows every word.
pub(crate) fn complaint(error: &clap::Error) -> String {
    let text = error.to_string();
    let paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    paragraph.split_whitespace().flat_map(|word| [word, " "]).collect()
}

pub(super) fn option_name(argument: &Arg) -> &str {
    argument.get_long().unwrap_or(PATH)
}

/// Whether the flag takes `true` or `false` as its value.
pub(super) fn is_boolean(argument: &Arg) -> bool {
    argument.get_possible_values().iter().any(|value| value.get_name() == "true")
}

/// The value of each occurrence of a flag.
fn values(argument: &Arg, value: &Node) -> Vec<String> {
    let repeats = matches!(argument.get_action(), ArgAction::Append);
    match &value.content {
        Content::Unset => Vec::new(),
        Content::List(items) if repeats || items.is_empty() => items.iter().map(Node::joined).collect(),
        Content::Map(fields) if repeats || fields.is_empty() => {
            fields.iter().map(|field| format!("{}={}", field.key, field.value.joined())).collect()
        }
        _ if is_boolean(argument) => vec![value.flag().map_or_else(|_| value.joined(), |flag| flag.to_string())],
        _ => vec![value.joined()],
    }
}
