//! `tcsi features`.

mod fibers;
mod graph;
mod own;
mod tables;

pub use self::fibers::write_cube;
use crate::sandbox::Sandbox;

/// A sandbox whose dataset `data` has the modes `shop` and `item`, with the items `i0`, `i1`, ….
fn with_items(count: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("sales.csv", table("shop,item,sold", count, |k| format!("s{},i{k},{}", k % 3, k % 7)));
    sandbox.run("ingest table sales.csv --mode shop --mode item --value sold --split none -o data");
    sandbox
}

fn table(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, k| text + &row(k) + "\n")
}

/// `value` of each item's number, in the order of the dataset.
fn by_item(sandbox: &Sandbox, value: impl Fn(usize) -> f64) -> Vec<f64> {
    sandbox.texts("data/modes/item.parquet", "id").iter().map(|id| value(id[1..].parse().unwrap())).collect()
}

fn dimension(sandbox: &Sandbox, features: &str) -> u64 {
    sandbox.manifest(features)["summary"]["dimension"].as_u64().unwrap()
}

fn count(sandbox: &Sandbox, features: &str, name: &str) -> u64 {
    sandbox.manifest(features)["summary"]["counts"][name].as_u64().unwrap()
}

/// The share of the variance of `target` that the features and a constant leave unexplained.
fn unexplained(sandbox: &Sandbox, features: &str, target: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let without = |mut vector: Vec<f64>, unit: &Vec<f64>| {
        let along = dot(&vector, unit);
        vector.iter_mut().zip(unit).for_each(|(value, unit)| *value -= along * unit);
        vector
    };
    let mut units = vec![vec![(target.len() as f64).sqrt().recip(); target.len()]];
    for k in 0..dimension(sandbox, features) {
        let rest = units.iter().fold(sandbox.numbers(&format!("{features}/basis.parquet"), &format!("c{k}")), without);
        let length = dot(&rest, &rest).sqrt();
        units.extend((length > 1e-6).then(|| rest.iter().map(|value| value / length).collect()));
    }
    let (centred, rest) = (without(target.to_vec(), &units[0]), units.iter().fold(target.to_vec(), without));
    dot(&rest, &rest) / dot(&centred, &centred)
}
