//! A typed cell of a workbook or of Parquet keeps its value.

use std::sync::Arc;

use arrow_array::{ArrayRef, Date32Array, Decimal128Array, Float64Array, Int64Array, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, Encoding};
use parquet::data_type::{DoubleType, Int96, Int96Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{assert_said, files, read};

const FLAGS: &str = "table --mode u t --value v";

/// Two rows with `t` between a column of names and one of values.
fn parquet(t: ArrayRef, properties: WriterPropertiesBuilder) -> Vec<u8> {
    let (u, v) = (Arc::new(StringArray::from(vec!["a", "b"])), Arc::new(Float64Array::from(vec![1.5, 2.0])));
    let batch = RecordBatch::try_from_iter([("u", u as ArrayRef), ("t", t), ("v", v)]).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn from_pandas(numbers: [i64; 2], metadata: &str) -> Vec<u8> {
    let notes = vec![KeyValue::new("pandas".into(), metadata.to_owned())];
    parquet(
        Arc::new(Int64Array::from(numbers.to_vec())),
        WriterProperties::builder().set_key_value_metadata(Some(notes)),
    )
}

#[test]
fn a_sheets_number_is_not_read_by_its_neighbours_decimal_comma() {
    let sheet = files::xlsx_parted(' ', &["u t v\na 1 1.234\nb 2 2,5\nc 3.5 3.125"]);
    assert_eq!(read(sheet, FLAGS), ["a 1 1.234", "b 2 2.5", "c 3.5 3.125"]);
}

#[test]
fn dates_of_any_year_keep_their_value() {
    assert_eq!(read(files::xlsx(&["u,t,v\na,@-18260,1\nb,@2958465,2"]), FLAGS), ["a 1850-01-01 1", "b 9999-12-31 2"]);
    let dates = parquet(Arc::new(Date32Array::from(vec![-719_162, 2_932_896])), WriterProperties::builder());
    assert_eq!(read(&dates, FLAGS), ["a 0001-01-01 1.5", "b 9999-12-31 2"]);
    assert_eq!(read(&dates, "table --mode u --time t --value v").len(), 2);

    let schema = parse_message_type("message m { required int96 t; required double u; required double v; }").unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    // The Julian day of 1500-01-01.
    column.typed::<Int96Type>().write_batch(&[Int96::from(vec![0, 0, 2_268_924])], None, None).unwrap();
    column.close().unwrap();
    while let Some(mut column) = group.next_column().unwrap() {
        column.typed::<DoubleType>().write_batch(&[7.0], None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    assert_eq!(read(writer.into_inner().unwrap(), FLAGS), ["7 1500-01-01T00:00:00Z 7"]);
}

#[test]
fn a_whole_decimal_is_an_exact_id_and_brotli_is_read() {
    let ids =
        Decimal128Array::from(vec![10i128.pow(19), 10i128.pow(19) + 10i128.pow(10)]).with_precision_and_scale(38, 10);
    let properties = WriterProperties::builder().set_compression(Compression::BROTLI(Default::default()));
    assert_eq!(read(parquet(Arc::new(ids.unwrap()), properties), FLAGS), ["a 1000000000 1.5", "b 1000000001 2"]);
}

#[test]
fn pandass_periods_and_named_range_index_are_read_as_it_reads_them() {
    let periods = |frequency| {
        from_pandas(
            [648, 649],
            &format!(r#"{{"columns": [{{"field_name": "t", "numpy_type": "period[{frequency}]"}}]}}"#),
        )
    };
    assert_eq!(read(periods("M"), FLAGS), ["a 2024-01 1.5", "b 2024-02 2"]);
    assert_eq!(read(periods("Q-DEC"), FLAGS), ["a 2132Q1 1.5", "b 2132Q2 2"]);
    assert_eq!(read(periods("M"), "table --mode u --time t --value v")[1], "b 2024-02-01T00:00:00Z 2");
    assert_said(periods("Q-MAR"), FLAGS, 3, &["`Q-MAR`", "to_timestamp"]);

    let indexed = from_pandas(
        [0, 0],
        r#"{"index_columns": [{"kind": "range", "name": "k", "start": 10, "stop": 20, "step": 5}]}"#,
    );
    assert_eq!(read(indexed, "table --mode u k --value v"), ["a 10 1.5", "b 15 2"]);
}

#[test]
fn a_delta_encoded_page_that_claims_billions_of_values_is_refused() {
    for (encoding, runs) in [(Encoding::DELTA_LENGTH_BYTE_ARRAY, 1), (Encoding::DELTA_BYTE_ARRAY, 2)] {
        let properties =
            WriterProperties::builder().set_dictionary_enabled(false).set_column_encoding("t".into(), encoding);
        let file = parquet(Arc::new(StringArray::from(vec!["north-east", "north-west"])), properties);
        assert_eq!(read(&file, FLAGS), ["a north-east 1.5", "b north-west 2"]);
        // Blocks of 128 values in 4 miniblocks, and then the count.
        let headers: Vec<usize> = (0..file.len()).filter(|&at| file[at..].starts_with(&[0x80, 1, 4, 2])).collect();
        assert_eq!(headers.len(), runs);
        for at in headers {
            let mut file = file.clone();
            file[at + 3..at + 9].copy_from_slice(&[0xff, 0xff, 0xff, 0xff, 0xff, 0x0f]);
            assert_said(file, FLAGS, 3, &["claims far more values"]);
        }
    }
}
