//! `tcsi complete`: from a file with gaps to the same file without them.

mod arguments;
mod verdict;

use super::context::Context;
use super::text::print;
use crate::library::{Files, Fit, Method, Options, Side, Workspace};
use crate::pipeline::Step;
pub(super) use arguments::Arguments;
use tcsi_formats::table::Filling;
use tcsi_messages::{Result, printable};

pub(super) fn run(arguments: &Arguments, Context { reporter, .. }: &Context) -> Result<()> {
    let Arguments { source, output, sd, filled, features, .. } = arguments;
    let sides = features.iter().map(|(mode, file)| Side::file(mode, file));
    let fit = Fit::from_options(Method::AUTO, &arguments.options())?.sides(sides);
    let (work, features) = (arguments.work(), (1..=features.len()).map(|number| format!("features-{number}")));
    let stages = ["data", "model", "eval"].map(str::to_owned).into_iter().chain(features);
    let outputs =
        [(Filling::Values, Some(output)), (Filling::Deviations, sd.as_ref()), (Filling::Marks, filled.as_ref())];
    let outputs = outputs.into_iter().filter_map(|(filling, path)| Some((filling, path?.as_path()))).collect();
    let files = Files { source, outputs, taken: stages.map(|stage| work.join(stage)).collect() };
    let workspace = Workspace::kept(work.clone(), arguments.force, reporter);
    let (dataset, summary, headline, remarks) = fit.complete_files(&files, &workspace)?;
    let eval = Step::Eval(Box::new(Options::new().parse(None)?));
    let evaluation = workspace.run("eval", "eval", eval, &[&dataset.artifact.path, &work.join("model")])?;
    let mut lines = vec![format!("Filled {headline}: {}", output.display())];
    lines.extend(remarks);
    lines.extend(sd.iter().map(|path| format!("Standard deviations: {}", path.display())));
    lines.extend(filled.iter().map(|path| format!("Marks of what was filled: {}", path.display())));
    lines.extend(verdict::lines(&dataset, &summary, &evaluation)?);
    print(lines.iter().map(|line| format!("{}\n", printable(line))).collect::<String>())
}
