//! `tcsi synth`.

use std::collections::{HashMap, HashSet};

use crate::sandbox::Sandbox;

/// The rows of a CSV file with no quotes, below its header.
fn rows(sandbox: &Sandbox, file: &str) -> Vec<Vec<String>> {
    let text = String::from_utf8(sandbox.read(file)).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

#[test]
fn ratings_are_as_many_as_asked_for_distinct_skewed_and_in_half_stars() {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 500 --movies 2000 --ratings 40001 --tags 777 -o source");
    let ratings = rows(&sandbox, "source/ratings.csv");
    assert_eq!(ratings.iter().map(|row| &row[..2]).collect::<HashSet<_>>().len(), 40001);
    assert_eq!([ratings.len(), rows(&sandbox, "source/tags.csv").len()], [40001, 777]);
    assert_eq!(rows(&sandbox, "source/movies.csv").len(), 2000);

    let stars: Vec<f64> = ratings.iter().map(|row| row[2].parse().unwrap()).collect();
    assert!(stars.iter().all(|stars| (0.5..=5.0).contains(stars) && (2.0 * stars).fract() == 0.0));
    let (mean, deviation) = mean_and_deviation(&stars);
    assert!((3.3..3.7).contains(&mean) && (0.9..1.15).contains(&deviation), "{mean} ± {deviation}");
    for column in [0, 1] {
        let mut counts = HashMap::new();
        ratings.iter().for_each(|row| *counts.entry(&row[column]).or_insert(0) += 1);
        let mut counts: Vec<u32> = counts.into_values().collect();
        counts.sort_unstable();
        assert!(counts[counts.len() - 1] > 8 * counts[counts.len() / 2], "column {column} has no long tail");
    }
}

#[test]
fn burst_is_the_mean_number_of_ratings_to_a_fiber() {
    let sandbox = Sandbox::new();
    for burst in [1.0, 5.0, 20.0] {
        sandbox.shell(&format!(
            "tcsi synth movielens --burst {burst} -o source; tcsi ingest movielens source --split none -o data"
        ));
        let [users, times] = ["user", "time"].map(|mode| sandbox.numbers("data/train.parquet", mode));
        let fibers: HashSet<_> = users.iter().zip(&times).map(|(&user, &time)| (user as u32, time as u32)).collect();
        let found = users.len() as f64 / fibers.len() as f64;
        assert!((found / burst - 1.0).abs() < 0.08, "{found} ratings to a fiber at --burst {burst}");
    }
}

#[test]
fn the_seed_alone_decides_the_files() {
    let sandbox = Sandbox::new();
    for command in ["movielens --users 3000 --ratings 150000", "tucker --shape 300,200,100 --rank 3 --noise 0.1"] {
        let files = |flags: &str| {
            sandbox.run(&format!("synth {command} {flags} --force -o out"));
            sandbox.manifest("out")["files"].clone()
        };
        assert_eq!(files("--threads 1"), files("--threads 3"));
        assert_ne!(files("--seed 0"), files("--seed 1"));
    }
}

#[test]
fn the_simulation_has_distinct_cells_and_noise_in_its_training_values_alone() {
    let sandbox = Sandbox::new();
    let command = "synth tucker --shape 30,20,10 --rank 3,2,2 --oversampling 10";
    sandbox.run(&format!("{command} -o clean"));
    sandbox.run(&format!("{command} --noise 0.5 -o noisy"));
    assert_eq!(sandbox.read("clean/test.parquet"), sandbox.read("noisy/test.parquet"));

    let [clean, noisy] = ["clean", "noisy"].map(|data| sandbox.numbers(&format!("{data}/train.parquet"), "value"));
    assert_eq!(clean.len(), 10 * (3 * 27 + 2 * 18 + 2 * 8 + 12));
    let noise: Vec<f64> = clean.iter().zip(noisy).map(|(clean, noisy)| noisy - clean).collect();
    assert!((mean_and_deviation(&noise).1 - 0.5).abs() < 0.03);

    let mut cells = HashSet::new();
    for part in ["train", "test"] {
        let indices = ["mode1", "mode2", "mode3"].map(|mode| sandbox.numbers(&format!("clean/{part}.parquet"), mode));
        assert!((0..indices[0].len()).all(|k| cells.insert(indices.each_ref().map(|mode| mode[k] as u32))));
    }
    assert_eq!(cells.len(), 30 * 20 * 10);
}

#[test]
fn impossible_sizes_are_refused_with_the_legal_range() {
    let sandbox = Sandbox::new();
    sandbox.fails("synth movielens --users 10 --movies 10 --ratings 51 -o out", 2, &["from 10 to 50"]);
    sandbox.fails("synth movielens --burst 0.5 -o out", 2, &["at least 1"]);
    sandbox.fails("synth tucker --shape 5,5,5 --rank 2 --oversampling 9 -o out", 2, &["--oversampling", "4.8077"]);
    sandbox.fails("synth tucker --shape 5,5,5 -o out", 2, &["--rank"]);
    sandbox.fails("synth tucker --shape 5 -o out", 2, &["2 to 6"]);
    sandbox.fails("synth tucker --noise NaN -o out", 2, &["--noise"]);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn the_readings_are_the_truth_with_gaps_and_are_filled_about_as_well_as_promised() {
    let sandbox = Sandbox::new();
    sandbox.run("synth sensors --stations 6 --days 14 -o source");
    sandbox.run("complete source/readings.csv -o filled.csv --work work");
    let [readings, truth, filled] =
        ["source/readings.csv", "source/truth.csv", "filled.csv"].map(|file| rows(&sandbox, file).concat());
    assert_eq!([readings.len(), truth.len()], [14 * 24 * 7; 2]);
    let (gaps, kept): (Vec<usize>, Vec<usize>) = (0..truth.len()).partition(|&k| readings[k].is_empty());
    assert!(kept.iter().all(|&k| readings[k] == truth[k]) && (100..400).contains(&gaps.len()), "{}", gaps.len());
    let error = |&k: &usize| (filled[k].parse::<f64>().unwrap() - truth[k].parse::<f64>().unwrap()).abs();
    let mean_error = gaps.iter().map(error).sum::<f64>() / gaps.len() as f64;
    let promised = sandbox.manifest("work/model")["summary"]["expected"]["mae"].as_f64().unwrap();
    assert!((0.5..2.0).contains(&(mean_error / promised)), "{mean_error} against {promised}");
}

#[test]
fn the_scene_has_the_size_asked_for_and_its_clouds_hide_a_part_of_it() {
    let sandbox = Sandbox::new();
    sandbox.run("synth scene --size 40 --bands 3 -o source");
    let [whole, clear] = ["", "--mask source/clouds.png --invert-mask"].map(|mask| {
        sandbox.run(&format!("ingest cube source/scene.npy {mask} -o data"));
        sandbox.numbers("data/train.parquet", "value").len()
    });
    assert!(whole == 40 * 40 * 3 && (whole * 4 / 5..whole).contains(&clear), "{clear} of {whole}");
    sandbox.fails("synth scene --bands 1 -o source", 2, &["--bands"]);
}
