//! Parquet comes back with its types.

use std::fs::File;
use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Int8Type, Int16Type, TimestampNanosecondType};
use arrow_array::{ArrayRef, DictionaryArray, Float32Array, Int16Array, RecordBatch, TimestampNanosecondArray};

use super::{HOURS, METHOD, STATIONS, assert_near, is_gap, reading, wide};
use crate::sandbox::Sandbox;

fn nanoseconds(hour: usize) -> i64 {
    (1_709_251_200 + 3600 * hour as i64) * 1_000_000_000
}

/// `columns` once they are completed. Their schema must come back as it was.
fn completed(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    let sandbox = Sandbox::new();
    let given = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(File::create(sandbox.path("in")).unwrap(), given.schema(), None).unwrap();
    writer.write(&given).unwrap();
    writer.close().unwrap();
    sandbox.run(&format!("complete in -o out.parquet {METHOD}"));
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(sandbox.path("out.parquet")).unwrap()).unwrap();
    let found = reader.build().unwrap().next().unwrap().unwrap();
    assert_eq!(found.schema().fields(), given.schema().fields());
    found
}

fn times(hours: impl Iterator<Item = usize>) -> ArrayRef {
    Arc::new(TimestampNanosecondArray::from_iter_values(hours.map(nanoseconds)).with_timezone("Europe/Oslo"))
}

#[test]
fn a_wide_table_keeps_its_integers_its_floats_and_its_zone() {
    let hours = || (0..HOURS).filter(|&hour| hour != 9);
    let given = |station| hours().map(move |hour| (!is_gap(station, hour)).then(|| reading(station, hour)));
    let found = completed(vec![
        ("a", Arc::new(Int16Array::from_iter(given(0).map(|value| value.map(|value| value as i16))))),
        ("b", Arc::new(Float32Array::from_iter(given(1).map(|value| value.map(|value| value as f32))))),
        ("time", times(hours())),
    ]);
    assert_eq!(found.column(2), &times(0..HOURS));
    assert!(found.columns().iter().all(|column| column.null_count() == 0));
    for hour in 0..HOURS {
        let single = found.column(1).as_primitive::<Float32Type>().value(hour);
        assert!(is_gap(1, hour) || hour == 9 || single == reading(1, hour) as f32);
        assert_near(single.into(), 1, hour);
        assert_near(found.column(0).as_primitive::<Int16Type>().value(hour).into(), 0, hour);
    }
}

#[test]
fn a_long_table_keeps_its_categories() {
    let all = || (0..STATIONS).flat_map(|station| (0..HOURS).map(move |hour| (station, hour)));
    let cells = || all().filter(|&(station, hour)| !is_gap(station, hour));
    let names = ["north", "east", "south", "west"];
    let found = completed(vec![
        ("site", Arc::new(cells().map(|(station, _)| names[station]).collect::<DictionaryArray<Int8Type>>())),
        ("at", times(cells().map(|(_, hour)| hour))),
        ("v", Arc::new(Float32Array::from_iter_values(cells().map(|(station, hour)| reading(station, hour) as f32)))),
    ]);
    let sites = found.column(0).as_dictionary::<Int8Type>();
    assert_eq!(found.num_rows(), STATIONS * HOURS);
    for (row, (station, hour)) in all().enumerate() {
        assert_eq!(sites.values().as_string::<i32>().value(sites.key(row).unwrap()), names[station]);
        assert_eq!(found.column(1).as_primitive::<TimestampNanosecondType>().value(row), nanoseconds(hour));
        assert_near(found.column(2).as_primitive::<Float32Type>().value(row).into(), station, hour);
    }
}

#[test]
fn text_may_come_back_as_parquet_and_parquet_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", wide(&[3]));
    sandbox.run(&format!("complete in.csv -o out.parquet {METHOD}"));
    assert_eq!(sandbox.texts("out.parquet", "when")[3], "2024/03/01 03:00");
    sandbox.numbers("out.parquet", "007").into_iter().enumerate().for_each(|(hour, value)| assert_near(value, 2, hour));
    sandbox.fails(&format!("complete out.parquet -o again.csv {METHOD}"), 0, &["no gap"]);
    assert!(sandbox.read("again.csv").starts_with(b"when,d,c,007,a\n2024/03/01 00:00,20,30,"));
}
