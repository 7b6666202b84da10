//! `recommend --history`.

use super::*;

const TUCKER: &str = "--rank 5,5 --alpha 0 --shrink 0.01 --offsets true --max-iter 30";

#[test]
fn known_users_own_entries_give_their_lists_with_values_repeats_and_times() {
    let mut random = random();
    let events = clicks().into_iter().flat_map(|click| vec![click; 1 + click.1 as usize % 3]);
    let events: Vec<_> = events.map(|click| (click, random.random_range(1..6), random.random_range(0..9))).collect();
    let rows = |prefix: &str| {
        table("user,item,stars,when", &events, |((user, item), stars, day)| {
            format!("{prefix}{user},{item},{stars},2024-03-1{day}")
        })
    };
    for ingest in ["--value stars", "--value stars --duplicates sum", ""] {
        let sandbox =
            solved(&rows(""), &format!("{ingest} --time when --split none"), "--method ranking --plain --half-life 3");
        let lists = sandbox.run("recommend data model");
        assert_eq!(sandbox.run("recommend data model --history events.csv"), lists, "{ingest}");
        let renamed = sandbox.run_with_input("recommend data model --history - --for user=new17", &rows("new"));
        assert_eq!(renamed.replace("new", ""), sandbox.run("recommend data model --for user=17"));
    }
}

#[test]
fn a_rating_model_folds_in_users_whom_it_has_not_seen() {
    let (new, known): (Vec<_>, Vec<_>) = ratings().into_iter().partition(|&(user, ..)| user >= 250);
    for flags in [TUCKER, "--method bayes --rank 5,5 --max-iter 40"] {
        let sandbox = solved(&rating_table(known.clone()), "--value stars --split none", flags);
        sandbox.write("new.csv", rating_table(new.clone()));
        let listed = sandbox.run("recommend data model --history new.csv --top 999");
        let cells = pairs(&listed, "user", "item");
        assert_eq!(cells.len() + new.len(), 50 * ITEMS as usize);
        let errors = cells.iter().zip(column::<f64>(&listed, "prediction"));
        let squares =
            errors.map(|(&(user, item), guess)| (guess - if same_kind(user, item) { 4.5 } else { 1.5 }).powi(2));
        // The offsets alone are off by 1.2.
        let rmse = (squares.sum::<f64>() / cells.len() as f64).sqrt();
        assert!(rmse < 0.3, "{flags}: {rmse}");
        assert!(purity(&pairs(&sandbox.run("recommend data model --history new.csv"), "user", "item")) > 0.99);
        sandbox.write("bare.csv", "user,item\nnew,1\n");
        sandbox.fails("recommend data model --history bare.csv", 3, &["no column `stars`"]);
    }
}

#[test]
fn a_history_may_be_a_bare_list_of_items_and_what_cannot_be_used_is_told() {
    let sandbox = solved(&click_table(clicks()), "", "--method ranking");
    sandbox.write("bare.csv", "item\n2\n7\n12\n17\nunheard-of\n");
    sandbox.fails("recommend data model --history bare.csv", 0, &["1 of 5 rows", "`unheard-of`"]);
    let listed = sandbox.run("recommend data model --history bare.csv");
    assert_eq!(column::<String>(&listed, "user"), ["new"; 10]);
    assert!(column::<u32>(&listed, "item").iter().all(|&item| same_kind(item, 2) && item > 17));

    sandbox.write("other.csv", "customer,item\na,2\nb,3\n");
    sandbox.fails("recommend data model --history other.csv", 3, &["no column `user`", "`customer`"]);
    sandbox.write("strange.csv", "user,item\na,x\n");
    sandbox.fails("recommend data model --history strange.csv", 3, &["no entry to go by", "item `x`"]);
    sandbox.fails("recommend data model --history events.csv --for user=x", 3, &["no row of `x`"]);
    sandbox.fails("recommend data model --history events.csv --items user", 2, &["of users"]);
}
