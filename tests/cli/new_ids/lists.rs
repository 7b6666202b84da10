//! New items in lists, the lists of new users, and the ids that are like a new one.

use super::*;

fn has_parity(ids: &[String], parity: usize) -> bool {
    !ids.is_empty() && ids.iter().all(|id| id.parse::<usize>().unwrap() % 2 == parity)
}

/// Items 40 and 41 are new.
fn with_new_items() -> Sandbox {
    let sandbox = with_orders();
    sandbox.write("items.csv", side("table", numbered(42)));
    sandbox.run("run clicks --set data=orders.csv --set item=item --set items=items.csv --set split=none --out w");
    sandbox
}

#[test]
fn a_new_item_scores_as_its_like_do_and_enters_lists_beside_them() {
    let sandbox = with_new_items();
    assert_eq!(
        listed(&sandbox, "recommend w/data w/ranking --for user=0 --for user=1 --max-count 0", "item"),
        ["40", "41", "41", "40"]
    );
    let scores = sandbox.numbers("lists.parquet", "score");
    assert_eq!(scores, predicted(&sandbox, "w/ranking", "0,40\n0,41\n1,41\n1,40\n", "score"));

    let (items, users) =
        (listed(&sandbox, "recommend w/data w/ranking --top 8", "item"), sandbox.texts("lists.parquet", "user"));
    let holders = |new: &str| {
        Vec::from_iter(users.iter().zip(&items).filter(|(_, item)| *item == new).map(|(user, _)| user.clone()))
    };
    for (item, parity) in [("40", 0), ("41", 1)] {
        let (alike, others): (Vec<_>, Vec<_>) =
            holders(item).into_iter().partition(|user| has_parity(std::slice::from_ref(user), parity));
        assert!(alike.len() > 25 && 4 * others.len() < alike.len(), "{alike:?} {others:?}");
    }
    assert!(!listed(&sandbox, "recommend w/data w/ranking --top 40 --min-count 1", "item").contains(&"40".to_owned()));
    assert!(has_parity(&listed(&sandbox, "recommend w/data w/ranking --for item=41", "user"), 1));
}

#[test]
fn a_new_item_has_its_like_and_counts_in_a_history() {
    let sandbox = with_new_items();
    assert!(has_parity(&listed(&sandbox, "similar w/data w/ranking --to item=41", "item"), 1));
    sandbox.write("history.csv", "user,item\nguest,40\n");
    let items = listed(&sandbox, "recommend w/data w/ranking --history history.csv", "item");
    assert!(has_parity(&items, 0) && !items.contains(&"40".to_owned()), "{items:?}");
}

#[test]
fn new_users_get_lists_of_their_own_from_attributes_or_from_friends() {
    let sandbox = with_orders();
    sandbox.run("ingest table orders.csv --mode user item --split none -o data");
    sandbox
        .write("table.csv", table("user,job", (0..62).map(|user| format!("{user},{}", ["cook", "smith"][user % 2]))));
    let friends = |user: usize| (1..4).map(move |k| format!("{user},{}", (user + 14 * k) % 60));
    sandbox.write("graph.csv", table("user,friend", (0..62).flat_map(friends)));
    for recipe in ["table", "graph"] {
        sandbox.run(&format!("features {recipe} data --mode user --from {recipe}.csv -o users"));
        sandbox.run("solve data users --method ranking --plain -o model");
        assert!(!log(&sandbox, "recommend data model --for user=60").contains("unknown"));
        assert!(has_parity(&listed(&sandbox, "recommend data model --for user=60", "item"), 0), "{recipe}");
        assert!(has_parity(&listed(&sandbox, "recommend data model --for user=61", "item"), 1), "{recipe}");
    }
}

#[test]
fn a_model_of_values_lists_new_items_and_finds_their_like() {
    let sandbox = with_ratings();
    describe(&sandbox, "text", 26);
    for flags in [CGSI, KRIGING] {
        sandbox.run(&format!("solve data items {flags} -o model"));
        let items = listed(&sandbox, "recommend data model --for user=0 --top 30", "item");
        let place = |item: &str| items.iter().position(|own| own == item).unwrap();
        assert!(has_parity(&items[..=place("24")], 0) && has_parity(&items[place("25")..], 1), "{flags}: {items:?}");
        assert!(has_parity(&listed(&sandbox, "similar data model --to item=25", "item"), 1), "{flags}");
    }
}
