//! What people's text files do beyond the usual: marks for gaps, empty ids, escapes, stray commas and units.

use super::{assert_said, read};

const FLAGS: &str = "table --mode 1 2 --value 3";

#[test]
fn a_mark_for_gaps_draws_a_warning_until_it_is_named() {
    for mark in ["-1", "999"] {
        let row = |k: u32| {
            format!("{k},x,{}\n", if k.is_multiple_of(5) { format!("{mark}.0") } else { (2 * (k % 5)).to_string() })
        };
        let table: String = (0..50).map(row).collect();
        assert_said(&table, FLAGS, 0, &["warning: 10 training values", &format!("--missing {mark}")]);
        assert_eq!(read(&table, &format!("{FLAGS} --missing {mark}")).len(), 40);
    }
    assert_said("a,b,v\n1,1,2\n1,2,?\n1,3,2\n1,4,3\n1,5,3\n", FLAGS, 3, &["line 3", "--missing"]);
    assert_eq!(read("a,b,v\n1,1,2\n1,2,?\n", &format!("{FLAGS} --missing ?")), ["1 1 2"]);
}

#[test]
fn rows_with_no_id_or_no_time_can_be_skipped_and_are_counted() {
    let (table, flags) = ("a,t,v\n1.0,2024-01-01,3\n,2024-01-02,4\n2.0,NaT,5\n", "table --mode a --time t --value v");
    assert_said(table, flags, 3, &["line 3", "--skip-incomplete"]);
    assert_said(table.replace("\n,", "\n3,"), flags, 3, &["line 4", "is no time", "--skip-incomplete"]);
    assert_said(table, &format!("{flags} --skip-incomplete"), 0, &["warning: 2 rows have no id or no time"]);
    assert_eq!(read(table, &format!("{flags} --skip-incomplete")), ["1 2024-01-01T00:00:00Z 3"]);
}

#[test]
fn merged_rows_are_a_warning() {
    assert_said("1,1,4\n1,1,5\n1,2,1\n", FLAGS, 0, &["warning: 1 of 3 rows repeat a cell", "--duplicates"]);
}

#[test]
fn recboles_types_need_not_be_given() {
    let table = "user_id:token\titem_id:token\trating:float\n1\t7\t3\n";
    assert_eq!(read(table, "table --mode user_id item_id --value rating"), ["1 7 3"]);
}

#[test]
fn a_backslash_escapes_a_quote_only_where_the_file_shows_that() {
    let escaped = "\"a\";\"b\";\"v\"\n\"1\";\"Say \\\"hi\\\"\";\"2\"\n\"2\";\"The \\\"Green\\\"; a \\\\\";\"3\"\n";
    assert_eq!(read(escaped, FLAGS), ["1 Say \"hi\" 2", "2 The \"Green\"; a \\ 3"]);
    assert_eq!(read("a,b,v\n1,\"C:\\\",2\n2,\"D:\\\",3\n", FLAGS), ["1 C:\\ 2", "2 D:\\ 3"]);

    let late = format!("a;b;v\n{}2;\"a \\\"b\\\"; c\";3\n", format!("1;{};2\n", "x".repeat(1000)).repeat(1500));
    assert_said(&late, FLAGS, 3, &["line 1502", "--backslash-escapes"]);
    assert_eq!(read(&late, &format!("{FLAGS} --backslash-escapes"))[1], "2 a \"b\"; c 3");
}

#[test]
fn a_last_column_may_hold_the_delimiter() {
    let (titles, flags) = ("1,2001,Tale\n2,2002,Red, Green, Blue\n3,2003,Saga\n", "table --mode 1 3 --value 2");
    assert_said(titles, flags, 3, &["line 2", "--greedy-last"]);
    assert_eq!(read(titles, &format!("{flags} --greedy-last"))[1], "2 Red, Green, Blue 2002");
}

#[test]
fn prices_and_percentages_are_numbers_unless_their_units_are_mixed() {
    for (first, second, expected) in [
        ("$19.99", "-$1,249.50", ["19.99", "-1249.5"]),
        ("12%", "0", ["12", "0"]),
        ("1 200 €", "3,5 €", ["1200", "3.5"]),
    ] {
        let found = read(format!("a;b;v\n1;x;{first}\n2;x;{second}\n"), FLAGS);
        assert_eq!(found, [format!("1 x {}", expected[0]), format!("2 x {}", expected[1])]);
    }
    assert_said("a,b,v\n1,x,$5\n2,x,€5\n", FLAGS, 3, &["line 3", "another currency"]);
    assert_said("a,b,v\n1,x,5%\n2,x,0.05\n", FLAGS, 3, &["line 3", "unit"]);
}
