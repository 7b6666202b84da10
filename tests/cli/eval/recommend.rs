//! `recommend`.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::ratings::{MOVIES, Rating, Ratings, START, USERS, table, title};
use super::{Csv, FIXED, assert_close, mean};
use crate::sandbox::Sandbox;

fn ids(listed: &Csv, mode: &str) -> Vec<u32> {
    listed.numbers(mode).into_iter().map(|id| id as u32).collect()
}

#[test]
fn each_user_gets_the_best_unseen_movies_at_the_latest_time() {
    let ratings = Ratings::new();
    let listed = Csv::parse(&ratings.sandbox.run("recommend data model --top 4 --verbatim"));
    assert_eq!(listed.header, ["user", "rank", "movie", "title", "prediction", "cold"]);
    let best = |user| {
        let movies = ratings.unseen(user, 3, |cells| ratings.scores(cells)).into_iter().take(4);
        movies.map(move |movie| Rating { user, movie, slice: 3, value: 0.0 })
    };
    let cells: Vec<Rating> = (1..=USERS).flat_map(best).collect();
    assert_eq!(listed.rows.len(), cells.len());
    for (k, (cell, value)) in cells.iter().zip(ratings.clipped(ratings.scores(&cells))).enumerate() {
        let expected = [cell.user.to_string(), (k % 4 + 1).to_string(), cell.movie.to_string(), title(cell.movie)];
        assert_eq!(listed.rows[k][..4], expected);
        assert_close(listed.rows[k][4].parse::<f64>().unwrap(), value);
    }
}

#[test]
fn a_given_time_changes_the_list_and_a_long_one_ends_with_the_unseen() {
    let ratings = Ratings::new();
    let [early, late] = [0, 3].map(|slice| ratings.unseen(7, slice, |cells| ratings.scores(cells)));
    assert_ne!(early, late);
    for (at, expected) in [(&*START.to_string(), &early), ("2017-07-15", &early), ("2030-01-01T00:00+01:00", &late)] {
        let listed = ratings
            .sandbox
            .run(&format!("recommend data model --for userId=7 --top 99999999999 --min-count 0 --at {at}"));
        assert_eq!(&ids(&Csv::parse(&listed), "movie"), expected, "at {at}");
    }
    let popular: Vec<u32> = late.into_iter().filter(|&movie| ratings.count_of(movie) >= 25).collect();
    let listed = ratings.sandbox.run("recommend data model --for user=7 --top 99 --min-count 25");
    assert_eq!(ids(&Csv::parse(&listed), "movie"), popular);
}

#[test]
fn an_unknown_user_is_ranked_by_the_offsets_with_a_warning() {
    let ratings = Ratings::new();
    let command = format!("recommend data model --for user=999 --top {MOVIES} --min-count 0");
    ratings.sandbox.fails(&command, 0, &["user `999` is unknown"]);
    let listed = Csv::parse(&ratings.sandbox.run(&command));
    assert_eq!(ids(&listed, "movie"), ratings.unseen(999, 3, |cells| ratings.offsets("baseline", cells)));
    assert!(listed.texts("cold").iter().all(|cold| *cold == "true"));
    assert!(listed.texts("title").contains(&"'=1+1"));
}

#[test]
fn naming_a_movie_lists_the_users_who_have_not_seen_it() {
    let ratings = Ratings::new();
    let listed = Csv::parse(&ratings.sandbox.run("recommend data model --for movie=9 --top 99 --min-count 0"));
    let has_seen = |user: u32| ratings.train.iter().any(|rating| (rating.user, rating.movie) == (user, 9));
    let cell = |user| Rating { user, movie: 9, slice: 3, value: 0.0 };
    let cells: Vec<Rating> = ids(&listed, "user").into_iter().map(cell).collect();
    assert_eq!(cells.len(), USERS as usize - ratings.count_of(9));
    assert!(!cells.iter().any(|cell| has_seen(cell.user)));
    assert!(ratings.scores(&cells).is_sorted_by(|a, b| a >= b));
    ratings.sandbox.fails("recommend data model --for user=1 --for movie=9", 2, &["tcsi predict"]);
    ratings.sandbox.fails("recommend data model --for time=1", 2, &["--at"]);
    ratings.sandbox.fails("recommend data model --for film=1", 2, &["user, movie, time"]);
    ratings.sandbox.fails("recommend data model --at soon", 2, &["2024-01-31"]);
}

#[test]
fn a_further_mode_must_be_fixed_and_then_orders_the_list() {
    let sandbox = Sandbox::new();
    let cells =
        (0..8).flat_map(|user| (0..12).flat_map(move |dish| [(user, dish, "noon", 1), (user, dish, "night", -1)]));
    let rows = cells.filter(|(user, dish, ..)| (user + dish) % 4 != 0);
    let rows = rows.map(|(user, dish, meal, sign)| format!("u{user},d{dish},{meal},{}\n", sign * (1 + dish)));
    sandbox.write("meals.csv", format!("user,dish,meal,liking\n{}", rows.collect::<String>()));
    sandbox.run("ingest table meals.csv --mode user --mode dish --mode meal --value liking --split none -o data");
    sandbox.run(&format!("solve data --rank 1,1,1 {FIXED} -o model"));
    for (meal, dishes) in [("noon", ["d8", "d4", "d0"]), ("night", ["d0", "d4", "d8"])] {
        let listed = sandbox.run(&format!("recommend data model --for user=u0 --for meal={meal}"));
        assert_eq!(Csv::parse(&listed).texts("dish"), dishes);
    }
    sandbox.fails("recommend data model --for user=u0", 2, &["--for meal=ID"]);
    sandbox.fails("recommend data model --for meal=tea", 2, &["has no id `tea`"]);
    sandbox.fails("recommend data model --for meal=noon --at 2024-01-01", 2, &["time mode"]);
}

/// Each user rates a fifth of 100 movies, whose quality varies, and four movies that nobody else has.
#[test]
fn a_movie_with_one_rating_is_shrunk_and_is_listed_only_when_asked_for() {
    let (sandbox, mut random) = (Sandbox::new(), Xoshiro256PlusPlus::seed_from_u64(3));
    let mut ratings = Vec::new();
    for user in 0..100 {
        for movie in (0..100).chain(100 + 4 * user..104 + 4 * user) {
            let quality = 2.7 + 0.015 * f64::from(movie * 37 % 100);
            let value = (2.0 * (quality + random.random_range(-1.0..1.0))).round().min(10.0) / 2.0;
            if movie >= 100 || random.random_bool(0.2) {
                ratings.push(Rating { user, movie, slice: user, value });
            }
        }
    }
    sandbox.write("ml/ratings.csv", table(&ratings));
    sandbox.run("run movielens --set data=ml --set lists=false --out work");
    let thin = |flags: &str| {
        let listed = Csv::parse(&sandbox.run(&format!("recommend work/data work/model --top 5 {flags}")));
        ids(&listed, "movie").iter().filter(|&&movie| movie >= 100).count()
    };
    assert_eq!((thin(""), thin("--max-count 1")), (0, 500));
    assert!(thin("--min-count 0") < 100, "{}", thin("--min-count 0"));
    sandbox.fails("recommend work/data work/model", 0, &["--min-count 0 lists them"]);
}

/// Sensors of two kinds, which read in units up to ten thousand times apart.
#[test]
fn lists_follow_the_predictions_of_a_transformed_model_and_of_a_grid() {
    let sandbox = Sandbox::new();
    let reading = |site: u32, sensor: u32| {
        let wave = (f64::from(site) * if sensor.is_multiple_of(2) { 0.7 } else { 1.9 }).sin();
        10f64.powi(sensor as i32 / 2 % 5) * (2.0 + wave * (0.5 + 0.04 * f64::from(sensor)))
    };
    let rows = |sites: std::ops::Range<u32>| {
        let cells = sites.flat_map(|site| (0..30).map(move |sensor| (site, sensor)));
        let cells = cells.filter(|&(site, sensor)| (site * site + 7 * sensor + site * sensor) % 11 > 3);
        let rows = cells.map(|(site, sensor)| format!("{site},{sensor},{}\n", reading(site, sensor)));
        format!("site,sensor,reading\n{}", rows.collect::<String>())
    };
    sandbox.write("known.csv", rows(0..80));
    sandbox.write("new.csv", rows(80..90));
    sandbox.run("ingest table known.csv --mode site --mode sensor --value reading --split none -o data");
    for (flags, part) in [
        ("--rank 3", "/transform/scales"),
        ("--rank 6 --transform log", "/transform/curve"),
        ("--method kriging", "/grid"),
    ] {
        sandbox.run(&format!("solve data {flags} -o model"));
        assert!(sandbox.manifest("model")["summary"].pointer(part).is_some(), "{flags}");
        let listed = Csv::parse(&sandbox.run("recommend data model --top 99"));
        let places: Vec<_> = ids(&listed, "site").into_iter().zip(listed.numbers("prediction")).collect();
        assert!(places.is_sorted_by(|a, b| a.0 < b.0 || a.1 >= b.1), "{flags}");
        let alike = Csv::parse(&sandbox.run("similar data model --to sensor=4 --top 5"));
        assert!(ids(&alike, "sensor").iter().all(|sensor| sensor % 2 == 0), "{flags}");
        if part == "/grid" {
            sandbox.fails("recommend data model --history new.csv", 2, &["cannot fold a user in"]);
            continue;
        }
        let new = Csv::parse(&sandbox.run("recommend data model --history new.csv --top 99"));
        let cells = ids(&new, "site").into_iter().zip(ids(&new, "sensor")).zip(new.numbers("prediction"));
        let error = mean(cells.map(|((site, sensor), guess)| (guess / reading(site, sensor) - 1.0).abs()));
        assert!(error < 0.1, "{flags}: {error}");
    }
}
