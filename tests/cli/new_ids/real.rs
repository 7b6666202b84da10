//! New ids of real data, held out at random.

use super::*;

/// The scores of the ids of `mode` that are held out of what `ingest` reads.
fn new_ids(sandbox: &Sandbox, ingest: &str, mode: &str, features: &str, method: &str) -> serde_json::Value {
    sandbox.run(&format!("ingest {ingest} --split new-ids --new-mode {mode} -o data"));
    sandbox.run(&format!("features {features} data --mode {mode} -o side"));
    sandbox.run(&format!("solve data side --method {method} -o model"));
    sandbox.json("eval data model --top 20 --json")["new_ids"][mode].take()
}

fn figure(scores: &serde_json::Value, path: &str) -> f64 {
    scores.pointer(path).and_then(|own| own.as_f64()).unwrap_or_else(|| panic!("{path}: {scores}"))
}

#[test]
#[ignore = "needs real data"]
fn kinases_from_their_similarities() {
    let sandbox = Sandbox::with_real_data();
    let text = String::from_utf8(sandbox.read("real/davis/kd.txt")).unwrap();
    let of_drug = |(drug, line): (usize, &str)| {
        let row = |(target, kd): (usize, &str)| format!("{drug},{target},{}", 9.0 - kd.parse::<f64>().unwrap().log10());
        line.split_whitespace().enumerate().map(row).collect::<Vec<_>>()
    };
    sandbox.write("in.csv", table("drug,target,pkd", text.lines().enumerate().flat_map(of_drug)));
    let ingest = "table in.csv --mode drug target --value pkd";
    let scores = new_ids(&sandbox, ingest, "target", "graph --from real/davis/target_sim.txt", "kriging");
    assert!(figure(&scores, "/rmse") < 0.73 * figure(&scores, "/without_features/rmse"), "{scores}");
    assert!((0.85..0.95).contains(&figure(&scores, "/coverage")), "{scores}");
}

#[test]
#[ignore = "needs real data"]
fn movies_from_their_genres_and_tags() {
    let scores = new_ids(&Sandbox::with_real_data(), "movielens real/ml-latest-small", "movie", "text", "bayes");
    assert!(figure(&scores, "/rmse") < 0.93 * figure(&scores, "/without_features/rmse"), "{scores}");
    assert!((0.85..0.95).contains(&figure(&scores, "/coverage")), "{scores}");
}

#[test]
#[ignore = "needs real data"]
fn listeners_from_their_friends_and_articles_from_their_tags() {
    let sandbox = Sandbox::with_real_data();
    for (folder, mode, features, least) in [
        ("lastfm-new-users", "user", "graph --from real/lastfm-new-users/friends.csv", 0.36),
        ("citeulike", "item", "text --from real/citeulike/tags.csv", 0.31),
    ] {
        let ingest = format!("table real/{folder}/train.csv --mode user item");
        let scores = new_ids(&sandbox, &ingest, mode, features, "ranking --plain");
        assert!(figure(&scores, "/ranking/ndcg") > least, "{scores}");
    }
}
