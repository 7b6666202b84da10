//! Delimited text comes back byte for byte, but for its gaps.

use super::{HOURS, STATIONS, assert_near, completed, is_gap, reading, time, wide};

/// Stands for an estimate in what is expected.
const ESTIMATE: &str = "@";

/// The numbers that stand in `found` where `expected` has its marks. All else must be the same.
#[track_caller]
fn estimates(found: &[u8], expected: &str, mark: char) -> Vec<f64> {
    let found = String::from_utf8_lossy(found);
    let (mut rest, mut numbers, mut pieces) = (&*found, Vec::new(), expected.split(ESTIMATE).peekable());
    while let Some(piece) = pieces.next() {
        rest = rest.strip_prefix(piece).unwrap_or_else(|| panic!("expected {piece:?}\nfound {rest:?}"));
        if pieces.peek().is_some() {
            let after = rest.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == mark);
            numbers.push(rest[..rest.len() - after.len()].replace(mark, ".").parse().unwrap());
            rest = after;
        }
    }
    assert_eq!(rest, "");
    numbers
}

fn cells() -> impl DoubleEndedIterator<Item = (usize, usize)> + Clone {
    (0..HOURS).flat_map(|hour| (0..STATIONS).map(move |station| (station, hour)))
}

#[test]
fn a_wide_table_gets_its_gaps_and_its_absent_rows_and_nothing_else() {
    let is_new = |&(station, hour): &(usize, usize)| is_gap(station, hour) || hour == 20;
    let field = |cell @ (station, hour)| {
        let start = if station == 0 { format!("\n{}", time(hour).strftime("%Y/%m/%d %H:%M")) } else { String::new() };
        if is_new(&cell) { format!("{start},{ESTIMATE}") } else { format!("{start},{:.2}", reading(station, hour)) }
    };
    let expected = format!("when,d,c,007,a{}\n", cells().map(field).collect::<String>());
    let found = estimates(&completed(wide(&[20]), ""), &expected, '.');
    cells().filter(is_new).zip(found).for_each(|((station, hour), value)| assert_near(value, station, hour));
}

#[test]
fn a_spreadsheets_habits_are_kept() {
    let table = |gap: &str, absent: usize| {
        let row = |hour| {
            let value = |station| {
                if is_gap(station, hour) || hour == 7 {
                    gap.to_owned()
                } else {
                    format!("{:.2}", reading(station, hour))
                }
            };
            let values: Vec<String> = (0..STATIONS).map(value).collect();
            format!("\r\n\"{}\"; {}", time(hour + 288).strftime("%-d.%m.%Y %H:%M"), values.join("; ").replace('.', ","))
        };
        let rows: String = (0..HOURS).rev().filter(|&hour| hour != absent).map(row).collect();
        format!("\u{feff}Messwerte\r\n\r\nZeit; Su\u{308}d; Ost; West; Nord{rows}")
    };
    let (given, expected) = (table("NA", 7), table(ESTIMATE, HOURS));
    assert!(estimates(&completed(&given, ""), &expected, ',').iter().all(|value| (15.0..65.0).contains(value)));

    let utf16: Vec<u8> = given.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let units: Vec<u16> = completed(utf16, "").as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
    estimates(String::from_utf16(&units).unwrap().as_bytes(), &expected, ',');

    let western = completed([b"Zeit;S\xfcd", given.split_once("Su\u{308}d").unwrap().1.as_bytes()].concat(), "");
    assert!(western.starts_with(b"Zeit;S\xfcd; Ost"));
}

#[test]
fn a_long_table_gets_its_new_rows_where_they_belong_with_what_follows_from_their_ids() {
    let by_time: Vec<_> = cells().collect();
    let mut by_station = by_time.clone();
    by_station.sort_by_key(|&(station, hour)| (std::cmp::Reverse(station), hour));
    for order in [by_time, by_station] {
        let is_absent = |station, hour| is_gap(station, hour) || hour == 30;
        let row = |&(station, hour): &(usize, usize), is_filled: bool| {
            let keys = format!("{}\ts{station}\t\"Site\n{station}\"", 1_709_251_200_000 + 3_600_000 * hour as u64);
            match (is_absent(station, hour), is_filled) {
                (true, true) => format!("{keys}\t{ESTIMATE}\t\n"),
                (true, false) => String::new(),
                _ => format!("{keys}\t{:e}\tn{}\n", reading(station, hour), station * hour + hour),
            }
        };
        let table = |is_filled| {
            format!("ms\tid\tname\tv\tnote\n{}", order.iter().map(|cell| row(cell, is_filled)).collect::<String>())
        };
        let found = estimates(&completed(table(false), "--mode id --time ms --value v"), &table(true), '.');
        let absent = order.iter().filter(|&&(station, hour)| is_absent(station, hour));
        absent.zip(found).for_each(|(&(station, hour), value)| assert_near(value, station, hour));
    }
}

#[test]
fn folded_time_marked_gaps_and_held_out_values_change_nothing_else() {
    let table = |gap: &str| {
        let row = |(station, hour)| {
            let value = if is_gap(station, hour) { gap.to_owned() } else { reading(station, hour).to_string() };
            format!("{},{},{value}\r", 100 + station, time(hour).strftime("%FT%T+02:00"))
        };
        format!("sensor,time,v\r{},2024-03-01T00:00:00+02:00,\r", cells().map(row).collect::<String>())
    };
    let flags = "--mode sensor --missing -999 --period 1d --test-fraction 0.2 --skip-incomplete";
    let found = estimates(&completed(table("-999"), flags), &table(ESTIMATE), '.');
    let gaps = cells().filter(|&(station, hour)| is_gap(station, hour));
    gaps.zip(found).for_each(|((station, hour), value)| assert_near(value, station, hour));
}

#[test]
fn weekends_that_never_have_a_row_get_none_but_a_lost_weekday_does() {
    let table = |lost: Option<&str>| {
        let row = |day: usize| match (day, lost) {
            (17, None) => String::new(),
            (17, Some(mark)) => format!("{},{mark},{mark}\n", time(24 * day).date()),
            _ => format!("{},{},{}\n", time(24 * day).date(), reading(0, day), reading(1, day)),
        };
        format!("day,a,b\n{}", (0..60).filter(|day| ![1, 2].contains(&(day % 7))).map(row).collect::<String>())
    };
    assert_eq!(estimates(&completed(table(None), ""), &table(Some(ESTIMATE)), '.').len(), 2);
}

#[test]
fn a_matrix_with_no_names_and_one_with_currencies_are_filled() {
    for (header, label, unit) in [("", "", ""), ("shop,1/13/24,1/14/24,1/15/24,1/16/24\n", "s", "$")] {
        let table = |gap: &str| {
            let row = |hour| {
                let value = |station| {
                    if is_gap(station, hour) { gap.to_owned() } else { format!("{unit}{}", reading(station, hour)) }
                };
                let fields =
                    (!label.is_empty()).then(|| format!("{label}{hour}")).into_iter().chain((0..STATIONS).map(value));
                fields.collect::<Vec<_>>().join(",") + "\n"
            };
            format!("{header}{}", (0..HOURS).map(row).collect::<String>())
        };
        let found = estimates(&completed(table(""), ""), &table(&format!("{unit}{ESTIMATE}")), '.');
        let gaps = cells().filter(|&(station, hour)| is_gap(station, hour));
        gaps.zip(found).for_each(|((station, hour), value)| assert_near(value, station, hour));
    }
}
