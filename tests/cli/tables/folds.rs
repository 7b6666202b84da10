//! Cross-validation.

use std::collections::BTreeSet;

use crate::sandbox::Sandbox;

fn with_sources() -> Sandbox {
    let sandbox = crate::eval::with_cube([8, 7, 6]);
    sandbox.run("synth movielens --users 30 --movies 30 --ratings 300 -o ml");
    sandbox.write("in.tns", (0..300).map(|k| format!("{} {} {}\n", 1 + k / 15, 1 + k % 15, k % 7)).collect::<String>());
    sandbox
}

#[test]
fn every_entry_is_held_out_by_exactly_one_fold() {
    let sandbox = with_sources();
    for (source, modes, entries) in [
        ("movielens ml", &["user", "movie"][..], 300),
        ("table ml/ratings.csv --mode userId --mode movieId --value rating", &["userId", "movieId"], 300),
        ("tns in.tns", &["mode1", "mode2"], 300),
        ("cube cube.npy", &["row", "column", "band"], 336),
        ("auto cube.npy", &["row", "column", "band"], 336),
    ] {
        let held_out = |fold: u32| -> Vec<Vec<u64>> {
            sandbox.run(&format!("ingest {source} --folds 3 --fold {fold} -o data"));
            let columns: Vec<_> = modes.iter().map(|mode| sandbox.numbers("data/test.parquet", mode)).collect();
            assert_eq!(sandbox.manifest("data")["summary"]["train"], entries - columns[0].len(), "{source}");
            (0..columns[0].len()).map(|k| columns.iter().map(|column| column[k] as u64).collect()).collect()
        };
        let folds = [1, 2, 3].map(held_out);
        assert!(folds.iter().all(|fold| fold.len() > entries / 5) && held_out(0) == folds[2], "{source}");
        assert_eq!([folds.concat().len(), BTreeSet::from_iter(folds.concat()).len()], [entries; 2], "{source}");
        for flags in ["--folds 3", "--fold 1", "--folds 3 --fold 4", "--folds 1 --fold 1"] {
            sandbox.fails(&format!("ingest {source} {flags} -o data"), 2, &["--fold"]);
        }
        for flag in ["--split none", "--test-fraction 0.1"] {
            sandbox.fails(&format!("ingest {source} --folds 3 --fold 1 {flag} -o data"), 2, &["--folds"]);
        }
    }
}

#[test]
fn a_sweep_over_the_folds_gives_each_settings_mean_and_spread() {
    let sandbox = with_sources();
    let pipeline = "
sweep:
  fold: [1, 2, 3]
  rank: [1, 2]
stages:
  data:
    command: ingest tns
    options: { path: in.tns, folds: 3, fold: '${fold}' }
  model:
    command: solve
    reads: [data]
    options: { rank: '${rank}', shrink: 0.01, alpha: 0, offsets: true, max-iter: 5 }
  eval:
    command: eval
    reads: [data, model]
";
    sandbox.write("folds.yaml", pipeline);
    let table = sandbox.run("run folds.yaml --out out");
    let page = String::from_utf8(sandbox.read("out/results/report.html")).unwrap();
    let [ranks, errors] = ["rank", "rmse"].map(|column| sandbox.numbers("out/results/results.parquet", column));
    for (row, rank) in [1.0, 2.0].into_iter().enumerate() {
        let own = || (0..6).filter(|&run| ranks[run] == rank).map(|run| errors[run]);
        let mean = own().sum::<f64>() / 3.0;
        let deviation = (own().map(|error| (error - mean).powi(2)).sum::<f64>() / 2.0).sqrt();
        let shown = format!("{mean:.4} ± {deviation:.4}");
        assert!(table.contains(&shown) && page.contains(&shown), "{shown}\n{table}");
        assert!((sandbox.numbers("out/results/folds.parquet", "rmse_sd")[row] - deviation).abs() < 1e-12);
    }
}
