//! Seeded properties of the parsers: what is written is read back, and no bytes cause a panic.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::options::{Decimal, TimeFormat};
use super::*;
use tcsi_messages::{Error, Result};

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn with_table<T>(bytes: &[u8], options: &TableOptions, read: impl FnOnce(TableReader) -> Result<T>) -> Result<T> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    read(TableReader::open(file.path(), options)?)
}

fn rows_of(table: TableReader) -> Result<Vec<Vec<String>>> {
    let mut rows = Vec::new();
    table.for_each_row(|row| {
        rows.push((0..table.names().len()).map(|column| row.verbatim(column).to_owned()).collect());
        Ok(())
    })?;
    Ok(rows)
}

/// The header, if one is found, and the rows, with `/` between fields.
fn read(text: &str) -> (Option<String>, Vec<String>) {
    let read = |table: TableReader| {
        let header = table.has_header().then(|| table.names().join("/"));
        Ok((header, rows_of(table)?.iter().map(|row| row.join("/")).collect()))
    };
    with_table(text.as_bytes(), &TableOptions::default(), read).unwrap()
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn what_a_csv_writer_writes_is_read_back(
        rows in prop::collection::vec(prop::collection::vec("[a\"é,;]([ab\"é日,;|: \t\n]{0,6}[b\"é,;])?", 3), 1..8),
        delimiter in prop::sample::select(b",;\t|".to_vec()),
        utf16: bool,
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
        let mut bytes = writer.into_inner().unwrap();
        if utf16 {
            let text = format!("\u{feff}{}", str::from_utf8(&bytes).unwrap());
            bytes = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        }
        let options = TableOptions {
            delimiter: Some(Delimiter::Byte(delimiter)),
            header: Some(false),
            skip_rows: Some(0),
            ..TableOptions::default()
        };
        prop_assert_eq!(with_table(&bytes, &options, rows_of).unwrap(), rows);
    }

    #[test]
    fn any_tag_is_read_back_from_between_double_colons(tag in "[a:\"),]{1,6}|[0-9]{1,2}:?") {
        let (_, rows) = read(&format!("1::2::x::3\n1::2::y::3\n7::42::{tag}::1100000000\n"));
        prop_assert_eq!(&rows[2], &format!("7/42/{tag}/1100000000"));
    }

    #[test]
    fn a_number_is_read_back_with_either_decimal_mark(value in -1e9..1e9f64, exponent: bool) {
        let text = if exponent { format!("{value:e}") } else { value.to_string() };
        prop_assert_eq!(number::parse(&text, None), Ok(value));
        prop_assert_eq!(number::parse(&text.replace('.', ","), Some(Decimal::Comma)), Ok(value));
    }

    #[test]
    fn a_time_is_read_back_in_every_form(seconds in 0..4_000_000_000i64, quarters in -48..56i32) {
        let time = jiff::Timestamp::from_second(seconds).unwrap();
        let local = time.to_zoned_datetime(jiff::tz::Offset::from_seconds(900 * quarters).unwrap().to_time_zone());
        for (pattern, order) in [
            ("%Y-%m-%dT%H:%M:%S%:z", None),
            ("%Y/%m/%d %H:%M:%S.000 %z", None),
            ("%d.%m.%Y %H:%M:%S%z", Some(TimeFormat::DayFirst)),
            ("%-m/%-d/%Y %-I:%M:%S %p %:z", Some(TimeFormat::MonthFirst)),
            ("%B %-d, %Y, %H:%M:%S GMT%z", None),
            ("%d-%b-%Y %H:%M:%S %z", None),
        ] {
            let text = local.strftime(pattern).to_string();
            prop_assert_eq!(time::from_date(&text, order), Ok(1000 * seconds), "{}", text);
        }
    }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn mutated_text_is_read_or_refused_as_bad_input(
        seed in prop::sample::select(vec![
            "Title\n\nu,i,r,t\n1,\"a,\"\"b\"\"\",3.5,2024-01-31T12:00:00.5+01:00\n2,é,4,13/01/2024 1:00 PM\n",
            "sep=;\r\nu;r;t\r\n1;1.234,5;1700000000\r\n2;3,5;5 Jan 2024\r\n",
            "1::2:::-)::1100000000\n3::4::x::1e18\n",
            "# comment\n1 2  3.0\n\"4\" 5 6\n",
        ]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b"\"\n\r,;: 9".to_vec())]), 1..6),
        end in any::<prop::sample::Index>(),
        truncated: bool,
    ) {
        let mut bytes = seed.as_bytes().to_vec();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(if truncated { end.index(seed.len()) } else { seed.len() });
        let outcome = with_table(&bytes, &TableOptions::default(), |table| {
            table.for_each_row(|row| {
                (0..table.names().len()).for_each(|column| drop((row.number(column), row.time(column), row.text(column))));
                Ok(())
            })
        });
        prop_assert!(outcome.err().is_none_or(|error| error.exit_status() == 3));
    }
}

#[test]
fn the_header_is_found_and_no_row_is_taken_for_one() {
    for (text, header, first_row) in [
        ("Sales, 2024\n\nshop,item,n\na,b,1\nc,d,2\n", Some("shop/item/n"), "a/b/1"),
        ("Exported,today,\nshop,item,n\na,b,1\nc,d,2\n", Some("shop/item/n"), "a/b/1"),
        ("Sales\nshop,n\na,1\n", Some("shop/n"), "a/1"),
        (",0,1\na,0.5,0.25\nb,1,2\n", Some("/0/1"), "a/0.5/0.25"),
        ("id,2019,2020\na,1,2\nb,3,4\n", Some("id/2019/2020"), "a/1/2"),
        ("id,city\nann,Oslo\nbob,Rome\n", Some("id/city"), "ann/Oslo"),
        ("a,b,NA\nc,d,2\ne,f,3\n", None, "a/b/NA"),
        ("a,,\nc,d,2\ne,f,3\n", None, "a//"),
        ("ann bob\nann eve\n", None, "ann/bob"),
        ("# from to\n1 2\n3 4\n", None, "1/2"),
        ("1;2;3,5\n4;5;6,5\n", None, "1/2/3,5"),
        ("1,Heat,A|B|C\n2,Up,A|B|D\n", None, "1/Heat/A|B|C"),
        ("1\t\"Great\" film\n2\t5\" disk\n", None, "1/\"Great\" film"),
        ("u,r\r1,2\r3,4\r", Some("u/r"), "1/2"),
        ("id\n7\n8\n", Some("id"), "7"),
        ("1,2,3", None, "1/2/3"),
    ] {
        let (found, rows) = read(text);
        assert_eq!((found.as_deref(), rows[0].as_str()), (header, first_row), "{text:?}");
    }
}

#[test]
fn records_and_line_numbers_survive_the_cuts_between_chunks() {
    let count = 150_000;
    let text: String = (0..count).map(|k| format!("{k},\"é\n{k}\n\"\"x\"\"\"\n")).collect();
    let read = |table: TableReader| {
        let (mut blocks, mut next) = (0, 0);
        let rows = |block: &Block<'_>| {
            let mut rows = Vec::new();
            block.for_each_row(|row| {
                rows.push((row.verbatim(1).to_owned(), row.fault("")));
                Ok(())
            })?;
            Ok(rows)
        };
        table.map_blocks(&[1], rows, |rows| {
            for (field, fault) in rows {
                assert_eq!(field, format!("é\n{next}\n\"x\""));
                assert!(
                    matches!(fault, Error::Input { place, .. } if place == tcsi_messages::Place::Line(3 * next + 1))
                );
                next += 1;
            }
            blocks += 1;
            Ok(())
        })?;
        Ok((blocks > 2, next))
    };
    assert_eq!(with_table(text.as_bytes(), &TableOptions::default(), read).unwrap(), (true, count));
}
