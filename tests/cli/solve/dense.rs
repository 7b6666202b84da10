//! Kriging and `--method auto`, on synthetic arrays with gaps.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::resume::interrupt;
use super::{RATINGS, account, fingerprint, predicted, ratings, score};
use crate::sandbox::Sandbox;

const STATIONS: usize = 12;
const HOURS: usize = 24 * 14;

/// Hourly readings: two daily profiles, weather that all stations share, and noise of 0.1.
fn readings() -> Vec<(usize, usize, f64)> {
    let mut stream = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut normal = || stream.sample::<f64, _>(rand_distr::StandardNormal);
    let loadings: Vec<[f64; 3]> = (0..STATIONS).map(|_| [normal(), normal(), normal()]).collect();
    let (mut weather, mut readings) = (0.0, Vec::new());
    for hour in 0..HOURS {
        weather = 0.95 * weather + 0.3 * normal();
        let phase = std::f64::consts::TAU * hour as f64 / 24.0;
        for (station, [a, b, c]) in loadings.iter().enumerate() {
            readings.push((
                station,
                hour,
                10.0 + a * phase.sin() + b * (3.0 * phase).cos() + c * weather + 0.1 * normal(),
            ));
        }
    }
    readings
}

/// Ingests the readings as `data`. Those that are `held` are its test entries, with `shift` added.
fn ingest(sandbox: &Sandbox, data: &str, held: impl Fn(usize, usize) -> bool, shift: f64) {
    let mut files = [0, 1].map(|_| "station,time,value\n".to_owned());
    for (station, hour, value) in readings() {
        let is_held = held(station, hour);
        let value = if is_held { value + shift } else { value };
        writeln!(files[usize::from(is_held)], "s{station},{},{value}", 1_700_006_400 + 3600 * hour).unwrap();
    }
    ["train.csv", "test.csv"].into_iter().zip(files).for_each(|(name, text)| sandbox.write(name, text));
    sandbox.run(&format!("ingest table train.csv --test test.csv --mode station --time time --value value -o {data}"));
}

fn scattered(station: usize, hour: usize) -> bool {
    Xoshiro256PlusPlus::seed_from_u64((station * HOURS + hour) as u64).random_bool(0.3)
}

fn lost_days(station: usize, hour: usize) -> bool {
    scattered(station, hour / 24)
}

#[test]
fn gaps_are_filled_as_well_as_is_expected_and_the_intervals_hold() {
    for (held, most) in [(scattered as fn(usize, usize) -> bool, 0.15), (lost_days, 0.3)] {
        let sandbox = Sandbox::new();
        ingest(&sandbox, "data", held, 0.0);
        sandbox.run("solve data --method auto -o model");
        let (manifest, rmse) = (sandbox.manifest("model"), score(&sandbox, "data model", "rmse"));
        let expected = |name: &str| manifest["summary"]["expected"][name].as_f64().unwrap();
        assert!(rmse < most && (0.6..1.6).contains(&(expected("rmse") / rmse)), "{rmse} {}", expected("rmse"));
        assert!(expected("interpolation_rmse") > 2.0 * expected("rmse"));
        assert!((0.85..0.95).contains(&score(&sandbox, "data model", "coverage")));
        assert_eq!(manifest["format_version"], 3);
        assert_eq!(account(&sandbox, "model")["ordered"], serde_json::json!(["time"]));
    }
}

#[test]
fn a_fit_that_the_time_limit_cuts_short_promises_no_error() {
    let sandbox = Sandbox::new();
    ingest(&sandbox, "data", scattered, 0.0);
    for method in ["kriging", "auto"] {
        sandbox.run(&format!("solve data --method {method} --max-seconds 0 -o model"));
        assert!(
            account(&sandbox, "model")["stop"] == "time-limit"
                && sandbox.manifest("model")["summary"]["expected"].is_null()
        );
    }
}

#[test]
fn cgsi_validates_on_whole_days_where_whole_days_are_lost() {
    let interpolation = [scattered as fn(usize, usize) -> bool, lost_days].map(|held| {
        let sandbox = Sandbox::new();
        ingest(&sandbox, "data", held, 0.0);
        sandbox.run("solve data --rank 3 --offsets true --shrink 0.001 -o model");
        sandbox.manifest("model")["summary"]["expected"]["interpolation_rmse"].as_f64().unwrap()
    });
    assert!(interpolation[1] > 2.0 * interpolation[0], "{interpolation:?}");
}

#[test]
fn neither_held_out_values_nor_the_thread_count_change_a_model() {
    let sandbox = Sandbox::new();
    for (data, shift, threads) in [("a", 0.0, 1), ("b", 5.0, 3)] {
        ingest(&sandbox, data, lost_days, shift);
        sandbox.run(&format!("solve {data} --method auto --threads {threads} -o {data}-model"));
    }
    assert_ne!(sandbox.read("a/test.parquet"), sandbox.read("b/test.parquet"));
    assert_eq!(fingerprint(&sandbox, "a-model"), fingerprint(&sandbox, "b-model"));
    assert_eq!(sandbox.manifest("a-model")["summary"], sandbox.manifest("b-model")["summary"]);
}

#[test]
fn a_killed_kriging_ends_at_the_numbers_of_an_unbroken_one() {
    let sandbox = Sandbox::new();
    ingest(&sandbox, "data", scattered, 0.0);
    for (flags, says) in [("--learn station --max-iter 300", "resuming at iteration"), ("", "trial ")] {
        let solve = format!("solve data --method kriging {flags}");
        sandbox.run(&format!("{solve} -o unbroken"));
        interrupt(&sandbox, &solve, 2, "KILL");
        let log = sandbox.shell(&format!("tcsi {solve} -o model 2>&1"));
        assert!(log.contains(says) && !log.contains("trial 1:"), "{log}");
        assert_eq!(fingerprint(&sandbox, "model"), fingerprint(&sandbox, "unbroken"), "{flags}");
    }
}

/// The stations lie on a line in a scrambled order, and every fourth is never read.
#[test]
fn coordinates_place_a_station_that_has_no_entry() {
    let mut places: Vec<f64> = (0..40).map(|k| f64::from(k) / 40.0).collect();
    places.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(0));
    let (sandbox, place) = (Sandbox::new(), |station: usize| places[station]);
    let mut files = [0, 1].map(|_| "station,step,value\n".to_owned());
    for (station, step) in (0..40).flat_map(|station| (0..100).map(move |step| (station, step))) {
        let value = (4.0 * place(station) + 0.2 * step as f64).sin() + place(station) * (0.07 * step as f64).cos();
        writeln!(files[usize::from(station % 4 == 1)], "{station},{step},{value}").unwrap();
    }
    ["train.csv", "test.csv"].into_iter().zip(files).for_each(|(name, text)| sandbox.write(name, text));
    sandbox.write("places.csv", (0..40).fold("station,x\n".to_owned(), |text, k| format!("{text}{k},{}\n", place(k))));
    sandbox.run("ingest table train.csv --test test.csv --mode station --mode step --value value -o data");
    sandbox.run("features table data --mode station --from places.csv -o places");
    let [without, with] = ["", "places"].map(|features| {
        sandbox.run(&format!("solve data {features} --method kriging -o model"));
        score(&sandbox, "data model", "rmse")
    });
    assert!(
        with < 0.3 * without && account(&sandbox, "model")["recipe"].to_string().contains("features"),
        "{with} {without}"
    );
}

#[test]
fn ratings_never_meet_a_dense_array() {
    let sandbox = ratings();
    sandbox.run(&format!("solve {RATINGS} --method auto -o auto"));
    sandbox.run(&format!("solve {RATINGS} -o cgsi"));
    let summary = &sandbox.manifest("auto")["summary"];
    assert!(summary["grid"].is_null() && summary["blend"][0]["weight"].as_f64().unwrap() > 0.0, "{summary}");
    assert!(score(&sandbox, "data auto", "rmse") < 1.005 * score(&sandbox, "data cgsi", "rmse"));
}

#[test]
fn what_kriging_cannot_hold_or_do_is_refused_at_once() {
    let sandbox = Sandbox::new();
    sandbox.run("synth tucker --shape 2000,2000,2000 --rank 2 -o huge");
    sandbox.fails("solve huge --method kriging -o model", 5, &["8000000000", "--method cgsi"]);
    ingest(&sandbox, "data", scattered, 0.0);
    sandbox.fails("solve data --method auto --max-memory 0.0001 -o model", 5, &["needs about"]);
    sandbox.fails("solve data --method kriging --rank 3 -o model", 2, &["kriging", "--rank"]);
    sandbox.fails("solve data --method kriging --learn time -o model", 2, &["--learn", "`time`"]);
    sandbox.fails("solve data --learn station -o model", 2, &["cgsi", "--learn"]);
}

#[test]
fn degenerate_and_extreme_arrays_give_finite_predictions() {
    type Values = fn(usize, usize) -> f64;
    let tables: [(usize, usize, Values); 8] = [
        (20, 15, |_, _| 0.0),
        (20, 15, |_, _| 7.25),
        (20, 15, |a, b| 1e200 * (a + b + 1) as f64),
        (20, 15, |a, b| -1e-200 * (a + b + 1) as f64),
        (20, 15, |a, b| 1e12 + (a + b) as f64),
        (300, 1, |a, _| 0.1 * a as f64),
        (19, 1, |a, _| 0.1 * a as f64),
        (2, 2, |_, _| 4.25),
    ];
    for (number, (rows, columns, value)) in tables.into_iter().enumerate() {
        let (sandbox, gap) = (Sandbox::new(), (rows / 3, columns / 2));
        let cells = (0..rows).flat_map(|a| (0..columns).map(move |b| (a, b)));
        let line =
            |(a, b)| format!("{a},{b},{}\n", if (a, b) == gap { String::new() } else { format!("{:e}", value(a, b)) });
        sandbox.write("table.csv", format!("a,b,v\n{}", cells.map(line).collect::<String>()));
        sandbox.write("gap.csv", format!("a,b,v\n{},{},0\n", gap.0, gap.1));
        sandbox.run("ingest table table.csv --test gap.csv --mode a --mode b --value v -o data");
        for method in ["kriging", "auto"] {
            sandbox.run(&format!("solve data --method {method} -o model"));
            let ours = predicted(&sandbox, "model", &format!("a,b\n{},{}\n", gap.0, gap.1), "prediction")[0];
            let allowance =
                0.05 * (value(rows - 1, columns - 1) - value(0, 0)).abs() + 1e-5 * value(0, 0).abs().min(10.0);
            assert!((ours - value(gap.0, gap.1)).abs() <= allowance, "table {number}, {method}: {ours}");
        }
    }
}

/// The scores of `complete` on a part of a real array that it does not see.
fn completed(arguments: &str) -> serde_json::Value {
    let sandbox = Sandbox::with_real_data();
    sandbox.run(&format!("complete real/{arguments} -o filled.npy --work work"));
    let scores: serde_json::Value = serde_json::from_slice(&sandbox.read("work/eval/metrics.json")).unwrap();
    assert!((0.85..0.95).contains(&scores["coverage"].as_f64().unwrap()), "{}", scores["coverage"]);
    scores
}

#[test]
#[ignore = "needs real data"]
fn metro_traffic_from_three_tenths_of_its_entries() {
    let rmse = completed("hangzhou-metro/tensor.mat --no-data 0 --observed 0.3")["rmse"].as_f64().unwrap();
    assert!(rmse <= 27.3, "{rmse}");
}

#[test]
#[ignore = "needs real data"]
fn a_photograph_from_a_tenth_of_its_entries() {
    // That is about 29.3 dB, counting the observed entries as the published scores do.
    let rmse = completed("airplane/airplane.tiff --observed 0.1")["rmse"].as_f64().unwrap();
    assert!(rmse <= 8.56, "{rmse}");
}
