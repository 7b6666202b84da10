//! A cube as uncompressed pages with a strip for each row: one page with a sample for each band,
//! unless it is to be laid out as its source was.

use std::fs::File;
use std::io::{self, Seek, Write};

use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use super::{gdal, geo, text};
use crate::cube::form::{Details, TiffDetails};
use crate::cube::plan::{SampleBlocks, WritePlan};
use crate::cube::sample::Number;

/// Classic TIFF addresses 4 GiB, of which the directories need a part.
const LARGEST_CLASSIC: usize = 0xF000_0000;

/// Writes the samples in `blocks`, and then their directories.
pub(in crate::cube) fn write(file: &mut File, plan: &WritePlan<'_>, blocks: SampleBlocks<'_>) -> io::Result<()> {
    let cells: usize = plan.shape.iter().product();
    let strips = if plan.nesting.is_sorted() { plan.shape[0] } else { cells / plan.shape[1] };
    let bytes = cells * plan.encoding.sample.width() + 8 * strips;
    let write = if bytes > LARGEST_CLASSIC { write_as::<TiffKindBig> } else { write_as::<TiffKindStandard> };
    write(file, plan, blocks).map_err(|error| match error {
        TiffError::IoError(error) => error,
        error => io::Error::other(error),
    })
}

fn write_as<Kind: TiffKind>(file: &mut File, plan: &WritePlan<'_>, blocks: SampleBlocks<'_>) -> TiffResult<()> {
    let details = if let Details::Tiff(details) = plan.details() { details } else { &TiffDetails::default() };
    let samples = plan.shape[2..].iter().product::<usize>() / details.pages;
    let page_bytes = (plan.shape[0] * plan.shape[1] * samples * plan.encoding.sample.width()) as u64;
    let mut encoder = TiffEncoder::<_, Kind>::new_generic(file)?;
    let mut start = 0;
    for page in 0..details.pages {
        let mut directory = encoder.image_directory()?;
        let mut others = &[][..];
        if page == 0 {
            // The samples of all pages lie together, as ImageJ expects.
            start = directory.write_data(&[0u8; 0][..])?;
            for block in &mut *blocks {
                directory.write_data(&block[..])?;
            }
            if let Some(map) = &plan.layout.metadata.map {
                geo::write(&mut directory, map, plan.lost)?;
            }
            // A description may state the type of the samples, as OME's does.
            if !details.description.is_empty() && plan.keeps_encoding {
                directory.write_tag(Tag::ImageDescription, text::to_ascii(&details.description).as_str())?;
            }
            others = &details.items;
        }
        describe_samples(&mut directory, plan, details, samples, start + page as u64 * page_bytes)?;
        let first_band = if samples == 1 { page } else { 0 };
        let bands = first_band..first_band + samples - usize::from(plan.opaque.is_some());
        if let Some(xml) = gdal::xml(plan, bands, others) {
            directory.write_tag(gdal::METADATA, xml.as_str())?;
        }
        if let Some(marker) = plan.encoding.marker() {
            directory.write_tag(Tag::GdalNodata, plan.encoding.sample.spell(marker).as_str())?;
        }
        directory.finish()?;
    }
    Ok(())
}

/// The tags of a page that has `samples` in each pixel, and whose bytes begin at `start`.
fn describe_samples<Kind: TiffKind>(
    directory: &mut DirectoryEncoder<'_, impl Write + Seek, Kind>,
    plan: &WritePlan<'_>,
    details: &TiffDetails,
    samples: usize,
    start: u64,
) -> TiffResult<()> {
    let (rows, columns, sample) = (plan.shape[0], plan.shape[1], plan.encoding.sample);
    let planes = if details.planar { samples } else { 1 };
    let strip_bytes = (columns * samples / planes * sample.width()) as u64;
    let by_strip = |offset: &dyn Fn(u64) -> u64| -> TiffResult<Vec<_>> {
        (0..(planes * rows) as u64).map(|strip| Kind::convert_offset(offset(strip))).collect()
    };
    let (starts, lengths) = (by_strip(&|strip| start + strip * strip_bytes)?, by_strip(&|_| strip_bytes)?);
    let format: u16 = match sample.number() {
        Number::Unsigned => 1,
        Number::Signed => 2,
        Number::Float => 3,
    };
    // RGB and CMYK account for several samples. Deviations have no colours, and are grey from black.
    let (photometric, colours) = match details.photometric {
        _ if plan.layout.is_derived() => (1, 1),
        2 if samples >= 3 => (2, 3),
        5 if samples >= 4 => (5, 4),
        other => (other.min(1), 1),
    };
    directory.write_tag(Tag::ImageWidth, columns as u32)?;
    directory.write_tag(Tag::ImageLength, rows as u32)?;
    directory.write_tag(Tag::SamplesPerPixel, samples as u16)?;
    directory.write_tag(Tag::BitsPerSample, &vec![8 * sample.width() as u16; samples][..])?;
    directory.write_tag(Tag::SampleFormat, &vec![format; samples][..])?;
    directory.write_tag(Tag::Compression, 1u16)?;
    directory.write_tag(Tag::PhotometricInterpretation, photometric)?;
    directory.write_tag(Tag::PlanarConfiguration, if planes > 1 { 2u16 } else { 1 })?;
    let mut extras = vec![0u16; samples - colours];
    if let Some(last) = extras.last_mut() {
        *last = if plan.opaque.is_some() { 2 } else { 0 };
        directory.write_tag(Tag::ExtraSamples, &extras[..])?;
    }
    let source = plan.layout.metadata.form.as_ref().map(|form| &form.details);
    if let Some(Details::Tiff(TiffDetails { orientation: turned @ 2.., .. })) = source {
        directory.write_tag(Tag::Orientation, *turned)?;
    }
    directory.write_tag(Tag::RowsPerStrip, 1u32)?;
    directory.write_tag(Tag::StripOffsets, Kind::convert_slice(&starts))?;
    directory.write_tag(Tag::StripByteCounts, Kind::convert_slice(&lengths))
}
