//! `tcsi run`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::text::{json_line, print};
use crate::pipeline::{BUILT_IN, Definition, Outcome, Plan, ScoredStage, Selection, schema};
use tcsi_messages::{Result, printable};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// A YAML file, or the name of a built-in pipeline
    #[arg(required_unless_present_any = ["list", "schema"])]
    pipeline: Option<PathBuf>,
    /// Set a parameter, or a stage's option as STAGE.OPTION=VALUE; repeat it for more
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    settings: Vec<(String, String)>,
    /// The folder that holds an artifact for each stage [default: work/<pipeline>]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    /// Say which stages would run and why, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Print a JSON object a line: for each evaluation or, with --dry-run, for each stage
    #[arg(long)]
    json: bool,
    /// Print the pipeline's YAML, as a starting point for your own
    #[arg(long, conflicts_with_all = ["settings", "out", "dry_run", "json"])]
    print: bool,
    /// List the built-in pipelines and their parameters
    #[arg(long, conflicts_with_all = ["pipeline", "print", "schema", "json"])]
    list: bool,
    /// Print a JSON Schema of pipeline files
    #[arg(long, conflicts_with_all = ["pipeline", "print"])]
    schema: bool,
}

pub(super) fn run(arguments: Arguments, context: &Context) -> Result<()> {
    let Some(pipeline) = &arguments.pipeline else {
        return print(if arguments.list { list()? } else { format!("{:#}\n", schema()) });
    };
    let text = Definition::text_of(pipeline)?;
    if arguments.print {
        return print(text);
    }
    let mut definition = Definition::parse(&text, pipeline)?;
    arguments.settings.iter().try_for_each(|(key, value)| definition.set(key, value))?;
    let out = arguments.out.unwrap_or_else(|| Path::new("work").join(pipeline.file_stem().unwrap_or_default()));
    let plan = Plan::new(&definition, &out)?;
    if arguments.dry_run {
        let line = |(stage, reason): (String, Option<String>)| match reason {
            _ if arguments.json => json_line(&json!({ "stage": stage, "run": reason.is_some(), "reason": reason })),
            Some(reason) => format!("{stage}: would run ({})\n", printable(&reason)),
            None => format!("{stage}: up to date\n"),
        };
        return print(plan.forecast(&arguments.selection)?.into_iter().map(line).collect::<String>());
    }
    let outcome = plan.run(&arguments.selection, &context.reporter)?;
    print(if arguments.json { json_lines(&outcome) } else { summary(&outcome) })?;
    outcome.reports.iter().for_each(|report| context.reporter.point_to(report));
    outcome.verdict
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, such as data=ml-latest-small")?;
    Ok((key.to_owned(), value.to_owned()))
}

/// The evaluation of a model of values and that of a ranking model, if those are all that a run has. They are
/// printed as one result, which begins as it would without the second.
fn paired(outcome: &Outcome) -> Option<(&ScoredStage, &ScoredStage)> {
    let [values, lists] = &outcome.evaluations[..] else { return None };
    (outcome.table.is_none() && !values.metrics.lists_only && lists.metrics.lists_only).then_some((values, lists))
}

fn json_lines(outcome: &Outcome) -> String {
    let Some((values, lists)) = paired(outcome) else { return outcome.evaluations.iter().map(json_line).collect() };
    let mut both = json!(values);
    both["lists"] = json!(lists);
    json_line(&both)
}

/// A sweep's table, or else the scores, or else the artifacts' paths for the next command in a pipe.
fn summary(outcome: &Outcome) -> String {
    if let Some((values, lists)) = paired(outcome) {
        return format!("{}\n{}\n{}", values.metrics, lists.stage, lists.metrics);
    }
    match (&outcome.table, &outcome.evaluations[..]) {
        (Some(table), _) => outcome.refused.iter().fold(table.clone(), |text, (task, error)| {
            text + &format!("no result from {task}: {}\n", printable(&error.to_string()))
        }),
        (None, []) => outcome.artifacts.iter().map(|path| format!("{}\n", path.display())).collect(),
        (None, [only]) => only.metrics.to_string(),
        (None, several) => {
            let scores = several.iter().map(|evaluation| {
                let settings =
                    evaluation.settings.iter().map(|(axis, label)| printable(&format!(" {axis}={label}")).into_owned());
                format!("{}{}\n{}", evaluation.stage, settings.collect::<String>(), evaluation.metrics)
            });
            scores.collect::<Vec<_>>().join("\n")
        }
    }
}

fn list() -> Result<String> {
    let mut text = String::new();
    for (name, yaml) in BUILT_IN {
        let Definition { description, parameters, .. } = Definition::parse(yaml, Path::new(name))?;
        let _ = writeln!(text, "{name}: {description}");
        let width = parameters.keys().map(String::len).max().unwrap_or(0);
        for (key, parameter) in parameters {
            let default = match parameter.value.joined() {
                _ if parameter.required => "[required]".to_owned(),
                default if default.is_empty() => "[optional]".to_owned(),
                default => format!("[default: {default}]"),
            };
            let _ = writeln!(text, "  {key:width$}  {}", format!("{} {default}", parameter.help).trim_start());
        }
    }
    Ok(text)
}
