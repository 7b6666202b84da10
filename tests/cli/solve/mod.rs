//! `tcsi solve`.

mod accuracy;
mod bayes;
mod dense;
mod faults;
mod large;
mod mpi;
mod recovery;
mod resume;
mod search;
mod values;

use crate::sandbox::Sandbox;

/// The artifacts that [`ratings`] makes.
const RATINGS: &str = "data text pattern smooth";

/// A sandbox with synthetic ratings, large enough for two blocks, and features for two modes.
fn ratings() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 200 --movies 300 --ratings 12000 -o source");
    sandbox.run("ingest movielens source --slices 40 -o data");
    add_features(&sandbox, "data", "");
    sandbox
}

fn add_features(sandbox: &Sandbox, data: &str, prefix: &str) {
    sandbox.run(&format!("features text {data} --mode movie --dim 12 -o {prefix}text"));
    sandbox.run(&format!("features pattern {data} --mode movie --dim 8 -o {prefix}pattern"));
    sandbox.run(&format!("features smooth {data} --mode time --dim 4 -o {prefix}smooth"));
}

/// The hashes of a model's files but its trace, which holds times.
fn fingerprint(sandbox: &Sandbox, model: &str) -> serde_json::Value {
    let mut files = sandbox.manifest(model)["files"].take();
    assert!(files.as_object_mut().unwrap().remove("trace.parquet").is_some());
    files
}

fn account(sandbox: &Sandbox, model: &str) -> serde_json::Value {
    sandbox.manifest(model)["summary"]["fit"].take()
}

fn score(sandbox: &Sandbox, artifacts: &str, name: &str) -> f64 {
    sandbox.json(&format!("eval {artifacts} --json --ranking-users 0"))[name].as_f64().unwrap()
}

/// A column of what `predict` prints for `cells`.
fn predicted(sandbox: &Sandbox, model: &str, cells: &str, column: &str) -> Vec<f64> {
    let printed = sandbox.run_with_input(&format!("predict {model} --cells -"), cells);
    let position = printed.lines().next().unwrap().split(',').position(|name| name == column).unwrap();
    printed.lines().skip(1).map(|line| line.split(',').nth(position).unwrap().parse().unwrap()).collect()
}
