//! `similar`.

use super::*;

#[test]
fn any_model_finds_ids_of_the_same_kind_in_either_mode() {
    for flags in ["--method ranking", "--rank 5,5 --alpha 0 --shrink 0.01 --offsets true --max-iter 30"] {
        let sandbox = solved(&rating_table(ratings()), "--value stars", flags);
        for (mode, size) in [("item", ITEMS), ("user", USERS)] {
            let listed = sandbox.run(&format!("similar data model --all {mode} --top 5"));
            let (found, cosines) = (pairs(&listed, "to", mode), column::<f64>(&listed, "similarity"));
            assert!(found.len() == 5 * size as usize && purity(&found) > 0.95, "{flags}, {mode}");
            assert!(found.iter().all(|(to, other)| to != other));
            assert!(cosines.chunks(5).all(|list| list[0] <= 1.0 && list.is_sorted_by(|a, b| a >= b)));
            assert_eq!(
                pairs(&sandbox.run(&format!("similar data model --to {mode}=0 --top 5")), "to", mode),
                found[..5]
            );
        }
    }
}

#[test]
fn movies_have_titles_and_are_found_by_them_and_a_terminal_gets_a_table() {
    let sandbox = Sandbox::new();
    let line =
        |(user, item, stars): (u32, u32, u32)| format!("{user},{item},{stars},{}", 1_600_000_000 + 86_400 * item);
    sandbox.write("ml/ratings.csv", table("userId,movieId,rating,timestamp", ratings(), line));
    sandbox.write(
        "ml/movies.csv",
        table("movieId,title,genres", 0..=ITEMS, |item| format!("{item},Film {item} (1999),Drama")),
    );
    sandbox.shell("tcsi ingest movielens ml --slice-width 1d -o data | tcsi solve --method ranking --plain -o model");
    let listed = sandbox.run("similar data model --to movie=7");
    assert!(listed.starts_with("to,rank,movie,title,similarity\n"));
    let titles: Vec<String> =
        column::<u32>(&listed, "movie").iter().map(|item| format!("Film {item} (1999)")).collect();
    assert_eq!(column::<String>(&listed, "title"), titles);
    assert_eq!(sandbox.shell("tcsi similar data model --to 'movie=film 7 (1999)'"), listed);
    assert_eq!(column::<u32>(&sandbox.run("similar data model --to time=2020-10-01"), "rank").len(), 10);

    sandbox.fails("similar data model --to movie=film", 2, &["has no id `film`", "`0` is `Film 0 (1999)`"]);
    sandbox.fails("similar data model --to movie=200", 2, &["nothing that sets movie `200` apart"]);
    sandbox.fails("similar data model --to movie=1 --to user=1", 2, &["several modes"]);
    let shown = sandbox.shell("script -qec 'tcsi -q similar data model --to movie=7' /dev/null");
    assert!(
        shown.starts_with("to  rank  movie  title  ") && shown.contains(&titles[0]) && !shown.contains(','),
        "{shown}"
    );
}
