//! `solve` with nothing set, on synthetic data.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::recovery::simulation;
use super::{RATINGS, account, add_features, fingerprint, predicted, ratings, score};
use crate::sandbox::Sandbox;

#[test]
fn the_chosen_values_as_flags_make_the_same_model_with_no_search() {
    let sandbox = ratings();
    sandbox.run(&format!("solve {RATINGS} -o searched"));
    let searched = account(&sandbox, "searched");
    assert!(searched["search"].as_array().unwrap().iter().any(|trial| trial["chosen"] == true));
    assert!(sandbox.run("inspect searched").contains("validation_rmse"));

    sandbox.run(&format!("solve {RATINGS} {} -o given", searched["flags"].as_str().unwrap()));
    assert!(account(&sandbox, "given")["search"].is_null());
    assert_eq!(fingerprint(&sandbox, "searched"), fingerprint(&sandbox, "given"));
}

#[test]
fn what_the_user_sets_is_never_searched() {
    let sandbox = ratings();
    sandbox.run(&format!("solve {RATINGS} --rank 3,3,1 --alpha movie=0.25 --offsets true -o model"));
    let trials = account(&sandbox, "model")["search"].as_array().unwrap().clone();
    assert!(trials.iter().all(|trial| trial["rank"] == "3,3,1" && trial["offsets"] == true));
    assert!(trials.iter().all(|trial| trial["alpha"].as_str().unwrap().contains("movie=0.25,")));
    assert!(trials.iter().any(|trial| trial["shrink"] != trials[0]["shrink"]));
}

#[test]
fn an_exactly_low_rank_tensor_is_recovered_unaided() {
    let sandbox = Sandbox::new();
    let inputs = simulation(&sandbox, "--shape 300,200,100 --rank 5,4,3 --oversampling 0.5", 3);
    sandbox.run(&format!("solve {inputs} --rank 5,4,3 -o model"));
    assert!(score(&sandbox, "data model", "nrmse") <= 1e-4);
    assert_eq!(account(&sandbox, "model")["offsets"], false);
}

#[test]
fn pure_noise_is_predicted_no_worse_than_by_its_mean() {
    for (seed, mean) in [(0, 0.0), (1, 10.0)] {
        let (sandbox, mut stream) = (Sandbox::new(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut table = "a,b,c,value\n".to_owned();
        for _ in 0..5000 {
            let [a, b, c] = [120, 80, 15].map(|size| stream.random_range(0..size));
            writeln!(table, "{a},{b},{c},{}", mean + stream.sample::<f64, _>(rand_distr::StandardNormal)).unwrap();
        }
        sandbox.write("noise.csv", table);
        sandbox.run("ingest table noise.csv --mode a --mode b --mode c --value value -o data");
        sandbox.run("features pattern data --mode a --dim 8 -o pattern");
        let train = sandbox.numbers("data/train.parquet", "value");
        let (mean, test) =
            (train.iter().sum::<f64>() / train.len() as f64, sandbox.numbers("data/test.parquet", "value"));
        let of_mean = (test.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / test.len() as f64).sqrt();
        for method in ["cgsi", "bayes --max-iter 60"] {
            sandbox.run(&format!("solve data pattern --method {method} -o model"));
            assert!(score(&sandbox, "data model", "rmse") <= 1.01 * of_mean, "{method}");
        }
    }
}

#[test]
fn shuffling_the_test_values_changes_no_feature_and_no_model() {
    let sandbox = ratings();
    let text = String::from_utf8(sandbox.read("source/ratings.csv")).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let part = |test: bool| rows.lines().enumerate().filter(move |(k, _)| (k % 5 == 0) == test).map(|(_, row)| row);
    sandbox.write("train.csv", part(false).fold(format!("{header}\n"), |text, row| text + row + "\n"));
    let mut values: Vec<&str> = part(true).map(|row| row.split(',').nth(2).unwrap()).collect();
    for run in ["a", "b"] {
        let with_value = |(row, value): (&str, &&str)| {
            let fields: Vec<&str> = row.split(',').collect();
            format!("{},{},{value},{}\n", fields[0], fields[1], fields[3])
        };
        sandbox.write("test.csv", format!("{header}\n{}", part(true).zip(&values).map(with_value).collect::<String>()));
        sandbox.run(&format!("ingest movielens source --ratings train.csv --test test.csv --slices 40 -o {run}/data"));
        add_features(&sandbox, &format!("{run}/data"), &format!("{run}/"));
        let inputs = format!("{run}/data {run}/text {run}/pattern {run}/smooth");
        sandbox.run(&format!("solve {inputs} -o {run}/model"));
        sandbox.run(&format!("solve {inputs} --method bayes --max-iter 10 -o {run}/bayes"));
        values.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(0));
    }
    assert_ne!(sandbox.read("a/data/test.parquet"), sandbox.read("b/data/test.parquet"));
    for features in ["text", "pattern", "smooth"] {
        assert_eq!(
            sandbox.manifest(&format!("a/{features}"))["files"],
            sandbox.manifest(&format!("b/{features}"))["files"]
        );
    }
    assert_eq!(fingerprint(&sandbox, "a/model"), fingerprint(&sandbox, "b/model"));
    assert_eq!(fingerprint(&sandbox, "a/bayes"), fingerprint(&sandbox, "b/bayes"));
}

/// Even users love westerns and hate musicals, and odd users the reverse. Movies 41 and 42 are unrated.
#[test]
fn an_unrated_movie_is_predicted_from_its_features_and_an_unknown_one_from_offsets() {
    let sandbox = Sandbox::new();
    let movies = (1..=42).map(|movie| format!("{movie},Film {movie},{}\n", ["Western", "Musical"][movie % 2]));
    sandbox.write("source/movies.csv", format!("movieId,title,genres\n{}", movies.collect::<String>()));
    let mut ratings = "userId,movieId,rating,timestamp\n".to_owned();
    for (user, movie) in (0..60).flat_map(|user| (1..=40).map(move |movie| (user, movie))) {
        writeln!(ratings, "{user},{movie},{},{}", [5, 1][(user + movie) % 2], 1_000_000_000 + movie).unwrap();
    }
    sandbox.write("source/ratings.csv", ratings);
    sandbox.shell("tcsi ingest movielens source --slices 1 -o data | tcsi features text --mode movie -o text | tcsi solve -o model");
    let cells = "user,movie,time\n0,42,1000000000\n0,41,1000000000\n1,42,1000000000\n0,unknown,1000000000\nunknown,2,1000000000\n";
    let predictions = predicted(&sandbox, "model", cells, "prediction");
    for (prediction, expected) in predictions.iter().zip([5.0, 1.0, 1.0, 3.0, 3.0]) {
        assert!((prediction - expected).abs() < 0.3 && (1.0..=5.0).contains(prediction), "{predictions:?}");
    }
}

#[test]
fn trials_get_a_line_in_a_log_and_a_row_in_the_report_but_stay_off_a_terminal() {
    let sandbox = ratings();
    let solve = format!("tcsi solve {RATINGS} --force -o model");
    let log = sandbox.shell(&format!("{solve} 2>&1"));
    let trials = account(&sandbox, "model")["search"].as_array().unwrap().clone();
    // A trial that takes seconds also reports its progress.
    let lines = log.lines().filter(|line| line.contains("trial ") && !line.contains("training RMSE"));
    assert_eq!(lines.count(), trials.len(), "{log}");
    assert_eq!(trials.iter().filter(|trial| trial["chosen"] == true).count(), 1);
    sandbox.run("eval data model -o eval");
    let page = String::from_utf8(sandbox.read("eval/report.html")).unwrap();
    let marked: Vec<&str> = page.lines().filter(|line| line.starts_with(r#"<tr class="chosen">"#)).collect();
    assert!(matches!(marked[..], [row] if row.contains("afresh") && row.contains('✓')), "{marked:?}");
    let shown = sandbox.shell(&format!("TERM=xterm script -qec '{solve}' /dev/null"));
    assert!(shown.contains("chose --offsets") && !shown.contains("validation RMSE"), "{shown}");
}
