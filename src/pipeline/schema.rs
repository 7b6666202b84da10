//! A JSON Schema of pipeline files, generated from the commands' own definitions.

use clap::{Arg, Command};
use serde_json::{Map, Value, json};

use super::Grammar;
use super::grammar::{is_boolean, option_name};

pub(crate) fn schema() -> Value {
    let grammar = Grammar::new();
    let commands = grammar.commands();
    let names: Vec<&String> = commands.iter().map(|(name, _)| name).collect();
    let options_by_command = commands.iter().map(|(name, command)| {
        json!({
            "if": { "properties": { "command": { "const": name } }, "required": ["command"] },
            "then": { "properties": { "options": options(command) } },
        })
    });
    let named = |description: &str, each: Value| {
        json!({
            "description": description,
            "type": ["object", "null"],
            "propertyNames": { "pattern": r"^[^\s./\\@:$]+$" },
            "additionalProperties": each,
        })
    };
    let parameter = json!({
        "properties": { "default": {}, "required": { "type": "boolean" }, "help": { "type": "string" } },
        "additionalProperties": false,
    });
    let axis = json!({ "minItems": 1, "minProperties": 1, "additionalProperties": { "type": ["object", "null"] } });
    let stage = json!({
        "type": "object",
        "required": ["command"],
        "properties": {
            "command": { "anyOf": [{ "enum": names }, { "$ref": "#/definitions/reference" }] },
            "options": { "description": "The command's flags, without their --", "type": ["object", "null"] },
            "reads": {
                "description": "The earlier stages whose artifacts the command is given",
                "type": ["array", "string", "null"],
                "items": { "type": "string" },
            },
            "if": { "description": "The stage is left out when this is unset or false" },
        },
        "additionalProperties": false,
        "allOf": options_by_command.collect::<Vec<_>>(),
    });
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "tcsi pipeline",
        "type": "object",
        "required": ["stages"],
        "properties": {
            "description": { "type": "string" },
            "parameters": named("Values that --set can change, each with its default", parameter),
            "sweep": named("Axes, each a list of a parameter's values or a map of named cases", axis),
            "stages": named("The stages, each after those that it reads", stage),
        },
        "additionalProperties": false,
        "definitions": { "reference": { "type": "string", "pattern": r"\$\{" } },
    })
}

fn options(command: &Command) -> Value {
    let properties: Map<String, Value> =
        command.get_arguments().map(|argument| (option_name(argument).to_owned(), option(argument))).collect();
    let required: Vec<&str> =
        command.get_arguments().filter(|argument| argument.is_required_set()).map(option_name).collect();
    json!({ "properties": properties, "required": required, "additionalProperties": false })
}

fn option(argument: &Arg) -> Value {
    let mut schema = json!({ "description": argument.get_help().map(ToString::to_string).unwrap_or_default() });
    let choices: Vec<String> = argument.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
    let is_switch = !argument.get_action().takes_values() || is_boolean(argument);
    if is_switch || !choices.is_empty() {
        let allowed = if is_switch { json!({ "type": "boolean" }) } else { json!({ "enum": choices }) };
        schema["anyOf"] = json!([allowed, { "type": ["array", "null"] }, { "$ref": "#/definitions/reference" }]);
    }
    schema
}
