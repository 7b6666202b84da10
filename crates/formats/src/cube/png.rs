//! A PNG picture, grey or RGB, whose transparent pixels are missing.

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use png::{ColorType, Decoder, DecodingError, Transformations};

use super::array::{Order, RawArray};
use super::form::Details;
use super::sample::{Number, SampleType};
use super::source::{CubeFile, invalid, read_bytes};

pub(super) fn read(source: &CubeFile<'_>) -> io::Result<RawArray> {
    let mut decoder = Decoder::new(source.open()?);
    // A palette becomes RGB, a transparent colour becomes opacity, and grey of under 8 bits is stretched to 8.
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info().map_err(fault)?;
    let ((columns, rows), (colour, depth)) = (reader.info().size(), reader.output_color_type());
    let shape = vec![rows as usize, columns as usize, colour.samples()];
    let sample =
        SampleType::new(Number::Unsigned, depth as usize / 8, true).expect("samples are expanded to 8 or 16 bits");
    let mut bytes = vec![0; source.claim(&shape, sample)?];
    let frame = reader.next_frame(&mut bytes).map_err(fault)?;
    if (frame.width, frame.height) != (columns, rows) {
        return Err(invalid("the first frame of its animation does not fill the picture"));
    }
    reader.finish().map_err(fault)?;
    let mut array = RawArray::new(shape, Order::RowMajor, sample, bytes);
    let alpha = matches!(colour, ColorType::GrayscaleAlpha | ColorType::Rgba);
    if alpha {
        array.apply_alpha(sample.limits()[1]);
    }
    array.details = Details::Png { alpha, chunks: display_chunks(source)? };
    Ok(array.without_single_last_mode())
}

/// The chunks before the pixels that say how the picture is shown: each name, and its data in Base64.
fn display_chunks(source: &CubeFile<'_>) -> io::Result<Vec<(String, String)>> {
    let (mut file, mut chunks) = (source.open()?, Vec::new());
    file.seek_relative(8)?;
    loop {
        // A length, a name, the data and a checksum.
        let head = read_bytes(&mut file, 8)?;
        let (length, name) =
            (u32::from_be_bytes([head[0], head[1], head[2], head[3]]), String::from_utf8_lossy(&head[4..]));
        match &*name {
            "IDAT" => return Ok(chunks),
            "gAMA" | "cHRM" | "sRGB" | "iCCP" | "cICP" | "pHYs" | "eXIf" => {
                chunks.push((name.into_owned(), STANDARD.encode(read_bytes(&mut file, length as usize)?)));
                file.seek_relative(4)?;
            }
            _ => file.seek_relative(i64::from(length) + 4)?,
        }
    }
}

fn fault(error: DecodingError) -> io::Error {
    match error {
        DecodingError::IoError(error) => error,
        error => invalid(format!("cannot be read as PNG: {error}")),
    }
}
