//! What changes at millions of entries: single precision, a sampled step length, and a search on some of the users.

use super::{account, fingerprint, score};
use crate::sandbox::Sandbox;

#[test]
fn a_search_on_some_users_gives_flags_that_make_the_same_model_on_any_threads() {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 16000 --movies 1500 --ratings 2900000 -o source");
    sandbox.run("ingest movielens source --test-fraction 0.02 --slices 50 -o data");
    sandbox.run("features text data --mode movie --dim 10 -o text");
    let given = "data text --offsets true --rank 8,8,1 --max-iter 25";
    let said = sandbox.command(&format!("solve {given} --threads 2 -o model")).output().unwrap();
    let said = String::from_utf8(said.stderr).unwrap();
    assert!(said.contains("searching on") && said.contains("ids of `user`"), "{said}");
    let fit = account(&sandbox, "model");
    assert_eq!(fit["search"].as_array().unwrap().iter().filter(|trial| trial["chosen"] == true).count(), 1);

    sandbox.run(&format!("solve data text {} --threads 3 -o again", fit["flags"].as_str().unwrap()));
    assert_eq!(fingerprint(&sandbox, "model"), fingerprint(&sandbox, "again"));
    let offsets = sandbox.json("eval data model --json --ranking-users 0")["offsets"]["rmse"].as_f64().unwrap();
    assert!(score(&sandbox, "data model", "rmse") < 0.96 * offsets);
}

#[test]
fn single_precision_and_either_width_of_vector_follow_the_descent_in_double() {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 900 --movies 800 --ratings 80000 -o source");
    sandbox.run("ingest movielens source --slices 40 -o data");
    let errors = |shrink: &str, variable: &str| {
        let solve = format!("solve data --offsets true --rank 12,12,2 --shrink {shrink} --max-iter 6 --force -o model");
        assert!(sandbox.command(&solve).env(variable, "1").output().unwrap().status.success());
        sandbox.numbers("model/trace.parquet", "train_rmse")
    };
    // Single precision begins at a shrinkage of 1e-4.
    let double = errors("0.99999999e-4", "TCSI_UNUSED");
    for single in [errors("1e-4", "TCSI_UNUSED"), errors("1e-4", "TCSI_NO_AVX512")] {
        assert!(
            single != double && single.iter().zip(&double).all(|(a, b)| (a / b - 1.0).abs() < 1e-4),
            "{single:?} {double:?}"
        );
    }
}
