//! The values of new ids, under each kind of model.

use super::*;

#[test]
fn every_recipe_places_them_in_every_model_of_values_and_they_stay_cold() {
    let sandbox = with_ratings();
    for recipe in ["table", "text", "graph"] {
        describe(&sandbox, recipe, 27);
        for flags in [CGSI, BAYES, KRIGING] {
            sandbox.run(&format!("solve data items {flags} -o model"));
            let found = predicted(&sandbox, "model", "0,24\n0,25\n1,26\n1,25\nnobody,24\n0,unheard-of\n", "prediction");
            let expected = [rating(0, 0), rating(0, 1), rating(1, 0), rating(1, 1), 3.6, 3.1];
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.2), "{recipe} {flags}: {found:?}");
            assert_eq!(sandbox.numbers("out.parquet", "cold"), [1.0; 6]);
        }
    }
}

#[test]
fn they_change_nothing_for_the_datasets_own_ids() {
    let [without, with] = [24, 30].map(|count| {
        let sandbox = with_ratings();
        describe(&sandbox, "table", count);
        sandbox.run(&format!("solve data items {CGSI} -o model"));
        (predicted(&sandbox, "model", "0,0\n3,5\n", "prediction"), sandbox.read("items/basis.parquet"))
    });
    assert_eq!(without, with);
}

#[test]
fn a_cell_that_is_new_in_two_modes_takes_both_mixtures() {
    let sandbox = with_ratings();
    describe(&sandbox, "table", 26);
    sandbox
        .write("users.csv", table("user,job", (0..22).map(|user| format!("{user},{}", ["cook", "smith"][user % 2]))));
    sandbox.run("features table data --mode user --from users.csv -o users");
    for flags in [BAYES, KRIGING] {
        sandbox.run(&format!("solve data items users {flags} -o model"));
        let found = predicted(&sandbox, "model", "20,24\n20,25\n21,24\n21,25\n", "prediction");
        let expected = [rating(0, 0), rating(0, 1), rating(1, 0), rating(1, 1)];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.15), "{flags}: {found:?}");
        assert!(sandbox.numbers("out.parquet", "sd").iter().all(|sd| (0.03..0.2).contains(sd)), "{flags}");
    }
}

#[test]
fn useless_features_give_the_plain_average_with_a_wide_interval_and_a_note() {
    let sandbox = with_ratings();
    for seed in 0..6 {
        let row =
            |item: usize| (0..4).fold(item.to_string(), |row, k| format!("{row},{:.3}", lot(item, 100 * k + seed)));
        sandbox.write("items.csv", table("item,a,b,c,d", (0..26).map(row)));
        sandbox.run("features table data --mode item --from items.csv -o items");
        let log = log(&sandbox, "solve data items --method kriging -o model");
        assert!(log.contains("the plain average to 2 new ids"), "{log}");
        let found = predicted(&sandbox, "model", "0,24\n0,25\n", "prediction");
        assert!(found[0] == found[1] && (found[0] - 3.1).abs() < 0.1, "{found:?}");
        assert!(sandbox.numbers("out.parquet", "sd")[0] > 0.5);
    }
}

#[test]
fn many_columns_are_weighted_by_what_they_tell() {
    let sandbox = Sandbox::new();
    // Ten of sixty columns matter.
    let taste = |item: usize| (0..10).map(|column| lot(item, 1000 + column) - 0.5).sum::<f64>();
    let value = |user: usize, item: usize| (user as f64 - 4.5) * taste(item) / 3.0;
    let rows = (0..10).flat_map(|user| {
        (0..1200).map(move |item| format!("{user},{item},{:.3}", value(user, item) + 0.1 * lot(user, item)))
    });
    sandbox.write("in.csv", table("user,item,v", rows));
    let header = (0..60).fold("item".to_owned(), |header, column| format!("{header},x{column}"));
    let row =
        |item: usize| (0..60).fold(item.to_string(), |row, column| format!("{row},{:.3}", lot(item, 1000 + column)));
    sandbox.write("items.csv", table(&header, (0..1220).map(row)));
    sandbox.write("late.csv", table(&header, (1220..1240).map(row)));
    sandbox.run("ingest table in.csv --mode user item --value v --split none -o data");
    sandbox.run("features table data --mode item --from items.csv -o items");
    sandbox.run(&format!("solve data items {CGSI} -o model"));
    let cells: String = (1200..1240).map(|item| format!("9,{item}\n")).collect();
    let found = predicted(&sandbox, "model --new item=late.csv", &cells, "prediction");
    assert!((1200..).zip(&found).all(|(item, found)| (found - value(9, item)).abs() < 0.3), "{found:?}");
}

#[test]
fn a_fault_in_the_row_of_a_new_id_is_named_and_spares_the_others() {
    let sandbox = with_ratings();
    let row = |item: usize| format!("{item},{}", if item == 25 { "soon".to_owned() } else { (item % 2).to_string() });
    sandbox.write("items.csv", table("item,noise", (0..27).map(row)));
    let log = log(&sandbox, "features table data --mode item --from items.csv -o items");
    assert!(log.contains("warning") && log.contains("line 27") && log.contains("`soon`"), "{log}");
    sandbox.run(&format!("solve data items {CGSI} -o model"));
    let found = predicted(&sandbox, "model", "0,25\n0,26\n", "prediction");
    assert!((found[0] - 3.1).abs() < 0.1 && (found[1] - rating(0, 0)).abs() < 0.2, "{found:?}");
}

#[test]
fn ids_with_units_of_their_own_hand_those_on() {
    let sandbox = Sandbox::new();
    let value =
        |day: usize, item: usize| [1.0, 1e4][item % 2] * (5.0 + (day as f64 / 3.0).sin() + 0.05 * lot(day, item));
    let rows = (0..60).flat_map(|day| (0..12).map(move |item| format!("{day},{item},{:.4}", value(day, item))));
    sandbox.write("in.csv", table("user,item,v", rows));
    sandbox.run("ingest table in.csv --mode user item --value v --split none -o data");
    describe(&sandbox, "table", 14);
    assert!(log(&sandbox, "solve data items --method kriging -o model").contains("each gets its own scale"));
    let found = predicted(&sandbox, "model", "5,12\n5,13\n", "prediction");
    assert!((found[0] / value(5, 0) - 1.0).abs() < 0.05 && (found[1] / value(5, 1) - 1.0).abs() < 0.05, "{found:?}");
}

#[test]
fn complete_fills_a_station_that_has_a_place_and_no_reading() {
    let sandbox = Sandbox::new();
    let place = |station: usize| [lot(station, 1), lot(station, 2)];
    let value = |hour: usize, [north, east]: [f64; 2]| 50.0 + 30.0 * north * (hour as f64 / 4.0).sin() + 20.0 * east;
    let field =
        |hour, station| if station == 7 { String::new() } else { format!("{:.2}", value(hour, place(station))) };
    let row = |hour: usize| {
        let fields = Vec::from_iter((0..30).map(|station| field(hour, station))).join(",");
        format!("2024-01-{:02} {:02}:00,{fields}", 1 + hour / 24, hour % 24)
    };
    let names = Vec::from_iter((0..30).map(|station| format!("s{station}"))).join(",");
    sandbox.write("in.csv", table(&format!("time,{names}"), (0..72).map(row)));
    let located =
        |station| format!("s{station},{:.5},{:.5}", 60.0 + 0.1 * place(station)[0], 10.0 + 0.2 * place(station)[1]);
    sandbox.write("places.csv", table("station,lat,lon", (0..30).map(located)));
    let log = log(&sandbox, "complete in.csv --features station=places.csv --method kriging -o out.parquet");
    assert!(log.contains("placed 1 new id of `station` by its coordinates"), "{log}");
    let filled = sandbox.numbers("out.parquet", "s7");
    assert!((0..72).all(|hour| (filled[hour] - value(hour, place(7))).abs() < 1.5), "{filled:?}");
}
