//! Checks the counts inside Parquet's delta-encoded pages, for which its decoder would make room at once.
//!
//! A run of deltas is a header (values in a block, miniblocks in a block, values in all, the first value) and then
//! blocks: the least delta, a bit width for each miniblock, and the miniblocks that hold values.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use crate::archive::expansion_limit;

/// The decoder holds a length of this many bytes for each value.
const BYTES_PER_VALUE: u64 = 4;

pub(super) fn check_counts(file: File, chunk: &ColumnChunkMetaData) -> Result<(), ParquetError> {
    let most = expansion_limit(chunk.compressed_size().cast_unsigned()) / BYTES_PER_VALUE;
    let mut pages = SerializedPageReader::new(Arc::new(file), chunk, 0, None)?;
    while let Some(page) = pages.get_next_page()? {
        let runs = match page.encoding() {
            Encoding::DELTA_BINARY_PACKED | Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            // The lengths of the prefixes, and then those of the suffixes.
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => continue,
        };
        let most = most.min(page.num_values().into());
        values_of(&page, chunk)
            .and_then(|bytes| (1..=runs).try_fold(bytes, |bytes, run| after_run(bytes, most, run < runs)))
            .ok_or_else(|| ParquetError::General("a page claims far more values than it holds".into()))?;
    }
    Ok(())
}

/// A page without the levels of repetition and definition that come first.
fn values_of<'a>(page: &'a Page, chunk: &ColumnChunkMetaData) -> Option<&'a [u8]> {
    match page {
        Page::DataPageV2 { buf, rep_levels_byte_len, def_levels_byte_len, .. } => {
            buf.get(*rep_levels_byte_len as usize + *def_levels_byte_len as usize..)
        }
        Page::DataPage { buf, num_values, rep_level_encoding, def_level_encoding, .. } => {
            let column = chunk.column_descr();
            let levels = [(column.max_rep_level(), rep_level_encoding), (column.max_def_level(), def_level_encoding)];
            levels.into_iter().filter(|&(deepest, _)| deepest > 0).try_fold(&buf[..], |bytes, (deepest, encoding)| {
                if *encoding != Encoding::RLE {
                    return bytes.get((*num_values as usize * (deepest.ilog2() + 1) as usize).div_ceil(8)..);
                }
                let (length, rest) = bytes.split_first_chunk()?;
                rest.get(u32::from_le_bytes(*length) as usize..)
            })
        }
        Page::DictionaryPage { .. } => None,
    }
}

/// What follows the header of a run of at most `most` values or, if `whole`, all of the run.
fn after_run(mut bytes: &[u8], most: u64, whole: bool) -> Option<&[u8]> {
    // A page of nulls may have no run at all.
    if bytes.is_empty() {
        return Some(bytes);
    }
    let [block, miniblocks, count, _] = [(); 4].map(|()| varint(&mut bytes));
    let (miniblocks, mut left) = (miniblocks?, count.filter(|&count| count <= most)?.saturating_sub(1));
    let length = block?.checked_div(miniblocks).filter(|&length| length > 0)?;
    while whole && left > 0 {
        varint(&mut bytes)?;
        let widths;
        (widths, bytes) = bytes.split_at_checked(miniblocks.try_into().ok()?)?;
        for &width in widths.iter().take(left.div_ceil(length).try_into().ok()?) {
            bytes = bytes.get((length.checked_mul(width.into())? / 8).try_into().ok()?..)?;
            left = left.saturating_sub(length);
        }
    }
    Some(bytes)
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let coded = bytes.split_off(..bytes.iter().take(10).position(|&byte| byte < 0x80)? + 1)?;
    Some(coded.iter().rfold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}
