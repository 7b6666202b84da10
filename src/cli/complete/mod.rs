//! `tcsi complete`: from a file with gaps to the same file without them.

mod arguments;
mod stages;
mod verdict;

use std::path::{Path, PathBuf};

use super::context::Context;
use super::text::print;
use crate::apply::{Estimate, Fill, Filled, Gaps};
use crate::artifact::{Artifact, Dataset, Draft, Inputs, Outputs, Stage as _};
use crate::error::{AtPath, Error, Result};
use crate::figures::grouped;
use crate::formats::table::Rewrite;
use crate::ingest::{Chosen, EventTable, Ingest};
use crate::printable::printable;
use crate::progress::Progress;
pub(super) use arguments::Arguments;
use stages::{Stage, Stages};

/// What has been made, and what was filled in words.
type Done = (Dataset, Artifact, String);

pub(super) fn run(arguments: &Arguments, context: &Context) -> Result<()> {
    let reporter = &context.reporter;
    let (solve, eval) = (stages::parse(&arguments.solving.words())?, stages::parse(&["eval".into()])?);
    let stages = Stages { work: arguments.work(), force: arguments.force, reporter };
    let chosen = arguments.source.choose(reporter)?;
    let job = Job { arguments, stages: &stages, solve, outputs: outputs(arguments, &stages.work)? };
    let mut reserved = None;
    let mut begin = || {
        reporter.note(&format!("working in {}", stages.work.display()));
        let waiting = || reporter.note(&format!("waiting for another run in {}", stages.work.display()));
        Draft::reserve(&stages.work, waiting).map(|lock| reserved = Some(lock))
    };
    let (dataset, model, filled) = match chosen {
        Chosen::Table(table) => job.table(*table, &mut begin)?,
        Chosen::Cube(cube) => job.array(Ingest::Cube(*cube), &mut begin)?,
    };
    let evaluation = stages.run("eval", eval, &[&dataset.artifact, &model])?;
    let mut lines = vec![format!("Filled {filled}: {}", arguments.output.display())];
    lines.extend(arguments.sd.iter().map(|path| format!("Standard deviations: {}", path.display())));
    lines.extend(verdict::lines(&dataset, &model, &evaluation, reporter)?);
    print(lines.iter().map(|line| format!("{}\n", printable(line))).collect::<String>())
}

struct Job<'a> {
    arguments: &'a Arguments,
    stages: &'a Stages<'a>,
    solve: Stage,
    outputs: Outputs,
}

impl Job<'_> {
    /// `begin` is called once the outputs' names have passed.
    fn array(self, ingest: Ingest, begin: &mut dyn FnMut() -> Result<()>) -> Result<Done> {
        let Self { arguments, stages, solve, mut outputs } = self;
        let fill = |path, sd| Fill::as_source(path, sd).keep_missing(arguments.keep_missing.clone());
        let (values, deviations) =
            (fill(&arguments.output, false), arguments.sd.as_deref().map(|path| fill(path, true)));
        let fills = || [&values].into_iter().chain(&deviations);
        fills().try_for_each(|fill| fill.claim(&mut outputs))?;
        begin()?;
        let dataset = stages.ingest("cube", ingest)?;
        fills().try_for_each(|fill| fill.check_dataset(&dataset))?;
        let model = stages.model(&dataset, &arguments.features, solve)?;
        let inputs = Inputs::open(&[&dataset.artifact.path, &model.path])?;
        let Filled { filled, left } = values.run(&inputs, stages.reporter)?;
        deviations.map(|fill| fill.run(&inputs, stages.reporter)).transpose()?;
        let cells = grouped(dataset.shape().iter().map(|&size| size as u64).product());
        let left = if left > 0 { format!(", and left {} missing", grouped(left)) } else { String::new() };
        Ok((dataset, model, format!("{} of {cells} cells{left}", grouped(filled))))
    }

    fn table(self, mut ingest: EventTable, begin: &mut dyn FnMut() -> Result<()>) -> Result<Done> {
        let Self { arguments, stages, solve, mut outputs } = self;
        if arguments.keep_missing.is_some() {
            return Err(Error::usage("--keep-missing is for arrays; a wide table's column is left out with --except"));
        }
        let (table, roles) = ingest.open()?;
        ingest.name_across(&table, &roles, arguments.features.iter().map(|(mode, _)| mode));
        let values = Rewrite::new(&table, &arguments.output)?;
        let deviations = arguments.sd.as_deref().map(|path| Rewrite::new(&table, path)).transpose()?;
        [&arguments.output].into_iter().chain(&arguments.sd).try_for_each(|path| outputs.claim_file(path))?;
        begin()?;
        let dataset = stages.ingest("table", Ingest::Table(ingest))?;
        let gaps = Gaps::find(&table, &roles, &dataset, stages.reporter)?;
        if gaps.count() == 0 {
            stages.reporter.warn("the table has no gap; if some number marks one, name it with --missing");
        }
        let artifact = stages.model(&dataset, &arguments.features, solve)?;
        let model = Inputs::open(&[&artifact.path])?.model()?;
        gaps.fill(&model, Estimate::Values, &values, stages.reporter)?;
        deviations.map(|copy| gaps.fill(&model, Estimate::Deviations, &copy, stages.reporter)).transpose()?;
        let [count, fields, rows] = [gaps.count(), gaps.empty_fields, gaps.absent_rows].map(grouped);
        Ok((dataset, artifact, format!("{count} values, in {fields} empty fields and {rows} added rows")))
    }
}

/// What the filled files must spare: the inputs, which have to exist, and the stages' folders.
fn outputs(arguments: &Arguments, work: &Path) -> Result<Outputs> {
    let mut sources: Vec<PathBuf> = arguments.source.clone().sources().into_iter().map(|path| path.clone()).collect();
    sources.extend(arguments.features.iter().map(|(_, file)| file.clone()));
    sources.iter().try_for_each(|path| path.metadata().map(drop).reading(path))?;
    let mut outputs = Outputs::default().reading(sources);
    let features = (1..=arguments.features.len()).map(|number| format!("features-{number}"));
    for stage in ["data", "model", "eval"].map(str::to_owned).into_iter().chain(features) {
        outputs.claim_folder(&work.join(stage));
    }
    Ok(outputs)
}
