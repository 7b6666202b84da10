//! Control of what is filled, and telling the filled from the known.

use super::{Chance, Column, Rows, Run, hour};

const ROWS: usize = 200;

/// The first lacks hours 50 to 89, and the second its first 30. Both lack every 13th.
fn wells() -> [Column; 2] {
    let mut chance = Chance::new(1);
    [("a", 50..90), ("b", 0..30)].map(|(name, lost)| Column {
        is_gap: (0..ROWS).map(|row| lost.contains(&row) || row % 13 == 6).collect(),
        ..Column::sensor(name, [30.0, 2.0], 2, ROWS, &mut chance)
    })
}

fn left(run: &Run, column: &Column) -> Vec<usize> {
    run.values(column).iter().enumerate().filter(|(_, value)| value.is_nan()).map(|(row, _)| row).collect()
}

#[test]
fn long_gaps_and_ends_are_left_whole_on_request() {
    let columns = wells();
    Run::of(&columns, Rows::Hours, "")
        .assert_tells(&["Longest gap filled: 40 steps (40h), in `a`", "its last: 30 of them; --inside"]);
    let cases = [
        ("--max-gap 40", 0..0, 0..0),
        ("--max-gap 39", 50..90, 0..0),
        ("--max-gap 29h", 50..90, 0..30),
        ("--inside", 0..0, 0..30),
    ];
    for (flags, first, second) in cases {
        let run = Run::of(&columns, Rows::Hours, flags);
        assert_eq!(columns.each_ref().map(|own| left(&run, own)), [first, second].map(Vec::from_iter), "{flags}");
    }
}

#[test]
fn known_values_have_no_deviation_and_marks_tell_what_was_filled() {
    let columns = wells();
    let run = Run::of(&columns, Rows::Hours, "--filled marks.csv --max-gap 35");
    for column in &columns {
        let (values, sd, marks) =
            (run.values(column), run.numbers("sd.csv", &column.name), run.fields("marks.csv", &column.name));
        for row in 0..ROWS {
            let is_filled = column.is_gap[row] && !values[row].is_nan();
            assert_eq!(
                (sd[row] == 0.0, sd[row] > 0.0, marks[row] == "1"),
                (!column.is_gap[row], is_filled, is_filled),
                "{row}"
            );
        }
    }
    let sd = run.numbers("sd.csv", "b");
    assert!(sd[0] > 1.5 * sd[45], "{} {}", sd[0], sd[45]);
    run.assert_tells(&["Left empty by --max-gap or --inside: 40 values"]);
}

#[test]
fn rows_before_a_shop_opens_are_counted_apart_and_can_be_left_out() {
    let takings = Chance::new(2).weather(60);
    let rows = [("early", 0..40), ("late", 25..60)].map(|(shop, open)| {
        String::from_iter(
            open.filter(|&step| step != 30).map(|step| format!("{shop},{},{:.2}\n", hour(step), 100.0 + takings[step])),
        )
    });
    let table = format!("shop,time,takings\n{}", rows.concat());
    Run::of_text(&table, "").assert_tells(&["Filled 47 values", "47 added rows", "its last: 45 of them"]);
    let run = Run::of_text(&table, "--inside --filled marks.csv");
    run.assert_tells(&["Filled 2 values", "2 added rows"]);
    assert!(["out.csv", "sd.csv", "marks.csv"].iter().all(|file| run.fields(file, "shop").len() == 75));
}

#[test]
fn the_limits_follow_times_that_run_across() {
    let series = Chance::new(3).weather(30);
    let field = |id: usize, day: usize| {
        if id == 1 && (day < 3 || (10..15).contains(&day)) || day == 20 + id {
            String::new()
        } else {
            format!("{:.2}", id as f64 + series[day])
        }
    };
    let row = |id: usize| format!("s{id}{}\n", String::from_iter((0..30).map(|day| format!(",{}", field(id, day)))));
    let header = String::from_iter((1..=30).map(|day| format!(",2024-03-{day:02}")));
    let run = Run::of_text(&format!("id{header}\n{}", String::from_iter((0..4).map(row))), "--inside --max-gap 4d");
    run.assert_tells(&["Filled 4 values", "--inside: 8 values"]);
}

#[test]
fn a_time_is_refused_as_the_limit_of_a_table_without_one() {
    let sandbox = crate::sandbox::Sandbox::new();
    sandbox.write("in.csv", super::csv(&wells(), Rows::Records));
    sandbox.fails("complete in.csv -o out.csv --max-gap 3h", 2, &["--max-gap 3h is a time", "number of steps"]);
    sandbox.fails("complete in.csv -o out.csv --max-gap long", 2, &["whole number of steps"]);
}
