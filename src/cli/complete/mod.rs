//! `tcsi complete`: from a file with gaps to the same file without them.

mod arguments;
mod verdict;

use super::context::Context;
use super::text::print;
use crate::library::{Files, Fit, Method, Options, Side, Workspace};
use crate::pipeline::Step;
pub(super) use arguments::Arguments;
use tcsi_messages::{Result, printable};

pub(super) fn run(arguments: &Arguments, Context { reporter, .. }: &Context) -> Result<()> {
    let Arguments { source, output, sd, features, .. } = arguments;
    let sides = features.iter().map(|(mode, file)| Side::file(mode, file));
    let fit = Fit::from_options(Method::AUTO, &arguments.options())?.sides(sides);
    let (work, features) = (arguments.work(), (1..=features.len()).map(|number| format!("features-{number}")));
    let stages = ["data", "model", "eval"].map(str::to_owned).into_iter().chain(features);
    let files =
        Files { source, output, deviations: sd.as_deref(), taken: stages.map(|stage| work.join(stage)).collect() };
    let workspace = Workspace::kept(work.clone(), arguments.force, reporter);
    let (dataset, summary, filled) = fit.complete_files(&files, &workspace)?;
    let eval = Step::Eval(Box::new(Options::new().parse(None)?));
    let evaluation = workspace.run("eval", "eval", eval, &[&dataset.artifact.path, &work.join("model")])?;
    let mut lines = vec![format!("Filled {filled}: {}", output.display())];
    lines.extend(sd.iter().map(|path| format!("Standard deviations: {}", path.display())));
    lines.extend(verdict::lines(&dataset, &summary, &evaluation)?);
    print(lines.iter().map(|line| format!("{}\n", printable(line))).collect::<String>())
}
