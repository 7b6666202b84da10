//! Small files in the binary formats, made in memory.

use std::io::{Cursor, Write};
use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::{ArrayRef, DictionaryArray, Float32Array, Int64Array, RecordBatch, TimestampMicrosecondArray};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A workbook with a sheet for each CSV text. `@45000` is that day number, formatted as a date.
pub fn xlsx(sheets: &[&str]) -> Vec<u8> {
    xlsx_parted(',', sheets)
}

pub fn xlsx_parted(delimiter: char, sheets: &[&str]) -> Vec<u8> {
    let cell = |place: String, text: &str| match text.strip_prefix('@') {
        Some(day) => format!(r#"<c r="{place}" s="1"><v>{day}</v></c>"#),
        None if text.parse::<f64>().is_ok() => format!(r#"<c r="{place}"><v>{text}</v></c>"#),
        None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |(line, row): (&str, u32)| {
        let cells: String =
            line.split(delimiter).zip('A'..).map(|(text, column)| cell(format!("{column}{row}"), text)).collect();
        format!(r#"<row r="{row}">{cells}</row>"#)
    };
    let (mut list, mut links, mut files) = (String::new(), String::new(), Vec::new());
    for (sheet, k) in sheets.iter().zip(1..) {
        list += &format!(r#"<sheet name="Sheet{k}" sheetId="{k}" r:id="r{k}"/>"#);
        links += &format!(r#"<Relationship Id="r{k}" Type="{RELATIONS}/worksheet" Target="worksheets/{k}.xml"/>"#);
        let rows: String = sheet.lines().zip(1..).map(row).collect();
        files.push((format!("xl/worksheets/{k}.xml"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")));
    }
    let root = format!(r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#);
    let styles = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#;
    files.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{list}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/styles.xml".into(), styles.into()),
    ]);
    zip(&files.iter().map(|(name, content)| (name.as_str(), content.as_bytes())).collect::<Vec<_>>())
}

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// The rows of `forms::CLEAN`, in typed columns.
pub fn sales() -> RecordBatch {
    let days = [19_753, 19_754, 19_755].map(|day: i64| day * 86_400_000_000);
    let columns: [(&str, ArrayRef); 4] = [
        ("shop", Arc::new(DictionaryArray::<Int8Type>::from_iter(["Café Nord", "NA", "Café Nord"]))),
        ("item", Arc::new(Int64Array::from(vec![7, 12, 12]))),
        ("day", Arc::new(TimestampMicrosecondArray::from(days.to_vec()))),
        ("sold", Arc::new(Float32Array::from(vec![1234.5, 0.0, -2.0]))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

pub fn parquet(batch: &RecordBatch) -> Vec<u8> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn arrow_file(batch: &RecordBatch) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(Some(CompressionType::ZSTD)).unwrap();
    let mut writer = FileWriter::try_new_with_options(Vec::new(), &batch.schema(), options).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn arrow_stream(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}
