//! `--method bayes` on synthetic data.

use super::{RATINGS, account, predicted, ratings, score};
use crate::sandbox::Sandbox;

#[test]
fn intervals_cover_ratings_and_widen_for_unknown_ids() {
    let sandbox = ratings();
    sandbox.run(&format!("solve {RATINGS} --method bayes --max-iter 100 --draws 15 -o model"));
    assert!((0.87..=0.93).contains(&score(&sandbox, "data model", "coverage")));
    assert_eq!(sandbox.manifest("model")["summary"]["posterior"]["draws"], 15);
    assert!((0.95..1.2).contains(&account(&sandbox, "model")["r_hat"].as_f64().unwrap()));

    let source = String::from_utf8(sandbox.read("source/ratings.csv")).unwrap();
    let rated: Vec<Vec<&str>> = source.lines().skip(1).step_by(100).map(|line| line.split(',').collect()).collect();
    let mean_sd = |cell: fn(&[&str]) -> String| {
        let cells = format!("user,movie,time\n{}", rated.iter().map(|fields| cell(fields)).collect::<String>());
        let [lower, middle, upper, sd] =
            ["lower", "prediction", "upper", "sd"].map(|column| predicted(&sandbox, "model", &cells, column));
        assert!((0..rated.len()).all(|k| lower[k] <= middle[k] && middle[k] <= upper[k] && lower[k] < upper[k]));
        sd.iter().sum::<f64>() / sd.len() as f64
    };
    let known = mean_sd(|fields| format!("{},{},{}\n", fields[0], fields[1], fields[3]));
    assert!(mean_sd(|fields| format!("new,{},{}\n", fields[1], fields[3])) > 1.05 * known);
    assert!(mean_sd(|fields| format!("{},new,{}\n", fields[0], fields[3])) > 1.05 * known);
}

#[test]
fn recommend_works_from_the_posterior_mean() {
    let sandbox = ratings();
    sandbox.run(&format!("solve {RATINGS} --method bayes --max-iter 20 -o model"));
    assert_eq!(sandbox.run("recommend data model --for user=1 --top 5").lines().count(), 6);
}

#[test]
fn a_chain_stops_once_it_has_settled_unless_its_sweeps_are_given() {
    let sandbox = Sandbox::new();
    // So many users with so few ratings make a sweep dear, and the chain quick to settle.
    sandbox.run("synth movielens --users 9000 --movies 300 --ratings 30000 -o source");
    sandbox.run("ingest movielens source --slices 10 -o data");
    sandbox.run("solve data --method bayes --rank 2,2,1 -o model");
    let fit = account(&sandbox, "model");
    assert_eq!(fit["stop"], "settled");
    assert!(
        (100..600).contains(&fit["iterations"].as_u64().unwrap()) && fit["r_hat"].as_f64().unwrap() <= 1.02,
        "{fit}"
    );
    assert_eq!(sandbox.manifest("model")["summary"]["posterior"]["draws"], 12);
    sandbox.run("solve data --method bayes --rank 2,2,1 --max-iter 620 -o longer");
    assert_eq!(account(&sandbox, "longer")["iterations"], 620);
}
