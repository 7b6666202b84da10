//! `ingest movielens`, `ingest table` and `ingest tns`, and the table reader under them.

mod damage;
mod events;
mod files;
mod folds;
mod forms;
mod json;
mod movielens;
mod quirks;
mod series;
mod sparse;
mod splits;
mod typed;
mod wide;

use crate::sandbox::Sandbox;

/// The entries of `dataset`'s `part` in the file's order, each as its ids and then its value.
fn entries(sandbox: &Sandbox, dataset: &str, part: &str) -> Vec<String> {
    let file = format!("{dataset}/{part}.parquet");
    let mut lines: Vec<String> = sandbox.numbers(&file, "value").iter().map(f64::to_string).collect();
    for mode in summary(sandbox, dataset)["modes"].as_array().unwrap().iter().rev() {
        let name = mode["name"].as_str().unwrap();
        let ids = sandbox.texts(&format!("{dataset}/modes/{name}.parquet"), "id");
        for (line, index) in lines.iter_mut().zip(sandbox.numbers(&file, name)) {
            *line = format!("{} {line}", ids[index as usize]);
        }
    }
    lines
}

fn summary(sandbox: &Sandbox, dataset: &str) -> serde_json::Value {
    sandbox.manifest(dataset)["summary"].take()
}

/// One property of each mode, such as `name` or `size`.
fn of_modes(sandbox: &Sandbox, dataset: &str, property: &str) -> serde_json::Value {
    summary(sandbox, dataset)["modes"].as_array().unwrap().iter().map(|mode| mode[property].clone()).collect()
}

/// The training entries of a file with this `content`, read with `flags` and no split.
#[track_caller]
fn read(content: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let sandbox = Sandbox::new();
    sandbox.write("in", content);
    sandbox.run(&format!("ingest {flags} --split none -o data -- in"));
    entries(&sandbox, "data", "train")
}

/// Checks that a file with this `content` exits with `status`, and that even `--quiet` says `phrases`.
#[track_caller]
fn assert_said(content: impl AsRef<[u8]>, flags: &str, status: i32, phrases: &[&str]) {
    let sandbox = Sandbox::new();
    sandbox.write("in", content);
    sandbox.fails(&format!("ingest {flags} --split none --quiet -o data -- in"), status, phrases);
}
