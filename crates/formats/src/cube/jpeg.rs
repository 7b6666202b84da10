//! A JPEG picture, grey or RGB.

use std::io::{self, Read};

use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::array::{Order, RawArray};
use super::sample::SampleType;
use super::source::{CubeFile, invalid};

pub(super) fn read(source: &CubeFile<'_>) -> io::Result<RawArray> {
    let longest = u16::MAX.into();
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(longest).set_max_height(longest);
    // The decoder paints what a truncated file lacks, so the marker that ends a picture is looked for first.
    let (mut file, mut scans) = (source.open()?, Vec::new());
    JpegDecoder::new_with_options(&mut file, options).decode_headers().map_err(fault)?;
    file.read_to_end(&mut scans)?;
    memchr::memmem::find(&scans, b"\xFF\xD9").ok_or(io::ErrorKind::UnexpectedEof)?;

    let mut decoder = JpegDecoder::new_with_options(source.open()?, options);
    decoder.decode_headers().map_err(fault)?;
    let (columns, rows) = decoder.dimensions().expect("the headers are decoded");
    let colours = if decoder.input_colorspace() == Some(ColorSpace::Luma) { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(options.jpeg_set_out_colorspace(colours));
    let shape = vec![rows, columns, colours.num_components()];
    let mut bytes = vec![0; source.claim(&shape, SampleType::BYTE)?];
    decoder.decode_into(&mut bytes).map_err(fault)?;
    Ok(RawArray::new(shape, Order::RowMajor, SampleType::BYTE, bytes).without_single_last_mode())
}

fn fault(error: DecodeErrors) -> io::Error {
    invalid(format!("cannot be read as JPEG: {}", error.to_string().trim()))
}
