//! A TIFF's pages as an array.

use std::io;

use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult, TiffUnsupportedError};

use super::as_grey::AsGrey;
use super::page::{TiffPage, TiffPages};
use super::{gdal, geo, text};
use crate::cube::array::{RawArray, over_cells};
use crate::cube::encoding::Scaling;
use crate::cube::form::{Details, TiffDetails};
use crate::cube::source::{CubeFile, invalid};

/// The bits of NewSubfileType that mark an overview and a transparency mask.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;

pub(in crate::cube) fn read(source: &CubeFile<'_>) -> io::Result<RawArray> {
    read_pages(source).map_err(|error| match error {
        TiffError::IoError(error) if error.kind() != io::ErrorKind::Other => error,
        TiffError::UnsupportedError(TiffUnsupportedError::UnsupportedCompressionMethod(method)) => {
            let name = match method.to_u16() {
                2..=4 => "CCITT",
                6 | 7 => "JPEG",
                34887 => "LERC",
                34925 => "LZMA",
                50001 => "WebP",
                other => &format!("method {other}"),
            };
            invalid(format!("it is compressed with {name}, which is not read: save it with Deflate, LZW or Zstandard"))
        }
        error => invalid(format!("cannot be read as TIFF: {error}")),
    })
}

fn read_pages(source: &CubeFile<'_>) -> TiffResult<RawArray> {
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = source.length as usize;
    let mut pages = Decoder::new(AsGrey::new(source.open()?)?)?.with_limits(limits);
    let mut index = 0;
    while kind(&mut pages)? & OVERVIEW != 0 {
        if !pages.more_images() {
            let cause = "its only pages are thumbnails, by their NewSubfileType: save the full picture as a page";
            return Err(invalid(cause).into());
        }
        pages.next_image()?;
        index += 1;
    }
    let (notes, map) = (gdal::read(&mut pages)?, geo::read(&mut pages, source)?);
    let description = text::read(&mut pages, Tag::ImageDescription)?;
    if !pages.more_images() && announces_pages(&description) {
        return Err(invalid("only the first of its pages has a directory: save it as BigTIFF").into());
    }

    let mut stack = Stack { no_data: notes.no_data, ..Stack::default() };
    stack.read_page(&mut pages, index, source)?;
    while pages.more_images() {
        pages.next_image()?;
        index += 1;
        stack.read_page(&mut pages, index, source)?;
    }
    stack.push_last()?;
    let Stack { layers: Some(layers), details, scalings, .. } = stack else { unreachable!("one page is no overview") };
    let count = layers.shape()[layers.shape().len() - 1];
    if layers.shape().len() == 3 && count > 1 {
        source.note(format!("its {count} pages are read as bands; if they are rows, give --axes 2,0,1"));
    }
    let mut array = layers.without_single_last_mode();
    if let [rows, columns, bands] = *array.shape()
        && notes.no_data_pixel.len() == bands
    {
        let is_marked =
            |pixel: &[usize]| (0..bands).all(|k| array.value(&[pixel[0], pixel[1], k]) == notes.no_data_pixel[k]);
        array.hide(&[rows, columns], over_cells(&[rows, columns], is_marked));
    }
    let bands = array.shape().get(2).copied().unwrap_or(1);
    array.metadata = notes.metadata(bands, details.opaque.is_some());
    array.metadata.map = map;
    if count > 1 && array.shape().len() == 3 {
        array.metadata.scalings = Scaling::of_bands(scalings);
    }
    array.details = Details::Tiff(TiffDetails { pages: count, description, items: notes.others(), ..details });
    Ok(array)
}

fn kind(pages: &mut TiffPages) -> TiffResult<u32> {
    Ok(pages.find_tag_unsigned(Tag::NewSubfileType)?.unwrap_or(0))
}

/// The pages that have been read.
#[derive(Default)]
struct Stack {
    layers: Option<RawArray>,
    /// The latest page and its number, which a mask may still follow.
    last: Option<(usize, RawArray)>,
    /// Of the first page.
    details: TiffDetails,
    /// The first page's, which holds for each page that has no such value of its own.
    no_data: Option<f64>,
    /// Of each page's first band.
    scalings: Vec<Scaling>,
    /// The bytes of all pages.
    claimed: u64,
}

impl Stack {
    /// Reads the present page, unless it is an overview.
    fn read_page(&mut self, pages: &mut TiffPages, index: usize, source: &CubeFile<'_>) -> TiffResult<()> {
        let (kind, number) = (kind(pages)?, index + 1);
        if kind & OVERVIEW != 0 {
            return Ok(());
        }
        let (notes, is_mask) = (gdal::read(pages)?, kind & MASK != 0 && self.last.is_some());
        let mut page = TiffPage::new(pages, index, source)?;
        self.claimed += source.claim(&page.stored_shape(), page.sample)? as u64;
        source.check_expansion(self.claimed)?;
        let no_data = notes.no_data.or(self.no_data).filter(|_| !is_mask);
        let layer = page.read(pages, no_data)?.without_single_last_mode();
        if let Some((_, picture)) = self.last.as_mut().filter(|_| is_mask) {
            if !picture.shape().starts_with(layer.shape()) {
                return Err(invalid(format!("page {number} is a mask that does not fit the page before it")).into());
            }
            picture.hide(layer.shape(), layer.collect(|opacity| opacity == 0.0));
            return Ok(());
        }
        if self.last.is_none() {
            self.details = page.details;
        }
        self.push_last()?;
        self.scalings.push(notes.metadata(1, false).first_scaling());
        self.last = Some((number, layer));
        Ok(())
    }

    fn push_last(&mut self) -> io::Result<()> {
        match (self.last.take(), &mut self.layers) {
            (Some((number, layer)), Some(layers)) => {
                layers.push_layer(layer).map_err(|cause| invalid(format!("page {number}: {cause}")))?;
            }
            (last, layers @ None) => *layers = last.map(|(_, layer)| layer.into_stack()),
            (None, Some(_)) => {}
        }
        Ok(())
    }
}

/// Whether a description says that there are several pages, in the words of ImageJ or of tifffile.
fn announces_pages(description: &str) -> bool {
    let several_images = |line: &str| line.strip_prefix("images=").is_some_and(|count| count != "1");
    description.lines().any(several_images) || description.contains(r#""truncated": true"#)
}
