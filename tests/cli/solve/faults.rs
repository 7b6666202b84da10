//! Requests that `solve` refuses, and awkward data that it does not.

use super::{RATINGS, predicted, ratings};
use crate::sandbox::Sandbox;

#[test]
fn a_bad_setting_is_refused_with_its_legal_range() {
    let sandbox = ratings();
    let refusals: [(&str, i32, &[&str]); 11] = [
        ("--rank 4,4", 2, &["3 modes", "user, movie, time"]),
        ("--rank 10,10,41", 2, &["`time`", "from 1 to 40"]),
        ("--rank 5,2,2", 2, &["`user`", "from 1 to 4", "product"]),
        ("--rank 0", 2, &["at least 1"]),
        ("--alpha film=1", 2, &["`film`", "user, movie, time"]),
        ("--alpha user=1", 2, &["`user` has no features"]),
        ("--alpha NaN", 2, &["--alpha", "from 0"]),
        ("--plain --shrink 0.1", 2, &["--plain", "--shrink"]),
        ("--method bayes --alpha 1", 2, &["bayes", "--alpha"]),
        ("--method bayes --max-iter 1", 2, &["bayes", "--max-iter"]),
        ("--max-memory 0.0001", 5, &["needs about", "--max-memory"]),
    ];
    for (flags, status, phrases) in refusals {
        sandbox.fails(&format!("solve {RATINGS} {flags} -o model"), status, phrases);
        assert!(!sandbox.path("model").exists());
    }
}

#[test]
fn a_flag_that_changes_nothing_draws_a_warning_and_one_that_does_draws_none() {
    let sandbox = Sandbox::new();
    sandbox.run("synth tucker --shape 12,11,10 --rank 2 --oversampling 8 -o data");
    let flags = "--tolerance 1e-9 --beta polak-ribiere --draws 12";
    for (method, idle) in [
        ("cgsi --plain --tune", "draws"),
        ("ftc --plain --alpha 1 --tune", "alpha tune draws"),
        ("bayes --max-iter 600", "tolerance beta"),
        ("kriging", "tolerance beta draws"),
        ("auto", "beta draws"),
        ("ranking", "tolerance beta draws"),
        ("geomcg --tune", "tune draws"),
        ("altmin --rank 2", "tolerance beta draws"),
    ] {
        let said = sandbox.shell(&format!("tcsi -q solve data --method {method} {flags} -o model 2>&1"));
        let warned = said.split("has no use for --").skip(1).filter_map(|rest| rest.split_whitespace().next());
        assert_eq!(warned.collect::<Vec<_>>().join(" "), idle, "{method}");
    }
}

#[test]
fn features_of_another_dataset_are_refused() {
    let sandbox = ratings();
    sandbox.run("ingest movielens source --seed 1 -o other");
    sandbox.fails("solve other text -o model", 3, &["another dataset"]);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_says_how_to_get_it() {
    Sandbox::new().fails("solve data --mpi -o model", 2, &["--features mpi", "libopenmpi-dev"]);
}

#[test]
fn degenerate_and_extreme_values_give_finite_predictions() {
    type Values = fn(usize, usize) -> f64;
    let tables: [(usize, usize, Values); 7] = [
        (20, 15, |_, _| 0.0),
        (20, 15, |_, _| 7.5),
        (20, 15, |a, b| 1e200 * ((a + 1) * (b + 1)) as f64),
        (20, 15, |a, b| 1e-200 * ((a + 1) * (b + 1)) as f64),
        (20, 15, |a, b| if a + b == 0 { 1e12 } else { 1e-3 * b as f64 }),
        (300, 1, |a, _| a as f64),
        (1, 1, |_, _| 4.0),
    ];
    for (number, (rows, columns, value)) in tables.into_iter().enumerate() {
        let sandbox = Sandbox::new();
        let lines = (0..rows).flat_map(|a| (0..columns).map(move |b| format!("r{a},c{b},{:e}\n", value(a, b))));
        sandbox.write("table.csv", format!("a,b,v\n{}", lines.collect::<String>()));
        sandbox.run("ingest table table.csv --mode a --mode b --value v --split none -o data");
        for flags in ["--plain", "", "--method bayes --max-iter 30"] {
            sandbox.run(&format!("solve data {flags} -o model"));
            let (prediction, largest) = (
                predicted(&sandbox, "model", "a,b\nr0,c0\n", "prediction")[0],
                value(0, 0).max(value(rows - 1, columns - 1)),
            );
            assert!((prediction - value(0, 0)).abs() <= 1.01 * largest, "table {number} {flags}: {prediction}");
        }
    }
}
