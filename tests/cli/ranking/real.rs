//! The scores of `docs/accuracy.md`, on real data.

use super::*;

fn text(sandbox: &Sandbox, name: &str) -> String {
    String::from_utf8(sandbox.read(name)).unwrap()
}

#[test]
#[ignore = "needs real data"]
fn lastfm_unaided() {
    let sandbox = Sandbox::with_real_data();
    sandbox.run("run clicks --set data=real/lastfm/train.csv --set test=real/lastfm/test.csv --out run");
    let [train, test] =
        ["train", "test"].map(|part| pairs(&text(&sandbox, &format!("real/lastfm/{part}.csv")), "user", "artist"));
    let lists = pairs(&sandbox.run("recommend run/data run/ranking"), "user", "artist");
    assert!(lists.iter().collect::<HashSet<_>>().is_disjoint(&train.iter().collect()));
    let ndcg = ndcg(&lists, &test.into_iter().collect());
    assert!(ndcg >= 0.215, "{ndcg}");
}

#[test]
#[ignore = "needs real data"]
fn ml_latest_small_unaided() {
    let (sandbox, split) = (Sandbox::with_real_data(), "real/splits/ml-latest-small");
    sandbox.run(&format!("run movielens --set data=real/ml-latest-small --set ratings={split}/train.csv --set test={split}/test.csv --out run"));
    let test = text(&sandbox, &format!("{split}/test.csv"));
    let liked = pairs(&test, "userId", "movieId")
        .into_iter()
        .zip(column::<f64>(&test, "rating"))
        .filter(|(_, stars)| *stars >= 4.0);
    let lists = pairs(&sandbox.run("recommend run/data run/ranking"), "user", "movie");
    let ndcg = ndcg(&lists, &liked.map(|(pair, _)| pair).collect());
    assert!(ndcg >= 0.325, "{ndcg}");

    let like_star_wars = column::<u32>(&sandbox.run("similar run/data run/ranking --to movie=260 --top 3"), "movie");
    assert!(like_star_wars.contains(&1196) && like_star_wars.contains(&1210), "{like_star_wars:?}");
}
