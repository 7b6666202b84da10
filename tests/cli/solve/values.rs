//! Values that need more than least squares on them as they are: counts, mixed units and dead bands.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{account, predicted, score};
use crate::sandbox::Sandbox;

/// A sandbox whose dataset `data` has `value(a, b, noise)` in a `share` of the cells of a matrix.
fn matrix([rows, columns]: [usize; 2], share: f64, value: impl Fn(f64, f64, f64) -> f64) -> Sandbox {
    let (sandbox, mut stream, mut table) = (Sandbox::new(), Xoshiro256PlusPlus::seed_from_u64(0), "a,b,v\n".to_owned());
    for (a, b) in (0..rows).flat_map(|a| (0..columns).map(move |b| (a, b))) {
        if stream.random_bool(share) {
            writeln!(table, "{a},{b},{}", value(a as f64, b as f64, stream.sample(rand_distr::StandardNormal)))
                .unwrap();
        }
    }
    sandbox.write("table.csv", table);
    sandbox.run("ingest table table.csv --mode a --mode b --value v -o data");
    sandbox
}

fn every_cell(sandbox: &Sandbox, [rows, columns]: [usize; 2], column: &str) -> Vec<f64> {
    let cells = (0..rows).flat_map(|a| (0..columns).map(move |b| format!("{a},{b}\n")));
    predicted(sandbox, "model", &format!("a,b\n{}", cells.collect::<String>()), column)
}

#[test]
fn counts_get_no_negative_prediction_and_a_transform_suits_their_tail() {
    let sandbox =
        matrix([50, 40], 0.5, |a, b, noise| (2.0 + 2.0 * a.sin() + 2.0 * b.cos() + 0.1 * noise).exp().floor());
    let errors = [("", 1), ("--transform log", 2), ("--method bayes --transform sqrt", 2)].map(|(flags, format)| {
        sandbox.run(&format!("solve data {flags} -o model"));
        assert!(every_cell(&sandbox, [50, 40], "prediction").iter().all(|&count| count >= 0.0), "{flags}");
        assert_eq!(sandbox.manifest("model")["format_version"], format);
        score(&sandbox, "data model", "nrmse")
    });
    assert!(errors.iter().all(|&error| error < 0.25), "{errors:?}");
    assert!(every_cell(&sandbox, [50, 40], "lower").iter().all(|&bound| bound >= 0.0));
    assert!(score(&sandbox, "data model", "coverage") > 0.8);
    let signed = matrix([5, 5], 1.0, |a, b, _| a - b);
    signed.fails("solve data --transform sqrt -o model", 2, &["--transform sqrt", "negative"]);
}

#[test]
fn no_sensor_is_worse_than_its_own_mean_whatever_its_unit() {
    const UNITS: [f64; 4] = [0.01, 1.0, 30.0, 5000.0];
    let signal = |a: f64, b: f64| (0.3 * b + a).sin();
    let sandbox = matrix([8, 120], 0.9, |a, b, noise| UNITS[a as usize % 4] * (10.0 + signal(a, b) + 0.1 * noise));
    for method in ["cgsi", "bayes", "auto"] {
        sandbox.run(&format!("solve data --method {method} -o model"));
        for (a, row) in every_cell(&sandbox, [8, 120], "prediction").chunks(120).enumerate() {
            let errors = (0..).zip(row).map(|(b, ours)| ours / UNITS[a % 4] - 10.0 - signal(a as f64, b.into()));
            let rmse = (errors.map(|error| error * error).sum::<f64>() / 120.0).sqrt();
            assert!(rmse < 0.3, "{method}, sensor {a}: {rmse}, where its mean has 0.7");
        }
    }
    sandbox.run("solve data --transform none -o model");
    assert_eq!(sandbox.manifest("model")["format_version"], 1);
}

#[test]
fn a_rank_below_the_first_guess_is_found() {
    let sandbox =
        matrix([40, 30], 0.5, |a, b, noise| a.sin() * b.cos() + (2.1 * a).cos() * (1.7 * b).sin() + 0.05 * noise);
    sandbox.run("solve data -o model");
    assert!(score(&sandbox, "data model", "rmse") < 0.07 && account(&sandbox, "model")["rank"] == "2,2");
}

#[test]
fn time_gets_a_rank_and_loses_features_that_do_not_fit_it() {
    let (sandbox, mut table) = (Sandbox::new(), "station,day,v\n".to_owned());
    for (station, day) in (0..20).flat_map(|station| (0..60).map(move |day| (f64::from(station), f64::from(day)))) {
        let value = station.sin() * (day * day).sin() + (3.0 * station).cos() * (7.0 * day * day).cos();
        writeln!(table, "{station},{},{value}", 1e9 + 86_400.0 * day).unwrap();
    }
    sandbox.write("table.csv", table);
    sandbox.shell(
        "tcsi ingest table table.csv --mode station --time day --value v -o data \
         | tcsi features smooth --mode day -o smooth | tcsi solve -o model",
    );
    assert!(score(&sandbox, "data model", "rmse") < 0.01);
}

#[test]
fn a_dead_band_lies_between_its_neighbours() {
    let value =
        |[row, column, band]: [f64; 3]| 10.0 + band + (1.0 + 0.2 * band) * (0.4 * row).sin() * (0.3 * column).cos();
    let cells = || (0..12 * 10 * 9).map(|k| [k / 90, k / 9 % 10, k % 9].map(f64::from));
    let header = format!("{:<117}\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (12, 10, 9), }");
    let values = cells().flat_map(|cell| if cell[2] == 4.0 { f64::NAN } else { value(cell) }.to_le_bytes());
    let sandbox = Sandbox::new();
    sandbox.write(
        "cube.npy",
        b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(values).collect::<Vec<u8>>(),
    );
    let dead: Vec<[f64; 3]> = cells().filter(|cell| cell[2] == 4.0).collect();
    let asked =
        dead.iter().fold("row,column,band\n".to_owned(), |text, [row, column, _]| format!("{text}{row},{column},4\n"));
    for method in ["cgsi", "auto"] {
        sandbox.run(&format!("run inpaint --set data=cube.npy --set model.method={method} --out run"));
        let mut errors = predicted(&sandbox, "run/model", &asked, "prediction").into_iter().zip(&dead);
        assert!(errors.all(|(ours, &cell)| (ours / value(cell) - 1.0).abs() < 0.01), "{method}");
    }
}

#[test]
fn an_averaged_duplicate_leaves_the_ratings_clipped() {
    let sandbox = matrix([30, 30], 0.5, |a, b, _| (3.0 + 3.0 * a.sin() + 3.0 * b.cos()).round().clamp(1.0, 5.0));
    sandbox.shell("printf '0,0,1\\n0,0,1\\n0,0,2\\n0,0,2.5\\n' >> table.csv");
    sandbox.run("ingest table table.csv --mode a --mode b --value v --split none -o data");
    assert!(sandbox.numbers("data/train.parquet", "value").iter().any(|value| (2.0 * value).fract() != 0.0));
    sandbox.run("solve data --rank 1 -o model");
    assert!(every_cell(&sandbox, [30, 30], "prediction").iter().all(|rating| (1.0..=5.0).contains(rating)));
}

#[test]
fn a_limit_on_the_address_space_is_heeded() {
    let sandbox = Sandbox::new();
    sandbox.run("synth tucker --shape 300,300,300 --rank 2 -o data");
    let report = sandbox
        .shell("(ulimit -v 2000000; tcsi solve data --rank 300 --plain --threads 1 -o model 2>&1) || echo status $?");
    assert!(report.contains("needs about") && report.contains("status 5"), "{report}");
}
