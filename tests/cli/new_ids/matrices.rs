//! Similarity matrices, with their ids and without.

use super::*;

/// Each id's similarity to itself is not 1, as that of raw alignment scores is not.
fn similarities(row: usize, columns: usize) -> String {
    let similarity = |column: usize| match column {
        _ if row == column => 200,
        _ if (row + column).is_multiple_of(2) => 160,
        _ => 10,
    };
    Vec::from_iter((0..columns).map(|column| similarity(column).to_string())).join(",")
}

fn heads(count: usize) -> String {
    Vec::from_iter((0..count).map(|id| id.to_string())).join(",")
}

fn labelled(rows: std::ops::Range<usize>, columns: usize) -> String {
    table(&format!("id,{}", heads(columns)), rows.map(|row| format!("{row},{}", similarities(row, columns))))
}

fn bare(size: usize) -> String {
    (0..size).map(|row| similarities(row, size) + "\n").collect()
}

fn solved(sandbox: &Sandbox, matrix: &str) {
    sandbox.write("matrix.csv", matrix);
    sandbox.run("features graph data --mode item --from matrix.csv -o items");
    sandbox.run(&format!("solve data items {CGSI} -o model"));
}

#[test]
fn a_matrix_gives_the_same_with_its_ids_in_the_margins_in_the_header_or_nowhere() {
    let sandbox = with_ratings();
    let forms = [
        labelled(0..26, 26),
        format!("{}\n{}", heads(26), bare(26)),
        bare(26),
        bare(26).replace(',', " "),
        bare(26).replace('\n', ",\n"),
    ];
    let found = forms.map(|matrix| {
        solved(&sandbox, &matrix);
        predicted(&sandbox, "model", "0,24\n0,25\n3,10\n", "prediction")
    });
    assert!((found[0][0] - rating(0, 0)).abs() < 0.1 && (found[0][1] - rating(0, 1)).abs() < 0.1, "{found:?}");
    assert!(found.iter().all(|own| *own == found[0]), "{found:?}");

    // Later ids bring a row of similarities to the known ones, or the whole matrix again.
    solved(&sandbox, &bare(24));
    for late in [labelled(24..26, 24), labelled(24..49, 24), labelled(0..26, 26)] {
        sandbox.write("late.csv", late);
        let later = predicted(&sandbox, "model --new item=late.csv", "0,24\n0,25\n3,10\n", "prediction");
        assert!(later.iter().zip(&found[0]).all(|(a, b)| (a - b).abs() < 1e-6), "{later:?} {found:?}");
    }
}

#[test]
fn a_matrix_with_no_ids_says_how_it_was_read_and_is_refused_if_that_is_open() {
    let sandbox = Sandbox::new();
    let rows = (0..8).flat_map(|item| (0..5).map(move |user| format!("u{user},i{item},{}", rating(user, item))));
    sandbox.write("in.csv", table("user,item,v", rows));
    sandbox.run("ingest table in.csv --mode user item --value v --split none -o data");
    sandbox.write("matrix.csv", bare(8));
    let log = log(&sandbox, "features graph data --mode item --from matrix.csv -o items");
    assert!(log.contains("warning: matrix.csv names no ids") && log.contains("`i0`, `i1`, `i2`"), "{log}");
    sandbox.write("matrix.csv", bare(9));
    sandbox.fails("features graph data --mode item --from matrix.csv -o items", 3, &["9 × 9 with no ids", "has 8"]);
}

#[test]
fn complete_takes_a_bare_matrix_for_a_graph() {
    let sandbox = with_ratings();
    sandbox.write("matrix.csv", bare(24));
    sandbox.run(
        "complete in.csv --mode user item --value v --features item=matrix.csv --method kriging --work w -o out.csv",
    );
    assert_eq!(sandbox.manifest("w/features-1")["command"], "features graph");
}
