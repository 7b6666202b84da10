//! A pipeline as tasks: its sweep multiplied out, its references resolved and every stage checked.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::file::{Content, Definition, Node, Pair, StageDefinition, SweepAxis};
use super::grammar::Grammar;
use super::scope::{Placed, Scope};
use super::{Step, Task};
use tcsi_messages::{Error, Result};

const MOST_RUNS: usize = 10_000;

/// With its draft's suffix, a folder's name stays within the 255 bytes that file systems allow.
const LONGEST_NAME: usize = 200;

pub(crate) struct Plan {
    pub(super) out: PathBuf,
    /// Each comes after those that it needs.
    pub(super) tasks: Vec<Planned>,
    /// One for each combination of the axes; a pipeline with no sweep has one, with no labels.
    pub(super) runs: Vec<Combination>,
}

pub(super) struct Planned {
    pub(super) stage: String,
    pub(super) task: Task,
    pub(super) needs: BTreeSet<usize>,
}

pub(super) struct Combination {
    /// Each axis, and its value or case.
    pub(super) labels: IndexMap<String, String>,
    pub(super) tasks: Vec<usize>,
}

impl Plan {
    pub(crate) fn new(definition: &Definition, out: &Path) -> Result<Self> {
        check_required(definition)?;
        let mut planner = Planner {
            definition,
            grammar: Grammar::new(),
            plan: Self { out: out.to_owned(), tasks: Vec::new(), runs: Vec::new() },
            known: HashMap::new(),
            folders: HashSet::new(),
            used: BTreeSet::new(),
        };
        combinations(&definition.axes)?.iter().try_for_each(|cases| planner.add_run(cases))?;
        // A misspelt name in a sweep would otherwise give identical runs, and no sign of why.
        let is_stray = |name: &String| !planner.used.contains(name) && !definition.parameters.contains_key(name);
        match definition.axes.iter().flat_map(|axis| &axis.parameters).find(|(name, _)| is_stray(name)) {
            Some((name, origin)) => Err(origin.fault(format!("no stage refers to `${{{name}}}`"))),
            None => Ok(planner.plan),
        }
    }

    pub(super) fn is_sweep(&self) -> bool {
        self.runs.iter().any(|run| !run.labels.is_empty())
    }
}

struct Planner<'a> {
    definition: &'a Definition,
    grammar: Grammar,
    plan: Plan,
    /// The task of each stage, command line and tasks read. Runs that agree on those share it.
    known: HashMap<(&'a str, Vec<String>, BTreeSet<usize>), usize>,
    /// In lower case, since some file systems tell no case apart.
    folders: HashSet<String>,
    /// The parameters that were referred to.
    used: BTreeSet<String>,
}

impl<'a> Planner<'a> {
    fn add_run(&mut self, cases: &[usize]) -> Result<()> {
        let label = |(axis, &case): (&SweepAxis, &usize)| (axis.name.clone(), axis.cases.keys()[case].clone());
        let labels: IndexMap<String, String> = self.definition.axes.iter().zip(cases).map(label).collect();
        let mut earlier = IndexMap::new();
        for (name, stage) in &self.definition.stages {
            let mut scope = Scope::new(self.definition, cases, &earlier);
            let task = self.place(name, stage, &mut scope, &labels)?;
            let task = task.map(|task| (task, self.plan.tasks[task].task.out.display().to_string()));
            self.used.append(&mut scope.parameters);
            earlier.insert(name.as_str(), Placed { task, axes: scope.axes });
        }
        let tasks = earlier.into_values().filter_map(|placed| Some(placed.task?.0)).collect();
        self.plan.runs.push(Combination { labels, tasks });
        Ok(())
    }

    /// The stage's task in this run, unless its `if` leaves it out.
    fn place(
        &mut self,
        name: &'a str,
        stage: &StageDefinition,
        scope: &mut Scope<'_>,
        labels: &IndexMap<String, String>,
    ) -> Result<Option<usize>> {
        let is_wanted = stage.condition.is_unset() || holds(&scope.resolve(&stage.condition)?);
        let deciding_axes = scope.axes.clone();
        let command = scope.resolve(&stage.command)?;
        let resolved = |field: &Pair| Ok(Pair { value: scope.resolve(&field.value)?, ..field.clone() });
        let options = stage.options.iter().map(resolved).collect::<Result<Vec<_>>>()?;
        let mut reads = BTreeSet::new();
        for read in scope.resolve(&stage.reads)?.items() {
            reads.extend(scope.stage(read.text()?, &read.origin)?.map(|(task, _)| task));
        }
        if !is_wanted {
            // Its keys are checked all the same, so that a slip shows before the day that it is wanted.
            if !command.is_unset() {
                self.grammar.words(&command, &options)?;
            }
            scope.axes = deciding_axes;
            return Ok(None);
        }
        let identity = (name, self.grammar.words(&command, &options)?, reads);
        if let Some(&task) = self.known.get(&identity) {
            return Ok(Some(task));
        }
        let (_, words, reads) = &identity;
        let (command, step) =
            self.grammar.parse(words).map_err(|error| self.grammar.fault(&error, &command, &options, &stage.origin))?;
        let read: Vec<&Task> = reads.iter().map(|&task| &self.plan.tasks[task].task).collect();
        check_reads(&step, &read).map_err(|cause| stage.reads.origin.fault(format!("stage `{name}` {cause}")))?;
        let inputs = read.iter().map(|task| task.out.clone()).collect();
        let folder = self.folder(name, scope.axes.iter().filter_map(|&axis| labels.get_index(axis)));
        let task = Task { out: self.plan.out.join(&folder), name: folder, command, step, inputs };
        self.plan.tasks.push(Planned { stage: name.to_owned(), task, needs: scope.tasks.clone() });
        self.known.insert(identity, self.plan.tasks.len() - 1);
        Ok(Some(self.plan.tasks.len() - 1))
    }

    /// `stage@axis-label@…`, in characters that a shell and Make take as they are.
    fn folder<'b>(&mut self, stage: &str, labels: impl Iterator<Item = (&'b String, &'b String)>) -> String {
        let exact = labels.fold(stage.to_owned(), |name, (axis, label)| format!("{name}@{axis}-{label}"));
        let mut name = exact.replace(|letter: char| !letter.is_alphanumeric() && !"@-_.,+".contains(letter), "_");
        if name.len() > LONGEST_NAME || !self.folders.insert(name.to_lowercase()) {
            name.truncate(name.floor_char_boundary(LONGEST_NAME));
            name = format!("{name}@{}", &blake3::hash(exact.as_bytes()).to_hex()[..12]);
        }
        name
    }
}

fn check_required(definition: &Definition) -> Result<()> {
    let is_swept = |name: &String| definition.axes.iter().any(|axis| axis.parameters.contains_key(name));
    for (name, parameter) in &definition.parameters {
        if parameter.required && parameter.value.is_unset() && !is_swept(name) {
            let help = if parameter.help.is_empty() { String::new() } else { format!(" ({})", parameter.help) };
            return Err(Error::usage(format!("this pipeline needs --set {name}=VALUE{help}")));
        }
    }
    Ok(())
}

/// Every choice of one case from each axis; the last axis changes fastest.
fn combinations(axes: &[SweepAxis]) -> Result<Vec<Vec<usize>>> {
    axes.iter().try_fold(vec![Vec::new()], |runs, axis| {
        if runs.len() * axis.cases.len() > MOST_RUNS {
            return Err(axis.origin.fault(format!("with `{}` the sweep has more than {MOST_RUNS} runs", axis.name)));
        }
        Ok(runs.iter().flat_map(|run| (0..axis.cases.len()).map(move |case| [run, &[case][..]].concat())).collect())
    })
}

fn holds(condition: &Node) -> bool {
    match condition.content {
        Content::Text(_) => condition.flag().unwrap_or(true),
        _ => !condition.items().is_empty(),
    }
}

/// Whether `step` can run on the artifacts of the tasks that it reads.
fn check_reads(step: &Step, read: &[&Task]) -> Result<(), String> {
    let count = |kind| read.iter().filter(|task| task.step.makes() == kind).count();
    if let Some(task) = read.iter().find(|_| step.needs().is_empty()) {
        let name = &task.name;
        return Err(format!("reads no artifacts; to read the files of a stage, write `path: ${{stages.{name}}}`"));
    }
    match step.needs().iter().find(|&&kind| count(kind) != 1) {
        Some(kind) => Err(format!("needs one stage that makes a {kind} in its `reads`, and has {}", count(*kind))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const YAML: &str = "\
parameters: { dim: 2, reads: &both [data, text], mode: { default: 'mode${dim}' } }
sweep:
  seed: [1, 2]
  case: { a: { dim: 1 }, b: { reads: data, dim: } }
stages:
  data: { command: synth tucker, options: { seed: '${seed}' } }
  text: { command: features table, if: '${dim}', reads: data, options: { mode: '${mode}' } }
  model: { command: solve, reads: '${reads}', options: { alpha: { mode1: '${dim}' } } }
  eval: { command: eval, reads: [data, model] }
";
    const PIECES: &[&str] =
        &["", "é", "${", "}", "$", "[", "]", "{", ":", " ", ",", "'", "*both", "<<", "- ", "\n", "~"];

    fn plan(yaml: &str) -> Result<Plan> {
        Plan::new(&Definition::parse(yaml, Path::new("job.yaml"))?, Path::new("out"))
    }

    #[test]
    fn a_stage_runs_once_for_each_setting_that_reaches_it() {
        let plan = plan(YAML).unwrap();
        let count = |stage| plan.tasks.iter().filter(|planned| planned.stage == stage).count();
        assert_eq!(["data", "text", "model", "eval"].map(count), [2, 2, 4, 4]);
    }

    proptest! {
        #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_mutated_file_gives_a_line_at_fault_or_a_plan_in_order(at: Index, cut in 0..4usize, piece in select(PIECES)) {
            let at = at.index(YAML.len() - cut);
            match plan(&[&YAML[..at], piece, &YAML[at + cut..]].concat()) {
                Ok(plan) => {
                    for (index, Planned { task, needs, .. }) in plan.tasks.iter().enumerate() {
                        prop_assert!(needs.iter().all(|&need| need < index));
                        prop_assert_eq!(task.out.parent(), Some(Path::new("out")));
                    }
                }
                Err(error) => prop_assert!(error.to_string().starts_with("job.yaml, line "), "{}", error),
            }
        }
    }
}
