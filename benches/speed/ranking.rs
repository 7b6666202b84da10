//! The ranking method beside the `implicit` package's ALS, and at the size of MovieLens 20M.

use crate::shell::Bench;

/// A sparse catalogue, and a dense one.
const SIZES: [(&str, &str); 2] = [
    ("wide", "--users 30000 --movies 41000 --ratings 1000000"),
    ("dense", "--users 6040 --movies 3700 --ratings 1000000"),
];

/// A fit at the settings that the search chose, against ALS at the best of a few. `TCSI_CLICKS` adds real data:
/// the arguments of `ingest table`.
pub fn als(bench: &Bench) {
    if let Ok(arguments) = std::env::var("TCSI_CLICKS") {
        bench.tcsi(&format!("ingest table {arguments} -o clicks/data"));
        race(bench, "clicks");
    }
    for (name, size) in SIZES {
        bench.tcsi(&format!("synth movielens {size} -o {name}/source"));
        bench.tcsi(&format!("ingest table {name}/source/ratings.csv --mode userId --mode movieId -o {name}/data"));
        race(bench, name);
    }
}

fn race(bench: &Bench, name: &str) {
    let search = bench.tcsi(&format!("solve {name}/data --method ranking --force -o {name}/searched"));
    let flags = bench.flags(&format!("{name}/searched"));
    let fit = bench.tcsi(&format!("solve {name}/data {flags} --force -o {name}/ranking"));
    bench.tcsi(&format!("recommend {name}/data {name}/ranking -o {name}/lists.parquet"));
    println!("  {name}: {flags}\n    with the search: {search}\n    the fit alone: {fit}");
    if let Some(peer) = bench.script("als.py", name) {
        println!(
            "    NDCG@10 {:.4} in {:.3} × the {:.2} CPU s of ALS with {} factors, which has {:.4}",
            peer["tcsi_ndcg"],
            fit.cpu / peer["cpu"],
            peer["cpu"],
            peer["factors"],
            peer["ndcg"]
        );
    }
}

/// The search, and every user's list.
pub fn lists(bench: &Bench) {
    crate::ratings(bench, "20m", crate::ML_20M);
    let search = bench.tcsi("solve 20m/data 20m/text --method ranking --force -o 20m/ranking");
    println!("  16M entries: {}\n    with the search: {search}", bench.flags("20m/ranking"));
    println!("    every user's list: {}", bench.tcsi("recommend 20m/data 20m/ranking -o 20m/lists.parquet"));
}
