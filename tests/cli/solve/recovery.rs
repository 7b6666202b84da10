//! The paper's model on exactly low-rank synthetic tensors.

use super::{RATINGS, account, fingerprint, ratings, score};
use crate::sandbox::Sandbox;

/// Makes a simulation with features on its first `guided` modes, and gives its artifacts.
pub(super) fn simulation(sandbox: &Sandbox, options: &str, guided: usize) -> String {
    sandbox.run(&format!("synth tucker {options} -o data"));
    (1..=guided).fold("data".to_owned(), |artifacts, mode| {
        sandbox.run(&format!("features table data --mode mode{mode} -o f{mode}"));
        format!("{artifacts} f{mode}")
    })
}

#[test]
fn a_5000_cube_is_recovered_from_oversampling_a_tenth_in_half_the_iterations_of_ftcsi() {
    let sandbox = Sandbox::new();
    let inputs = simulation(
        &sandbox,
        "--shape 5000,5000,5000 --rank 10 --oversampling 0.1 --feature-noise 1e-5 --test-entries 3000",
        3,
    );
    let truth = sandbox.numbers("data/test.parquet", "value");
    let limit = 1e-4 * (truth.iter().map(|value| value * value).sum::<f64>() / truth.len() as f64).sqrt();
    let iterations_needed = |method: &str, most: usize| {
        sandbox.run(&format!(
            "solve {inputs} --plain --rank 10,10,10 --method {method} --max-iter {most} --monitor -o {method}"
        ));
        sandbox.numbers(&format!("{method}/trace.parquet"), "test_rmse").iter().position(|&error| error <= limit)
    };
    let cgsi = iterations_needed("cgsi", 100).expect("CGSI recovers the tensor within 100 iterations");
    assert!(score(&sandbox, "data cgsi", "nrmse") <= 1e-4);
    assert_eq!(iterations_needed("ftcsi", 2 * cgsi - 1), None, "CGSI needed {cgsi}");
}

#[test]
fn each_stop_rule_is_named() {
    let sandbox = Sandbox::new();
    let inputs = simulation(&sandbox, "--shape 30,25,20 --rank 2 --oversampling 8 --noise 0.01", 3);
    let rules = [
        ("--max-iter 3", "iteration-limit"),
        ("--tolerance 1e-3", "gradient-norm"),
        ("--train-nrmse 0.1 --beta fletcher-reeves", "train-nrmse"),
        ("--max-seconds 0", "time-limit"),
        ("--tolerance 0 --max-iter 2000", "no-decrease"),
    ];
    for (flags, stop) in rules {
        sandbox.run(&format!("solve {inputs} --plain --rank 2 {flags} -o model"));
        assert_eq!(account(&sandbox, "model")["stop"], stop);
        assert!(sandbox.numbers("model/trace.parquet", "cost").is_sorted_by(|before, after| after < before));
    }
}

#[test]
fn threads_and_the_order_of_the_inputs_change_no_number() {
    let sandbox = ratings();
    for flags in
        ["--plain --rank 5,3,2 --max-iter 8", "--rank 3,3,1 --max-iter 8", "--method bayes --rank 4,4,2 --max-iter 12"]
    {
        sandbox.run(&format!("solve {RATINGS} {flags} --threads 1 -o one"));
        sandbox.run(&format!("solve smooth pattern text data {flags} --threads 3 -o three"));
        assert_eq!(fingerprint(&sandbox, "one"), fingerprint(&sandbox, "three"), "{flags}");
    }
}

#[test]
fn monitoring_the_test_error_changes_no_number() {
    let sandbox = ratings();
    let solve = format!("solve {RATINGS} --offsets true --rank 3,3,1 --alpha 0.1 --shrink 0.02 --max-iter 6");
    sandbox.run(&format!("{solve} -o blind"));
    sandbox.run(&format!("{solve} --monitor -o monitored"));
    assert_eq!(fingerprint(&sandbox, "blind"), fingerprint(&sandbox, "monitored"));
    let monitored = sandbox.numbers("monitored/trace.parquet", "test_rmse")[6];
    // Eval clips predictions to the scale, which can only help.
    assert!((0.0..0.01).contains(&(monitored - score(&sandbox, "data blind", "rmse") + 1e-12)));
}
